"""Tempo at the level one taps, and nulls and warnings where there is no pulse, key or sound."""

import numpy as np
import pytest
from scipy import signal

from asvd_gpu import AsvdError
from tests import sounds
from tests.asvd_only import describe, extract
from tests.sounds import RATE


def irregular(seed, count, seconds=20):
    """Claps at random times."""
    random, track = np.random.default_rng(seed), np.zeros(seconds * RATE)
    track[random.integers(len(track), size=count)] = random.uniform(0.2, 1, count)
    return signal.fftconvolve(track, sounds.noise(0.1) * np.exp(-np.arange(2205) / 300))[: len(track)]


@pytest.mark.parametrize("bpm", [118, 124, 128, 134, 140, 146])
def test_four_on_the_floor_has_its_tempo_and_no_key(bpm):
    row = describe(sounds.house(bpm), RATE, "beat,tonal")
    assert row["beat_bpm"] == pytest.approx(bpm, rel=0.005) and row["beat_confidence"] > 0.8
    assert row["tonal_key"] is None and row["tonal_chroma_0_mean"] > 0
    assert row["warnings"] == ["tonal: there is no key: fewer than three pitch classes sound"]


@pytest.mark.parametrize("bpm", [42, 45, 50, 55, 190])
def test_slow_and_fast_metronomes(bpm):
    row = describe(sounds.clicks(bpm, 20), RATE, "beat")
    assert row["beat_bpm"] == pytest.approx(bpm, rel=0.005) and row["beat_peak2_bpm"] is None and not row["warnings"]


@pytest.mark.parametrize(("limits", "bpm"), [("50,100", 64), ((200, 300), 256), (" 120 - 130", 128), ("128,180", 128)])
def test_a_tempo_range_chooses_the_level(limits, bpm):
    assert describe(sounds.house(128), RATE, "beat", tempo_range=limits)["beat_bpm"] == pytest.approx(bpm, rel=0.01)


def test_every_tempo_lies_in_the_range():
    row = describe(sounds.house(128), RATE, "beat,rhythm", tempo_range=(80, 100))
    assert 80 <= row["beat_bpm"] <= 100 and row["beat_confidence"] <= 0.5
    assert describe(sounds.clicks(150), RATE, "rhythm", tempo_range="60,100")["rhythm_tempo"] == pytest.approx(75, 0.01)
    for wrong in ("120", "140,90", "a,b", "0,100", "90,nan", 120, (1, 2, 3)):
        with pytest.raises(AsvdError, match="two rising numbers"):
            describe(sounds.noise(), RATE, "beat", tempo_range=wrong)


def test_the_new_settings_are_stored(tmp_path):
    song = sounds.write(tmp_path / "a.wav", np.r_[np.zeros(RATE), sounds.house(128)])
    table = extract(song, "beat", output=tmp_path / "t.parquet", tempo_range=(50.0, 100), offset="sound")
    assert extract(song, "beat", output=tmp_path / "t.parquet", tempo_range="50,100", offset="Sound").equals(table)
    with pytest.raises(AsvdError, match="with --tempo-range 50,100"):
        extract(song, "beat", output=tmp_path / "t.parquet", offset="sound")


@pytest.mark.parametrize(("seed", "count"), list(enumerate([40, 80, 160, 400, 1000])))
def test_applause_has_no_tempo_and_no_key(seed, count):
    row = describe(irregular(seed, count), RATE, "beat,rhythm,tonal")
    assert row["beat_bpm"] is row["beat_confidence"] is row["rhythm_tempo"] is row["tonal_key"] is None
    assert sum("no pulse" in warning for warning in row["warnings"]) == 2


def test_a_section_without_a_pulse_lowers_the_confidence():
    row = describe(np.r_[sounds.house(128, 30), irregular(0, 100, 30)], RATE, "beat", duration="all")
    assert row["beat_bpm"] == pytest.approx(128, rel=0.02) and 0.4 < row["beat_confidence"] <= 0.5
    assert 29 < row["beat_times"][-1] < 30.1


@pytest.mark.parametrize("method", ["peaks", "toolbox"])
@pytest.mark.parametrize("steps", [[0], [0, 12], [0, 7], [0, 4, 7], [0, 2, 3]])
def test_a_key_needs_three_pitch_classes_beside_the_harmonics(method, steps):
    melody = np.concatenate([sounds.tone(196 * 2 ** (step / 12), 1, range(1, 9)) for step in steps * 2])
    row = describe(melody, RATE, "tonal", key_method=method)
    assert (row["tonal_key"] is None) == (row["tonal_key_clarity"] is None) == (len(steps) < 3)


@pytest.mark.parametrize("floor", [0, 0.1, sounds.noise(5) / 2000], ids=["zeros", "offset", "hiss"])
def test_leading_silence_is_named_and_can_be_skipped(floor):
    song = sounds.music(10) + (floor if np.isscalar(floor) else 0)
    late = np.r_[np.zeros(5 * RATE) + floor, song]
    (warning,) = describe(late, RATE, "dfa")["warnings"]
    assert "5.0 s of silence from 0.0 s" in warning
    row, plain = describe(late, RATE, "dfa", offset="sound"), describe(song, RATE, "dfa", offset="sound")
    assert row["start_s"] == pytest.approx(5, abs=1e-4) and plain["start_s"] == 0 and not row["warnings"]
    assert row["dfa_alpha"] == pytest.approx(plain["dfa_alpha"], abs=1e-3)


def test_only_a_long_pause_is_named():
    song = sounds.music(4)
    assert not describe(np.r_[np.zeros(2 * RATE), song, np.zeros(2 * RATE)], RATE)["warnings"]
    (warning,) = describe(np.r_[song, np.zeros(4 * RATE), song] / 1e4, RATE, offset=1)["warnings"]
    assert "4.0 s of silence from 4.0 s" in warning and "--offset" not in warning
    for quiet in (np.zeros(RATE), song / 1e4, song[:5]):
        assert describe(quiet, RATE, offset="sound")["start_s"] == 0


def test_sound_is_found_in_an_mp3_after_a_long_silence(tmp_path):
    samples = np.int16(20000 * np.r_[np.zeros(33 * RATE), sounds.music(3)])
    path = sounds.encode(tmp_path / "a.mp3", np.c_[samples, samples], 44100, "libmp3lame")
    assert describe(path, offset="sound")["start_s"] == pytest.approx(16.5, abs=0.03)
