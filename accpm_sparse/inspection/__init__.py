"""What a problem looks like to the solver, and whether decomposition will help."""
