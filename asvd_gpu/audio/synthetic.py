"""A made-up song, for checks that need audio of a known kind."""

import io

import numpy as np


def song(seconds: float, rate: int) -> np.ndarray:
    """Synthetic stereo music in float32: notes that decay, each struck with a burst of noise, which calls for an MP3's
    short blocks.
    """
    random = np.random.default_rng(0)
    times = np.arange(round(seconds * rate)) / rate
    beat = (times // 0.23).astype(int)
    since = times % 0.23
    hertz = random.uniform(90, 900, (beat[-1] + 1, 2))[beat]
    strength = random.uniform(0.1, 0.4, (beat[-1] + 1, 2))[beat]
    notes = strength * np.sin(2 * np.pi * hertz * since[:, None]) * np.exp(-9 * since)[:, None]
    noise = random.normal(size=notes.shape) * (0.02 + 0.1 * (since < 0.004))[:, None]
    return ((notes + noise) @ [[0.7, 0.3], [0.3, 0.7]]).astype(np.float32)


def as_mp3(samples: np.ndarray, rate: int) -> bytes:
    """Stereo float32 samples as an MP3 of 192 kbit/s."""
    import av

    file = io.BytesIO()
    with av.open(file, "w", "mp3") as output:
        stream = output.add_stream("libmp3lame", rate, {"b": "192k", "compression_level": "7"}, layout="stereo")
        assert isinstance(stream, av.AudioStream)
        frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(samples.T), "fltp", "stereo")
        frame.sample_rate = rate
        frame.pts = 0
        output.mux([*stream.encode(frame), *stream.encode(None)])
    return file.getvalue()
