"""The cutting-plane method. It knows no problem family, file format or terminal."""
