"""Decomposition files: GCG's .dec and DIP's .block list each block's rows, and GCG's .blk its variables."""
