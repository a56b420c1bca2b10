"""Bytes to samples: libsndfile, FFmpeg and our reader of an MP3's low band."""
