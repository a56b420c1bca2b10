"""What to read: folders, globs and lists."""
