"""How a block is solved: one protocol, a folder or file for each block solver, and batches on threads or Dask."""
