"""How each kind of problem is solved. No family imports another."""
