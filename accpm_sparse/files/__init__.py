"""How problems and solutions are stored: every format."""
