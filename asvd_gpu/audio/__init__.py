"""A file, or an array, as blocks of mono samples at any rate."""
