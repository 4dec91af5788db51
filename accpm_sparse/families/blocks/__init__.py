"""Block-structured LPs and MIPs, from arrays or files."""
