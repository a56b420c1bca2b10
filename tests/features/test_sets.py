import math

import numpy as np
import pytest

from asvd_gpu import describe, toolbox
from asvd_gpu.dsp import keys
from asvd_gpu.features import resolve
from tests import sounds
from tests.sounds import RATE

SETS = resolve("all")
AWKWARD = {
    "one sample": [0.5],
    "five samples": [0, 1, 0, -1, 0],
    "a click": np.r_[np.zeros(4 * RATE), 1, np.zeros(RATE)],
    "a click at the end": np.r_[np.zeros(4 * RATE), 1],
    "a tone": sounds.tone(441, 4),
    "half the rate": np.resize([1.0, -1.0], 4 * RATE),
    "very loud": sounds.music(4) * 1e30,
    "very quiet": sounds.music(4) * 1e-30,
    **{f"{seconds} s": sounds.music(seconds) for seconds in (0.03, 0.05, 0.1, 0.2, 0.35, 0.66, 1, 2, 3, 5)},
}


@pytest.mark.parametrize("name", AWKWARD)
def test_a_value_is_a_number_or_a_null_with_a_reason(name):
    row = describe(np.array(AWKWARD[name], float), RATE, "all")
    assert not [warning for warning in row["warnings"] if "unexpected" in warning]
    for each in SETS:
        values = [row[column] for column in each.named_columns]
        assert all(math.isfinite(value) for value in values if isinstance(value, float))
        # A steady beat has no second peak, and mono no second channel. Neither is a fault.
        values = values[: {"beat": 4, "quality": 8, "fingerprint": 1}.get(each.name)]
        assert None not in values or any(
            warning.startswith((f"{each.name}:", "the clip")) for warning in row["warnings"]
        )


def test_a_set_does_not_depend_on_the_others_or_on_the_clip_before():
    signal = sounds.music(9)
    together = describe(signal, RATE, "all")
    for each in SETS:
        describe(sounds.noise(3), RATE, each.name)
        alone = describe(signal, RATE, each.name)
        assert all(alone[column] == together[column] for column in each.named_columns)


@pytest.mark.parametrize(("slope", "alpha"), [(0, 0.5), (1, 1), (2, 1.5)], ids=["white", "pink", "brown"])
def test_dfa_of_noises(slope, alpha):
    spectrum = np.fft.rfft(np.random.default_rng(0).normal(size=30_000))
    series = np.fft.irfft(spectrum / np.arange(1, len(spectrum) + 1) ** (slope / 2))
    carrier = np.resize([1, 1, 1, 0, -1, -1, -1], 441)
    signal = np.outer(0.5 + 0.08 * series / series.std(), carrier).ravel()
    assert describe(signal, 44100, "dfa", duration="all")["dfa_alpha"] == pytest.approx(alpha, abs=0.07)
    assert toolbox.dfa(series, exponents=True).data.mean() == pytest.approx(alpha, abs=0.07)


@pytest.mark.parametrize("rate", [22050, 44100, 48000])
def test_dfa_of_a_steady_tone_is_null(rate):
    assert describe(sounds.tone(1000, 12, rate=rate), rate, "dfa")["warnings"] == [
        "dfa: the loudness does not fluctuate"
    ]


def test_dfa_of_a_short_clip_says_so():
    row = describe(sounds.music(3), RATE, "dfa")
    assert len(row["dfa_slopes"]) == 23 and "24 of 36" in row["warnings"][0]


@pytest.mark.parametrize("gain", [1, 1e-3])
@pytest.mark.parametrize("bpm", [*range(60, 181, 10), 159, 175])
def test_click_tracks_give_their_tempo(bpm, gain):
    row = describe(gain * sounds.clicks(bpm), RATE, "beat")
    assert row["beat_bpm"] == pytest.approx(bpm, rel=0.005) and abs(row["beat_peak1_bpm"] - bpm) <= 2


def test_beats_and_onsets_fall_on_the_clicks_and_follow_a_change_of_tempo():
    track = np.r_[sounds.clicks(100, 30), sounds.clicks(140, 30)]
    clicks = np.r_[np.arange(0.25, 29.95, 0.6), 30 + np.arange(0.25, 29.95, 60 / 140)]
    assert (np.abs(toolbox.beats(track, RATE).data - clicks) > 0.015).sum() <= 1, (
        "only the beat at the change may be off"
    )
    assert toolbox.onsets(track, RATE).data == pytest.approx(clicks, abs=0.03)


@pytest.mark.parametrize(
    "signal", [np.zeros(9 * RATE), sounds.tone(440, 9), sounds.tone(41, 9, range(1, 30)), sounds.noise(9)]
)
def test_a_steady_sound_has_no_tempo(signal):
    row = describe(signal, RATE, "beat,rhythm")
    assert row["beat_bpm"] is row["rhythm_tempo"] is None and row["warnings"]


