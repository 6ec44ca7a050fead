"""Files that are written whole or not at all, and the digests that name them."""
