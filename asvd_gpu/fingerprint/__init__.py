"""Fingerprints: from samples to a code, and from codes to the copies among them."""
