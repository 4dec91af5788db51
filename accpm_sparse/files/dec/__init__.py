"""GCG's decomposition files: a .dec lists each block's rows, a .blk its variables."""
