"""A node's journal: reading its blocks, fetching them over the air, and filling a log's gaps."""
