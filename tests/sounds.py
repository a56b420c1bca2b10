"""Signals and files whose answers are known."""

import av
import numpy as np
import soundfile
from hypothesis import strategies as st

RATE = 22050


def tone(hertz, seconds=1.0, harmonics=(1,), rate=RATE):
    times = np.arange(round(seconds * rate)) / rate
    return sum(np.sin(2 * np.pi * hertz * k * times) for k in harmonics) / len(harmonics)


def noise(seconds=1.0, seed=0, rate=RATE):
    return np.random.default_rng(seed).normal(0, 0.1, round(seconds * rate))


def music(seconds=2.0, seed=0, rate=RATE):
    """Notes of random pitch and strength over a little noise."""
    random = np.random.default_rng(seed)
    notes = [
        random.uniform(0.1, 0.6)
        * tone(random.uniform(200, 900), 0.25, (1, 2, 3), rate)
        * np.exp(-np.linspace(0, 4, round(rate / 4)))
        for _ in range(int(seconds * 4) + 2)
    ]
    return np.concatenate(notes)[: round(seconds * rate)] + noise(seconds, seed, rate) / 10


def clicks(bpm, seconds=12.0, start=0.25):
    track = np.zeros(round(seconds * RATE))
    click = tone(1000, 0.02) * np.exp(-np.linspace(0, 5, 441))
    for time in np.arange(start, seconds - 0.05, 60 / bpm):
        track[round(time * RATE) :][:441] += click
    return track


def house(bpm, seconds=12.0):
    """A kick on every beat, a clap on every other, and a hi-hat between."""
    times, track = np.arange(RATE // 5) / RATE, np.zeros(round((seconds + 1) * RATE))
    kick = np.sin(2 * np.pi * (55 * times + 2 * (1 - np.exp(-40 * times)))) * np.exp(-20 * times)
    clap, hat = 4 * noise(0.2) * np.exp(-30 * times), np.diff(noise(0.2, 1), prepend=0) * np.exp(-100 * times)
    for step, time in enumerate(np.arange(0, seconds, 30 / bpm)):
        track[round(time * RATE) :][: len(times)] += hat if step % 2 else kick + clap * (step % 4 == 2)
    return track[: round(seconds * RATE)] / 3


def cadence(tonic, minor, harmonics=(1, 2, 3)):
    """I IV V I; in minor the dominant stays major."""
    third = 3 if minor else 4
    chords = (0, third, 7), (5, 5 + third, 12), (7, 11, 14), (0, third, 7)
    return np.concatenate(
        [sum(tone(261.6256 * 2 ** ((tonic + step) / 12), 1, harmonics) for step in chord) / 3 for chord in chords]
    )


def write(path, samples, rate=RATE, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    with open(path, "wb") as file:
        soundfile.write(file, samples, rate, **{"format": path.suffix[1:].upper(), **options})
    return path


def encode(path, samples, rate, codec, container=None, options=None, picture=False, bit_rate=128_000, tags=None):
    """From int16 samples of shape (samples, 2), with FFmpeg. With `codec` None there is only the picture."""
    with av.open(str(path), "w", container, options or {}) as output:
        output.metadata.update(tags or {})
        video = output.add_stream("mpeg4", rate=5, width=32, height=32) if picture else None
        sound = output.add_stream(codec, rate, {"strict": "-2"}, layout="stereo", bit_rate=bit_rate) if codec else None
        if codec in ("wavpack", "tta", "alac"):
            sound.codec_context.format = "s16" if codec == "tta" else "s16p"
        for _ in range(5 * picture):
            output.mux(video.encode(av.VideoFrame.from_ndarray(np.zeros((32, 32, 3), np.uint8))))
        for start in range(0, len(samples) if sound else 0, 4096):
            frame = av.AudioFrame.from_ndarray(samples[start : start + 4096].reshape(1, -1), "s16", "stereo")
            frame.sample_rate, frame.pts = rate, start
            output.mux(sound.encode(frame))
        for stream in filter(None, (video, sound)):
            output.mux(stream.encode(None))
    return path


class Memory:
    """A source of bytes that is no file, and counts what is read from it."""

    def __init__(self, content):
        self.content, self.size, self.bytes_read = bytes(content), len(content), 0

    def read(self, offset, count):
        assert offset >= 0 and count >= 0
        data = self.content[offset : offset + count]
        self.bytes_read += len(data)
        return data


def _run(start, slope, bend, length):
    return [start + slope * step + bend * step * step for step in range(length)]


_runs = st.builds(_run, st.integers(-9, 9), st.integers(-3, 3), st.integers(-1, 1), st.integers(0, 25))
# Ties, plateaus, ramps, convex and concave stretches, and lengths from 0.
integer_series = st.one_of(
    st.lists(st.integers(0, 3), max_size=70),
    st.lists(st.integers(-(10**9), 10**9), max_size=40),
    st.lists(_runs, max_size=5).map(lambda runs: [value for run in runs for value in run]),
)
