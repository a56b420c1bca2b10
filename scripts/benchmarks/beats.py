"""The beats against annotations, the tempo's precision, and sounds without a pulse."""

import csv

import numpy as np
import soundfile
from scipy import signal

import asvd_gpu

from .common import table
from .tempo import is_right

_RATE = 22050
_TIMES = np.arange(_RATE // 4) / _RATE
_STEADY_SECONDS = 0.012  # Of the annotations' deviation from a line.


def _annotated(data):
    with open(data / "beats.csv") as file:
        for row in csv.DictReader(file):
            samples = soundfile.read(data / row["path"], 30 * _RATE, dtype="float32")[0]
            yield samples, np.array(row["beats"].split(), float)


def _row(samples):
    return asvd_gpu.describe(samples, _RATE, "beat")


def _f_measure(times, truth):
    """Within 70 ms, and without the first 5 s."""
    times, truth = (each[each >= 5] for each in (np.array(times or [], float), truth))
    hits = (np.abs(times[:, None] - truth) <= 0.07).any(axis=0).sum()
    return 2 * hits / (len(times) + len(truth))


def _played(sound, times):
    track = np.zeros(31 * _RATE)
    for time in times[(times >= 0) & (times < 30)]:
        track[round(time * _RATE) :][: len(sound)] += sound
    return track[: 30 * _RATE]


def _pluck(hertz):
    return sum(np.sin(2 * np.pi * hertz * partial * _TIMES) / partial for partial in range(1, 9)) * np.exp(-14 * _TIMES)


def _drums(random, bpm, jitter=0.0):
    """A kick on every beat, and a hi-hat between."""
    sweep = random.uniform(42, 65) * _TIMES + random.uniform(1, 4) * (1 - np.exp(-35 * _TIMES))
    kick = np.sin(2 * np.pi * sweep) * np.exp(-random.uniform(10, 25) * _TIMES)
    hat = np.diff(random.normal(0, 0.09, len(_TIMES) + 1)) * np.exp(-70 * _TIMES)
    beats = np.arange(0, 30, 60 / bpm)
    kicks, hats = (beats + shift + random.normal(0, jitter, len(beats)) for shift in (0, 30 / bpm))
    return _played(kick, kicks) + _played(hat, hats)


def _steady_music(clips):
    """For each kind of steady music, pairs of samples and their exact tempo."""
    random = np.random.default_rng(1)
    jittered = [(_drums(random, bpm, 0.008), bpm) for bpm in random.uniform(90, 165, 100)]
    figured = []
    for bpm in random.uniform(90, 165, 100):
        step = random.choice([2, 8 / 3, 3, 5, 6, 7]) * 15 / bpm
        drums, figure = _drums(random, bpm), _played(_pluck(random.uniform(110, 660)), np.arange(0, 30, step))
        figured.append((drums + figure * drums.std() / figure.std() * 10 ** (random.uniform(-12, 4) / 20), bpm))
    looped = []
    for samples, beats in clips[:100]:
        start, end = np.rint(beats[len(beats) // 3 :][[0, 4]] * _RATE).astype(int)
        looped.append((np.resize(samples[start:end], 30 * _RATE), 240 * _RATE / (end - start)))
    real = []
    for samples, beats in clips:
        line = np.polyfit(np.arange(len(beats)), beats, 1)
        if np.std(beats - np.polyval(line, np.arange(len(beats)))) < _STEADY_SECONDS:
            real.append((samples, 60 / line[0]))
    return {
        "Drum patterns with 8 ms of jitter": jittered,
        "Drum patterns under a figure of 2 to 7 sixteenths, at -12 to 4 dB": figured,
        "Looped real bars": looped,
        "Real clips whose annotations deviate from a line by less than 12 ms": real,
    }


def _without_pulse():
    random = np.random.default_rng(2)

    def gusts():
        count = random.integers(10, 180)
        swell = np.interp(
            np.arange(30 * _RATE), np.sort(random.uniform(0, 30 * _RATE, count)), random.normal(size=count)
        )
        noise = signal.lfilter([1], [1, -random.uniform(0, 0.99)], random.normal(size=30 * _RATE))
        return noise * np.exp(random.uniform(0.2, 1) * swell)

    def at_random(sound, most):
        return _played(sound, random.uniform(0, 30, random.integers(30, most)))

    return {
        "Applause": lambda: at_random(random.normal(size=len(_TIMES)) * np.exp(-80 * _TIMES), 1000),
        "Plucked notes at random times": lambda: at_random(_pluck(random.uniform(110, 660)), 200),
        "Gusts of noise": gusts,
    }


def beats(bench):
    import librosa

    clips = list(_annotated(bench.data))
    trackers = {
        "`beat_times`": lambda samples: _row(samples)["beat_times"],
        "librosa": lambda samples: librosa.beat.beat_track(y=samples, sr=_RATE, units="time")[1].tolist(),
    }
    scores = [
        (name, f"{100 * np.mean([_f_measure(track(samples), truth) for samples, truth in clips]):.1f}")
        for name, track in trackers.items()
    ]
    precision = []
    for kind, cases in _steady_music(clips).items():
        found, truth = np.array([(_row(samples)["beat_bpm"], bpm) for samples, bpm in cases], float).T
        at_level = is_right(found, truth)
        is_precise = np.abs(found - truth) <= 0.05
        precision.append((kind, len(cases), f"{at_level.mean():.0%}", f"{is_precise[at_level].mean():.0%}"))
    nulls = [
        (kind, f"{sum(_row(make())['beat_bpm'] is None for _ in range(50))} of 50")
        for kind, make in _without_pulse().items()
    ]
    return "\n\n".join(
        [
            table([f"Beats of {len(clips)} clips", "F-measure"], scores),
            table(["`beat_bpm` on", "Clips", "Accuracy1", "Of those, within 0.05 BPM"], precision),
            table(["Synthetic sound without a pulse", "Null"], nulls),
        ]
    )
