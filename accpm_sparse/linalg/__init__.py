"""Newton systems: one protocol (`system`), a file per back end, and the choice among them."""
