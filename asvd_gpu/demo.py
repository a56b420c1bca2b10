"""A small synthetic collection in four styles, the same every time."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

import numpy as np
import soundfile

from .errors import AsvdError
from .system.files import replacing
from .system.paths import StrPath

RATE = 22050
SECONDS = 15
CLIPS_PER_STYLE = 10
_MARKER = ".asvd-demo"
_SCALE = np.array([0, 2, 4, 5, 7, 9, 11, 12])

Random: TypeAlias = np.random.Generator


def write_collection(folder: StrPath) -> Path:
    """Writes the demo's music, and returns its folder, which has a subfolder for each style."""
    root = Path(folder)
    if root.exists() and not (root / _MARKER).exists() and (root.is_file() or any(root.iterdir())):
        raise AsvdError(f"{root} exists and is not an earlier demo; name another folder")
    root.mkdir(parents=True, exist_ok=True)
    (root / _MARKER).touch()
    for number, (style, play) in enumerate(STYLES.items()):
        for take in range(CLIPS_PER_STYLE):
            if (path := root / "music" / style / f"{style}-{take + 1:02}.wav").exists():
                continue
            random = np.random.default_rng([number, take])
            signal = play(random, 110 * 2 ** (random.integers(12) / 12))
            with replacing(path) as temporary, open(temporary, "wb") as file:
                soundfile.write(file, 0.8 * signal / np.abs(signal).max(), RATE, format="WAV")
    return root / "music"


def _times(seconds: float) -> np.ndarray:
    return np.arange(round(seconds * RATE), dtype=np.float32) / RATE


def _tone(frequency: float, seconds: float, decay: float, harmonics: int = 4) -> np.ndarray:
    times = _times(seconds)
    wave = sum(np.sin(np.float32(2 * np.pi * frequency * k) * times) / k for k in range(1, harmonics + 1))
    return wave * np.exp(-decay * times) * np.minimum(1, 200 * np.minimum(times, seconds - times))


def _hit(random: Random, decay: float) -> np.ndarray:
    times = _times(0.3)
    return random.normal(size=len(times)) * np.exp(-decay * times)


def _sequence(step: float, sound: Callable[[int], np.ndarray]) -> np.ndarray:
    track = np.zeros(SECONDS * RATE)
    for beat, time in enumerate(np.arange(0, SECONDS, step)):
        rest = track[round(time * RATE) :]
        note = sound(beat)[: len(rest)]
        rest[: len(note)] += note
    return track


def _ambient(random: Random, tonic: float) -> np.ndarray:
    """Slow swells of a wash of sound."""
    times = _times(SECONDS)
    swell = 1.1 + np.sin(2 * np.pi * times / random.uniform(4, 7) + random.uniform(0, 6))
    return swell**2 * (_tone(4 * tonic, SECONDS, 0, 3) + 0.003 * random.normal(size=len(times)))


def _piano(random: Random, tonic: float) -> np.ndarray:
    """A slow melody of ringing notes."""
    return _sequence(
        random.uniform(0.6, 0.9),
        lambda _: random.uniform(0.3, 1) * _tone(2 * tonic * 2 ** (random.choice(_SCALE) / 12), 1.5, 4),
    )


def _techno(random: Random, tonic: float) -> np.ndarray:
    """A kick on every beat and a hi-hat between."""
    kick = _tone(tonic / 2, 0.3, 14, 2)
    return _sequence(30 / random.uniform(120, 140), lambda step: 0.2 * _hit(random, 50) if step % 2 else kick)


def _metal(random: Random, tonic: float) -> np.ndarray:
    """Distorted fifths under fast drums."""
    step = 30 / random.uniform(160, 190)
    chord = _tone(tonic, SECONDS, 0) + _tone(1.5 * tonic, SECONDS, 0)
    return np.tanh(3 * chord) + _sequence(step, lambda _: 0.7 * _hit(random, 12))


STYLES = {"ambient": _ambient, "metal": _metal, "piano": _piano, "techno": _techno}
