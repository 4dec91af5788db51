"""A compiled revised simplex method, and a branch and bound on it, for blocks of no special shape."""
