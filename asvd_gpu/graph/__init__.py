"""A series, its visibility graph, and that graph's communities, measures and files."""
