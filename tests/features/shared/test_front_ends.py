"""Whole rows from the fused kernels, against those from the front ends' plain array form."""

import collections

import pytest
import soundfile

from asvd_gpu import describe
from asvd_gpu.dsp import fused
from asvd_gpu.dsp.fused.signals import FusedOperations
from asvd_gpu.dsp.operations import Operations
from tests import sounds


def assert_same_rows(monkeypatch, samples, rate):
    ours = describe(samples, rate, "all")
    monkeypatch.setattr(fused, "operations", Operations)
    for name, expected in describe(samples, rate, "all").items():
        if name == "fingerprint_code":
            assert sum(map(str.__ne__, ours[name], expected)) <= 2
        elif name == "beat_times":
            assert ours[name] == pytest.approx(expected, abs=1e-5)
        elif not isinstance(expected, float):
            assert ours[name] == expected, name
        else:
            # In a graph, rounding decides an edge now and then.
            absolute = 2e-3 if name.startswith(("multiscale", "motifs")) else 2e-5
            assert ours[name] == pytest.approx(expected, rel=2e-4, abs=absolute), name


def test_synthetic_music(monkeypatch):
    assert_same_rows(monkeypatch, sounds.music(8) + sounds.house(120, 8), sounds.RATE)


def test_a_song(monkeypatch, data):
    assert_same_rows(monkeypatch, *soundfile.read(min((data / "songs").iterdir()), 12 * 44100))


def test_each_frame_is_transformed_once(monkeypatch):
    frames, spectrogram = collections.defaultdict(list), FusedOperations.spectrogram

    def noted(self, samples, starts, framing):
        frames[framing] += [samples[start : start + framing.size].tobytes() for start in starts]
        return spectrogram(self, samples, starts, framing)

    monkeypatch.setattr(FusedOperations, "spectrogram", noted)
    describe(sounds.music(8) + sounds.noise(8) / 100, sounds.RATE, "all")
    assert len(frames) > 9 and all(len(own) == len(set(own)) for own in frames.values())
