"""Turns one file into its rows. Nothing here knows a feature set by name."""
