"""How a block is solved: one protocol, a file per block solver, their list, and batches on threads or Dask."""