def test_aspd_of_a_sine():
    row = describe(0.5 * sounds.tone(441, 10, rate=44100), 44100, "aspd")
    assert (row["aspd_zcr"], row["aspd_loudness"]) == pytest.approx((0.02, (441_000 / 8) ** 0.67), rel=0.01)
    assert row["aspd_dynamic_complexity"] < 0.05


@pytest.mark.parametrize(("method", "harmonics"), [("peaks", (1,)), ("peaks", (1, 2, 3)), ("toolbox", (1, 2, 3))])
def test_cadences_in_all_24_keys(method, harmonics):
    for minor in (False, True):
        for tonic, name in enumerate(["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"]):
            signal, expected = (sounds.cadence(tonic, minor, harmonics), f"{name} {'minor' if minor else 'major'}")
            row = describe(signal, RATE, "tonal", key_method=method)
            assert row["tonal_key"] == str(toolbox.key(signal, RATE, method=method)) == expected
            assert (row["tonal_key_mode"] < 0) == minor


def test_the_camelot_wheel():
    majors = ["B", "F#", "C#", "G#", "D#", "A#", "F", "C", "G", "D", "A", "E"]
    minors = ["G#", "D#", "A#", "F", "C", "G", "D", "A", "E", "B", "F#", "C#"]
    for tonics, mode, letter in ((majors, "major", "B"), (minors, "minor", "A")):
        found = [keys.camelot(keys.KEYS.index(f"{tonic} {mode}")) for tonic in tonics]
        assert found == [f"{number}{letter}" for number in range(1, 13)]
    assert describe(sounds.cadence(9, minor=True), RATE, "tonal")["tonal_camelot"] == "8A"


def test_the_table_summarises_the_operators():
    sound = toolbox.audio(np.r_[sounds.music(7), sounds.clicks(110, 6) + sounds.noise(6) / 5], RATE)
    row = describe(sound.data, RATE, "timbre,tonal,rhythm,structure,mirfeatures")
    framed = {
        "timbre": "rms zero_crossings centroid spread skewness kurtosis flatness entropy "
        "rolloff brightness flux roughness irregularity",
        "rhythm": "tempo pulse_clarity",
    }
    for prefix, names in framed.items():
        for name in names.split():
            values = getattr(toolbox, name)(sound, frame=(0.05, 0.5) if prefix == "timbre" else True).data
            summary = row[f"{prefix}_{name}_mean"], row[f"{prefix}_{name}_std"]
            assert summary == pytest.approx((np.nanmean(values), np.nanstd(values, ddof=1)), rel=2e-3), name
    assert row["timbre_mfcc_2_mean"] == pytest.approx(toolbox.mfcc(sound).data[:, 1].mean(), rel=1e-4)
    assert row["timbre_low_energy"] == float(toolbox.low_energy(sound))
    assert row["tonal_clarity_mean"] == pytest.approx(
        toolbox.key_clarity(sound, method="peaks", frame=True).data.mean()
    )
    assert row["rhythm_tempo"] == pytest.approx(float(toolbox.tempo(sound)))
    assert row["rhythm_fluctuation_max"] == pytest.approx(toolbox.fluctuation(sound, summary=True).data.max())
    for name, result in {
        "attack_time": toolbox.attack_time(sound).data,
        "attack_slope": toolbox.attack_slope(sound).data,
        "hcdf": toolbox.hcdf(sound).data,
        "centroid_fifths_cos": toolbox.tonal_centroid(sound, frame=True).data[:, 1],
        "chroma_centroid": toolbox.centroid(toolbox.chromagram(sound, wrap=False, frame=(0.2, 0.5))).data,
        "delta2_3": toolbox.mfcc(sound, delta=2).data[:, 2],
    }.items():
        assert row[f"mirfeatures_{name}_std"] == pytest.approx(result.std(ddof=1), rel=2e-3), name
    assert row["mirfeatures_event_density"] == pytest.approx(float(toolbox.event_density(sound)), rel=2e-3)
    assert row["structure_sections"] == len(toolbox.segment(sound))


def multiscale(signal, rate=RATE):
    row = describe(signal, rate, "multiscale")
    return {name.removeprefix("multiscale_"): value for name, value in row.items() if name.startswith("multiscale")}


def test_multiscale_is_unchanged_by_gain():
    plain = multiscale(sounds.music(8))
    assert len(plain) <= 128 and None not in plain.values()
    assert multiscale(sounds.music(8) * 2.0**-12) == plain
    assert multiscale(sounds.music(8) * 0.0037) == pytest.approx(plain, abs=0.005)


def test_multiscale_hears_the_arrow_of_time_and_which_bands_move_together():
    hits = sounds.noise(10) * np.resize(np.exp(-np.arange(RATE // 2) / 2000), 10 * RATE)
    forwards, backwards, steady = multiscale(hits), multiscale(hits[::-1]), multiscale(sounds.noise(10))
    assert forwards["full_10ms_asymmetry"] < 0 < backwards["full_10ms_asymmetry"]
    assert forwards["high_air_40ms_overlap"] > steady["high_air_40ms_overlap"] + 0.2
