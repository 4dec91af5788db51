"""The flags of the subcommands. They load without NumPy, so that --help is instant."""
