"""HDF5 traces: the writer (an observer of a run's events), the reader, and what is made from them."""
