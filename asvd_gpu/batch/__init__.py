"""Inputs to chunks, chunks to workers, and rows to Parquet, with resume."""
