"""The one tree search. A problem family supplies the bounds, the branching and the heuristics."""
