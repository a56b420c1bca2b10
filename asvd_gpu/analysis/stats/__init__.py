"""Statistical tests and measures, from arrays to numbers."""
