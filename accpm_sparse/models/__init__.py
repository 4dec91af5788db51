"""What the problem is: data and `check`. It knows no solver and no file."""
