"""The branching rules of branch and price: on a model's variables, and on pairs of rows."""
