"""What a container's headers and last bytes say, read without decoding any sound."""
