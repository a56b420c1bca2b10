"""The tempo on real music at several speeds, and the fitting of the weights that choose its metrical level."""

import csv
from typing import NamedTuple

import numpy as np
import soundfile
import soxr
from scipy import optimize, special
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GroupKFold

import asvd_gpu
from asvd_gpu.audio.excerpt import select
from asvd_gpu.audio.recording import ArrayRecording
from asvd_gpu.features.base import Clip
from asvd_gpu.features.shared.metres import metres
from asvd_gpu.settings import Settings

from .common import table

_RATE = 22050
RELATED = (1, 2, 3, 1 / 2, 1 / 3)  # The multiples of the label that Accuracy2 accepts.
_DANCE, _ALL_DANCE = "Disco and pop of 100 to 150 BPM, at 128 and 140", "All disco and pop, at 128 and 140"
# What a version counts for in the fitting. Far from its own speed, listeners might tap another level than the label's.
_SPEEDS = {0.8: 0.3, 0.9: 1, 1: 5, 1.12: 1, 1.25: 0.3}
_DANCE_WEIGHT, _PATTERNS, _PENALTY = 1.5, 150, 3


class Version(NamedTuple):
    kinds: tuple[str, ...]
    artist: str
    weight: float
    bpm: float
    levels: np.ndarray
    evidence: np.ndarray
    row: dict


def _music(data):
    for folder in (data / "gtzan", data / "gtzan-ogg"):
        with open(folder / "labels.csv") as file:
            for row in csv.DictReader(file):
                samples, bpm = soundfile.read(folder / row["path"], dtype="float32")[0], float(row["bpm"])
                speeds = [((f"All clips at speed {speed}",), speed, weight) for speed, weight in _SPEEDS.items()]
                for target in (128, 140) if row["label"] in ("disco", "pop") else ():
                    is_near = 100 <= bpm <= 150
                    speeds.append(((_DANCE,) * is_near + (_ALL_DANCE,), target / bpm, _DANCE_WEIGHT * is_near))
                for kinds, speed, weight in speeds:
                    played = samples if speed == 1 else soxr.resample(samples, _RATE, _RATE / speed, "LQ")
                    yield kinds, row["artist"] or row["path"], weight, bpm * speed, played


def _pattern(seed):
    """A metronome, four on the floor, or a rock beat. The labelled clips have nothing so bare."""
    random, times, track = np.random.default_rng(seed), np.arange(_RATE // 3) / _RATE, np.zeros(32 * _RATE)

    def fading(wave, slowest, fastest):
        return wave * np.exp(-random.uniform(slowest, fastest) * times)

    sweep = random.uniform(45, 70) * times + random.uniform(1, 4) * (1 - np.exp(-35 * times))
    kick = fading(np.sin(2 * np.pi * sweep), 10, 25)
    snare = fading(random.normal(0, random.uniform(0.2, 0.7), len(times)), 15, 40)
    hat = fading(np.diff(random.normal(0, random.uniform(0.03, 0.2), len(times) + 1)), 40, 120)
    click = fading(np.sin(2 * np.pi * random.uniform(500, 2000) * times), 80, 200)
    hats = [(0.5, 1), (0, 0.5), (0, 0.25)][random.integers(3)]
    tempi, parts = [
        ((42, 198), [([click, snare, kick][seed // 3 % 3], 0, 1)]),
        ((112, 150), [(kick, 0, 1), (snare * (random.random() < 0.8), 1, 2), (hat, *hats)]),
        ((75, 150), [(kick, 0, 2), (snare, 1, 2), (hat, 0, 0.5)]),
    ][seed % 3]
    bpm = random.uniform(*tempi)
    for sound, first, step in parts:
        for beat in np.arange(first, bpm / 2, step):
            track[round(beat * 60 / bpm * _RATE) :][: len(sound)] += sound
    return ("Synthetic metronomes and drum patterns",), f"pattern {seed}", 1, bpm, track


def versions(data, describes=True):
    found = []
    for *about, samples in (each for part in (_music(data), map(_pattern, range(_PATTERNS))) for each in part):
        clip = Clip(select(ArrayRecording(samples, _RATE), 0, 30), Settings())
        levels = (metre := metres(clip)[0]).levels()
        row = asvd_gpu.describe(samples, _RATE, "beat") if describes else {}
        found.append(Version(*about, levels, metre.evidence(levels), row))
    return found


def is_right(bpm, truth, factors=(1,)):
    return (np.abs(np.divide.outer(np.divide(bpm, truth), factors) - 1) <= 0.04).any(axis=-1)


def fitted(found):
    """The weights under which the right levels are likeliest, with a ridge penalty."""
    found = [each for each in found if is_right(each.levels, each.bpm).any()]
    evidence = np.array([np.pad(each.evidence, ((0, 3 - len(each.levels)), (0, 0))) for each in found])
    absent = np.array([np.where(np.arange(3) < len(each.levels), 0, -1e9) for each in found])
    right = np.array([np.pad(is_right(each.levels, each.bpm), (0, 3 - len(each.levels))) for each in found])
    counts = np.array([[each.weight] for each in found])

    def loss(weights):
        logs = special.log_softmax(evidence @ weights + absent, axis=1)
        slope = np.einsum("vl,vle->e", counts * (np.exp(logs) - right), evidence) + _PENALTY * weights
        return _PENALTY * weights @ weights / 2 - (counts * logs * right).sum(), slope

    return optimize.minimize(loss, np.zeros(evidence.shape[-1]), jac=True, method="L-BFGS-B").x


def tempo(bench):
    found = versions(bench.data)
    truth, unseen = np.array([each.bpm for each in found]), np.empty(len(found))
    for train, test in GroupKFold(10).split(truth, groups=[each.artist for each in found]):
        weights = fitted([found[at] for at in train])
        unseen[test] = [found[at].levels[np.argmax(found[at].evidence @ weights)] for at in test]
    bpm, confidence = (np.array([each.row[name] for each in found], float) for name in ("beat_bpm", "beat_confidence"))
    right, rows = is_right(bpm, truth), []
    columns = (
        right,
        is_right(unseen, truth) & ~np.isnan(bpm),
        is_right(bpm, truth, RELATED),
        np.isnan(bpm),
    )
    for kind in dict.fromkeys(kind for each in found for kind in each.kinds):
        own = np.array([kind in each.kinds for each in found])
        rows.append((kind, own.sum(), *(f"{each[own].mean():.1%}" for each in columns)))
    plain = np.array([each.weight == _SPEEDS[1] for each in found]) & ~np.isnan(bpm)
    bands = []
    for low, high in ((0, 0.5), (0.5, 0.7), (0.7, 0.9), (0.9, 1)):
        own = plain & (confidence >= low) & (confidence <= high)
        bands.append((f"{low} to {high}", own.sum(), f"{right[own].mean():.0%}"))
    return "\n\n".join(
        [
            table(
                ["`beat_bpm` on", "Clips", "Accuracy1", "With weights from other artists", "Accuracy2", "Null"], rows
            ),
            table(["`beat_confidence`", "Clips at their own speed", "Accuracy1"], bands),
            f"For being right, it has a ROC area of {roc_auc_score(right[plain], confidence[plain]):.2f}.",
        ]
    )
