"""Branch and price: the restricted master, branching rules, cuts and heuristics."""
