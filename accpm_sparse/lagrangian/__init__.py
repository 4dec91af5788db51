"""A compiled tree for models whose blocks are all knapsacks, with or without switches."""
