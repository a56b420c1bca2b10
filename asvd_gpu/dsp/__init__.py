"""Arrays to arrays. Long signals pass through as iterables of blocks."""
