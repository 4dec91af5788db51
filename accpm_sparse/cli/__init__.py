"""The `accpm` command: it parses, calls the library, and prints."""
