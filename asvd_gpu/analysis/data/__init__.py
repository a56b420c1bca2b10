"""A table as the analysis reads it: its columns, labels, usable rows and groups."""
