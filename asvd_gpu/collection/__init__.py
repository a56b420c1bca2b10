"""What to read: folders, archives, buckets, globs, lists and arrays."""
