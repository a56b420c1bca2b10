"""Finds the audio files in folders, globs, archives and buckets."""
