"""Other tools' conventions, each a thin layer over `api`."""
