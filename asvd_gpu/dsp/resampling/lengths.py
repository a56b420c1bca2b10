"""What a change of the sample rate does to a signal's length."""


def resampled_length(length: int, source_rate: int, rate: int) -> int:
    """How many samples soxr gives, and so our resampler too."""
    return int(length / (source_rate / rate) + 0.5)
