"""Which changed files `duplicates` lists as needless, and how long it reads them."""

import collections
import itertools
import json
import subprocess

import numpy as np
import soundfile
from scipy import signal

import asvd_gpu
from asvd_gpu.copies.sorting import Candidate, sort_out
from asvd_gpu.fingerprint.matching import symbols_of

from .common import run, table

_ENCODINGS = {
    "MP3, 128 kbit/s": (".mp3", "-b:a 128k"),
    "MP3, 64 kbit/s": (".mp3", "-b:a 64k"),
    "MP3, 32 kbit/s": (".mp3", "-b:a 32k"),
    "AAC, 128 kbit/s": (".m4a", "-b:a 128k"),
    "Vorbis, quality 4": (".ogg", "-q:a 4"),
    "Opus, 64 kbit/s": (".opus", "-b:a 64k"),
    "Opus, 24 kbit/s": (".opus", "-b:a 24k"),
    "Equalised, as MP3": (".mp3", "-af bass=g=6,treble=g=-4 -b:a 128k"),
    "8 bits": (".wav", "-c:a pcm_u8"),
}
_PAIRS = 20


def _ffmpeg(source, options, target):
    subprocess.run(["ffmpeg", "-v", "error", "-nostdin", "-i", source, *options.split(), target], check=True)


def _voice(times):
    """Notes of 0.4 s with eight partials and a vibrato, and a rest after every second one. They have a power of 1."""
    notes = (times / 0.4).astype(int)
    hertz = 220 * 2 ** (np.random.default_rng(0).integers(12, size=notes.max() + 1)[notes] / 12)
    phases = 2 * np.pi * hertz * (times + 0.0004 * np.sin(35 * times))
    sound = sum(np.sin(partial * phases) / partial for partial in range(1, 9)) * np.abs(np.sin(np.pi * times / 0.4))
    return sound / sound.std() * (notes % 3 < 2)


def _versions(song, rate):
    """Other recordings than the song, by their names."""
    times = np.arange(len(song))[:, None] / rate
    voice = song.std() * _voice(times)
    moment = (times >= 11.2) & (times < 11.6)
    treble = signal.butter(6, 6000, "high", fs=rate, output="sos")
    hiss = signal.sosfilt(treble, np.random.default_rng(0).normal(size=len(song)))[:, None]
    return {
        "A voice, 10 dB under the music": song + voice / 10**0.5,
        "A voice, 20 dB under": song + voice / 10,
        "One word, 6 dB under": song + voice * moment / 2,
        "One word muted": song * ~moment,
        "Hi-hats added": song + song.std() * hiss * np.exp(-25 * (times % 0.25)),
        "The last 4 s faded out": song * np.clip((times[-1] - times) / 4, 0, 1),
    }


def _songs(bench):
    """Lossless clips of each genre, and excerpts in stereo."""
    for path in sorted(bench.data.glob("gtzan/*/*.0000[148].flac")):
        yield soundfile.read(path, always_2d=True)
    for path in sorted((bench.data / "songs").iterdir()):
        yield soundfile.read(path, 30 * 44100, 8 * 44100)


def needless(bench):
    listed, kept = collections.Counter(), collections.Counter()
    songs = list(_songs(bench))
    for number, (song, rate) in enumerate(songs):
        (folder := bench.work / "needless" / str(number)).mkdir(parents=True)
        song = song / np.abs(song).max() / 2
        soundfile.write(master := folder / "master.flac", song, rate)
        files = {}
        for index, (name, (suffix, options)) in enumerate(_ENCODINGS.items()):
            _ffmpeg(master, options, files.setdefault(name, folder / f"{index}{suffix}"))
        for index, (name, version) in enumerate(_versions(song, rate).items()):
            soundfile.write(files.setdefault(name, folder / f"version {index}.flac"), version.clip(-1, 1), rate)
            _ffmpeg(files[name], "-b:a 128k", files.setdefault(f"{name}, as MP3", folder / f"version {index}.mp3"))
        rows = asvd_gpu.extract([*files.values(), master], "fingerprint").to_pylist()
        *others, first = (Candidate(row["path"], symbols_of(row["fingerprint_code"].encode()), 0) for row in rows)
        for name, other in zip(files, others):
            verdicts = sort_out([other, first], ())
            listed[name] += any(verdict.is_needless for verdict in verdicts)
            kept[name] += verdicts[0].is_needless
    copies = [(name, f"{listed[name]} of {len(songs)}", kept[name]) for name in _ENCODINGS]
    versions = [(name, listed[name], listed[f"{name}, as MP3"]) for name in _versions(*songs[0])]
    return "\n\n".join(
        [
            table(["A copy", "Listed", "With the master kept"], copies),
            table([f"Another version: wrongly listed, of {len(songs)}", "As FLAC", "As MP3, 128 kbit/s"], versions),
            _reading(bench),
        ]
    )


def _reading(bench):
    """The whole command on pairs of a FLAC and its MP3. Each song runs at its own speed, so that they do not match."""
    (folder := bench.work / "pairs").mkdir()
    song = 0.8 * np.concatenate([soundfile.read(path)[0] for path in sorted((bench.data / "songs").iterdir())])
    for number, speed in zip(range(_PAIRS), itertools.count(0.8, 0.02)):
        soundfile.write(source := bench.work / "source.wav", song, round(44100 * speed))
        _ffmpeg(source, "-ar 44100", folder / f"{number}.flac")
        _ffmpeg(folder / f"{number}.flac", "-q:a 2", folder / f"{number}.mp3")
    asvd_gpu.extract(folder, "fingerprint", output=(path := bench.work / "pairs.parquet"))
    done = run("-m", "asvd_gpu", "duplicates", path, "--json")
    count = sum(sum(group["needless"]) for group in json.loads(done.output)["groups"])
    return (
        f"On {_PAIRS} songs of four minutes as FLAC and as MP3, the command lists {count} files in "
        f"{done.seconds:.0f} s on two cores, with {done.megabytes:.0f} MB in its largest process."
    )
