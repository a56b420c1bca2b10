"""Duplicates and nearest neighbours."""
