"""The MPS format, fixed and free, and its dialects."""
