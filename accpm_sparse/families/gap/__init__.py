"""The generalized assignment problem: give each task to one agent, within the agents' capacities."""
