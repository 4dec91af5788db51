"""Branch and bound, diving and neighbourhood search. A family supplies bounds, branches and sub-problems."""
