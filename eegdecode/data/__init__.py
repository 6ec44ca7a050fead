"""Recordings, their sources, preprocessing steps, the cache, and trials."""
