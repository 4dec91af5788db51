"""The primal heuristics of branch and price."""
