"""Our decoder for FLAC of 16 and 24 bits in mono and stereo (RFC 9639). A library takes over wherever it fails."""
