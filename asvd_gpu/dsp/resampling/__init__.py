"""Changes of the sample rate, with the response of soxr's quality HQ."""
