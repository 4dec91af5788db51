"""Reading and writing that every format shares. It knows no problem family."""
