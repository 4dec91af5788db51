"""Two-stage stochastic programs in SMPS format: a core in MPS, a time file and a stoch file."""
