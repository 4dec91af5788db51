"""Valid inequalities that join the linking rows."""
