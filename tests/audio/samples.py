"""One piece of music in many containers."""

import functools
import tempfile
from pathlib import Path

import numpy as np
import soundfile

from asvd_gpu.audio.mixing import Mixer
from asvd_gpu.audio.recording import FileRecording
from tests import sounds

RATE, SECONDS = 44100, 10
STEREO = (np.column_stack([sounds.music(SECONDS, seed, RATE) for seed in (1, 2)]) * 32767).astype(np.int16)
# The codec, or soundfile's options, and the rate where the codec needs its own.
_RECIPES = {
    "a.wav": {},
    "24.wav": {"subtype": "PCM_24"},
    "float.wav": {"subtype": "FLOAT"},
    "adpcm.wav": {"subtype": "IMA_ADPCM"},
    "big.wav": {"endian": "BIG"},
    "rf64.wav": {"format": "RF64"},
    "a.w64": {},
    "a.aiff": {},
    "little.aiff": {"endian": "LITTLE"},
    "a.au": {},
    "a.caf": {},
    "a.flac": {},
    "a.ogg": {},
    "a.opus": "libopus",
    "flac.oga": "flac",
    "a.mp3": "libmp3lame",
    "low.mp3": "libmp3lame",
    "a.mp2": "mp2",
    "a.aac": "aac",
    "a.latm": "aac",
    "a.m4a": "aac",
    "alac.m4a": "alac",
    "a.ac3": "ac3",
    "a.eac3": "eac3",
    "a.wv": "wavpack",
    "a.tta": "tta",
    "a.voc": "pcm_s16le",
    "flac.mka": "flac",
    "a.webm": "libopus",
    "a.wma": "wmav2",
    "a.flv": "libmp3lame",
    "a.ts": "mp2",
    "a.mpg": "mp2",
    "a.rm": "ac3",
}
NAMES = list(_RECIPES)


def rate_of(name):
    return 48000 if _RECIPES[name] == "libopus" else 22050 if name == "low.mp3" else RATE


@functools.cache
def content(name, seconds=SECONDS, rate=None):
    """The first seconds of the music."""
    how, rate = _RECIPES[name], rate or rate_of(name)
    samples = STEREO[: round(seconds * rate)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, name)
        if isinstance(how, str):
            # Bit-exact Ogg files all get the same serial number.
            return sounds.encode(path, samples, rate, how, options={"fflags": "+bitexact"}).read_bytes()
        with soundfile.SoundFile(path, "w", rate, 2, **how) as file:
            for start in range(0, len(samples), 1 << 14):  # libvorbis keeps what it is given on the stack.
                file.write((samples / 32768 if "float" in name else samples)[start:][: 1 << 14])
        return path.read_bytes()


def opened(data):
    return FileRecording(sounds.Memory(data))


def decoded(data):
    """All the mono samples, and the recording."""
    recording = opened(data)
    return Mixer(recording).read(0, recording.length), recording


def complaints(recording):
    return [name for name in ("truncated", "damaged", "understated") if getattr(recording, name)]
