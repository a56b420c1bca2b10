"""Bytes, wherever they are kept."""
