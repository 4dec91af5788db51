"""Branch and bound on subgradient bounds, compiled, for knapsack blocks with or without switches."""
