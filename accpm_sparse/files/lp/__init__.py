"""CPLEX's LP format and its dialects."""
