"""The times of the beats, and a tempo that is precise and that some part of the music has."""

import numpy as np
import pytest
import soundfile
from scipy import signal

from asvd_gpu import describe, extract, toolbox
from asvd_gpu.dsp.beats import joined_beats, tempo_of
from tests import sounds
from tests.sounds import RATE

TIMES = np.arange(RATE // 4) / RATE
KICK = np.sin(2 * np.pi * (52 * TIMES + 2.5 * (1 - np.exp(-30 * TIMES)))) * np.exp(-18 * TIMES)
HAT = np.diff(sounds.noise(1))[: len(TIMES)] * np.exp(-80 * TIMES)
PLUCK = sounds.tone(392, 0.25, range(1, 7)) * np.exp(-12 * TIMES)


def played(sound, times, seconds=30):
    track = np.zeros((seconds + 1) * RATE)
    for time in times:
        track[round(time * RATE) :][: len(sound)] += sound
    return track[: seconds * RATE]


def grid(bpm, seconds=30, every=1.0):
    return 0.2 + np.arange(0, (seconds - 0.3) * bpm / 60, every) * 60 / bpm


def drums(beats, bpm, seconds=30):
    return played(KICK, beats, seconds) + played(HAT, beats + 30 / bpm, seconds)


def bowed(seed, seconds=30):
    """Overlapping notes with vibrato, which swell and fade in a hall at loose intervals."""
    random, track, times = np.random.default_rng(seed), np.zeros((seconds + 3) * RATE), np.arange(2 * RATE) / RATE
    starts = np.cumsum(random.uniform(0.3, 0.9, 2 * seconds))
    for start in starts[starts < seconds]:
        warped = times + 0.0003 * np.sin(2 * np.pi * random.uniform(4.5, 7) * times)
        phases = 2 * np.pi * 196 * 2 ** (random.integers(20) / 12) * warped
        note = sum(np.sin(partial * phases) / partial for partial in range(1, 13)) * np.hanning(len(times))
        track[round(start * RATE) :][: len(note)] += note
    hall = sounds.noise(1, seed) * np.exp(-np.linspace(0, 6, RATE))
    return signal.fftconvolve(track, hall)[: seconds * RATE]


@pytest.mark.parametrize("seed", range(6))
def test_the_tempo_of_jittered_drums_is_precise_and_the_beats_are_on_the_kick(seed):
    random = np.random.default_rng(seed)
    bpm = random.uniform(92, 175)
    beats = grid(bpm) + random.normal(0, 0.008, len(grid(bpm)))
    row = describe(drums(beats, bpm), RATE, "beat")
    assert row["beat_bpm"] == pytest.approx(bpm, abs=0.05)
    assert row["beat_times"][: len(beats)] == pytest.approx(beats, abs=0.02)


@pytest.mark.parametrize("bpm", [92, 100, 108, 116])
def test_a_loosely_played_kick_with_a_hat_between_is_not_taken_for_a_backbeat(bpm):
    beats = grid(bpm) + np.random.default_rng(bpm).normal(0, 0.014, len(grid(bpm)))
    assert describe(drums(beats, bpm), RATE, "beat")["beat_bpm"] == pytest.approx(bpm, abs=0.1)


@pytest.mark.parametrize("decibels", [-12, 0])
@pytest.mark.parametrize(("bpm", "sixteenths"), [(122, 3), (145, 3), (132, 5), (128, 6), (100, 2), (138, 8 / 3)])
def test_a_kick_on_every_beat_sets_the_tempo_under_any_figure(bpm, sixteenths, decibels):
    kit, figure = drums(grid(bpm), bpm), played(PLUCK, grid(bpm, every=sixteenths / 4))
    row = describe(kit + figure * kit.std() / figure.std() * 10 ** (decibels / 20), RATE, "beat")
    assert row["beat_bpm"] == pytest.approx(bpm, abs=0.05) and row["beat_confidence"] > 0.9


def test_the_grid_is_the_least_squares_line_and_survives_a_slip_or_a_change():
    numbers = np.arange(64)
    times = 0.47 * numbers + np.random.default_rng(0).normal(0, 0.005, 64)
    assert tempo_of(times) == pytest.approx(60 / np.polyfit(numbers, times, 1)[0], rel=1e-12)
    assert tempo_of(times + 0.235 * (numbers > 30)) == pytest.approx(60 / 0.47, abs=0.05)
    assert tempo_of(times + 0.03 * np.maximum(numbers - 40, 0)) == pytest.approx(60 / 0.47, abs=0.1)
    slowing = np.cumsum(np.linspace(0.4, 0.6, 60))
    assert tempo_of(slowing) == pytest.approx(60 * 59 / np.ptp(slowing))


def test_times_count_from_the_start_of_the_file():
    beats = grid(123)
    song = drums(beats, 123)
    assert describe(song, RATE, "beat")["beat_times"] == pytest.approx(toolbox.beats(song, RATE).data, abs=1e-6)
    late = describe(song, RATE, "beat", offset=10, duration=10)["beat_times"]
    assert late == pytest.approx(beats[(beats > 10) & (beats < 20)], abs=0.02)
    for row in extract([song], "beat", sample_rate=RATE, window=10).to_pylist():
        assert row["start_s"] < row["beat_times"][0] < row["beat_times"][-1] < row["start_s"] + 10


@pytest.mark.parametrize("windows", [{"window": 10}, {"window": 12, "hop": 5}, {"window": 0.2 + 20 * 60 / 123}])
def test_a_pooled_row_has_each_beat_once(windows):
    beats = grid(123, 40)
    row = describe(played(KICK, beats, 40), RATE, "beat", pool=True, **windows)
    assert row["beat_times"] == pytest.approx(beats, abs=0.02)
    assert row["beat_bpm"] == pytest.approx(123, abs=0.05)


@pytest.mark.parametrize("first", [10, 10.25])
def test_windows_at_another_level_are_joined_at_the_main_one(first):
    parts = [np.arange(0, 10, 0.5), np.arange(first, 20, 0.25), np.arange(20, 30.5, 1)]
    assert joined_beats(parts, 0.5) == pytest.approx(np.arange(0, 30.5, 0.5))


def test_a_long_recording_has_the_tempo_of_its_longest_part():
    song = np.r_[drums(grid(121), 121), drums(grid(126.3, 60), 126.3, 60), drums(grid(140), 140)]
    row = describe(song, RATE, "beat", duration="all")
    assert row["beat_bpm"] == pytest.approx(126.3, abs=0.05)


def test_a_section_at_double_speed_keeps_the_level_of_the_rest():
    beats = np.r_[grid(80, 60), 60 + grid(160)]
    row = describe(played(PLUCK, beats, 90), RATE, "beat", duration="all")
    assert row["beat_bpm"] == pytest.approx(80, abs=0.05)
    assert np.diff(row["beat_times"]) == pytest.approx(0.75, abs=0.02)


def test_real_songs_have_a_tempo_that_their_windows_have(data):
    for path in sorted((data / "songs").iterdir()):
        whole = describe(path, features="beat", duration="all")["beat_bpm"]
        first = describe(*soundfile.read(path), "beat")["beat_bpm"]
        assert whole == pytest.approx(first, rel=0.04 if "hungarian" in path.name else 0.003)


@pytest.mark.parametrize("seed", range(3))
def test_soft_music_gets_a_tempo_with_a_low_confidence(seed):
    row = describe(bowed(seed), RATE, "beat,rhythm")
    assert row["beat_bpm"] and row["rhythm_tempo"] and row["beat_confidence"] < 0.5 and not row["warnings"]


@pytest.mark.parametrize("seed", range(4))
def test_gusts_of_noise_and_notes_at_random_times_have_no_pulse(seed):
    random = np.random.default_rng(seed)
    swell = np.interp(np.arange(30 * RATE), np.sort(random.uniform(0, 30 * RATE, 90)), random.normal(0, 0.6, 90))
    wind = signal.lfilter([1], [1, -0.9], sounds.noise(30, seed)) * np.exp(swell)
    for sound in wind, played(PLUCK, random.uniform(0, 30, 80)):
        row = describe(sound, RATE, "beat")
        assert row["beat_times"] is row["beat_bpm"] is None
        assert row["warnings"] == ["beat: there is no pulse: the onsets keep no tempo"]
