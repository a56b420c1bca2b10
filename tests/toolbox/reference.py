"""Our calls for those of the real MIRtoolbox, and how far the results lie from its own."""

import csv

import numpy as np
import soundfile

from asvd_gpu import toolbox as tb
from asvd_gpu.dsp.keys import KEYS


def _spectra(operator):
    return lambda sound: operator(tb.spectrum(sound, frame=True))


def _with(operator, **options):
    return lambda sound: operator(sound, **options)


_SHAPES = ("brightness", "entropy", "flatness", "rolloff")
_MOMENTS = ("centroid", "spread", "skewness", "kurtosis")
# By what they measure: the largest difference allowed, and our call for each of the toolbox's.
GROUPS = {
    "RMS, low energy, zero crossings": (
        1e-4,
        {
            "mirrms(a)": tb.rms,
            "mirrms(a,'Frame')": _with(tb.rms, frame=True),
            "mirlowenergy(a)": tb.low_energy,
            "mirzerocross(a)": tb.zero_crossings,
            "mirzerocross(a,'Frame')": _with(tb.zero_crossings, frame=True),
        },
    ),
    "Brightness, entropy, flatness, roll-off, flux, roughness": (
        1e-4,
        {f"mir{name}(a)": getattr(tb, name) for name in (*_SHAPES, "roughness")}
        | {
            f"mir{name}(mirspectrum(a,'Frame'))": _spectra(getattr(tb, name))
            for name in (*_SHAPES, "flux", "roughness")
        },
    ),
    "MFCCs and their deltas": (
        1e-3,
        {
            "mirmfcc(a)": _with(tb.mfcc, frame=False),
            "mirmfcc(mirspectrum(a,'Frame'))": _spectra(tb.mfcc),
            "mirmfcc(a,'Frame','Delta')": _with(tb.mfcc, delta=1),
        },
    ),
    "Centroid, spread, skewness, kurtosis": (5e-3, {f"mir{name}(a)": getattr(tb, name) for name in _MOMENTS}),
    "The same by frame": (
        0.06,
        {f"mir{name}(mirspectrum(a,'Frame'))": _spectra(getattr(tb, name)) for name in _MOMENTS},
    ),
    "Irregularity by frame": (0.3, {"mirregularity(a,'Frame')": _with(tb.irregularity, frame=True)}),
    "Envelope": (1e-3, {"mirenvelope(a)": tb.envelope}),
    "Key, clarity, strengths, chromagram": (
        0.01,
        {
            "mirkey(a)": lambda sound: tb.Result("tonic", KEYS.index(str(tb.key(sound))) % 12 + 1),
            "get(mirkey(a),'Mode')": lambda sound: tb.Result("mode", KEYS.index(str(tb.key(sound))) // 12 + 1),
            "[~,clarity]=mirkey(a)": tb.key_clarity,
            "mirkeystrength(a)": tb.key_strength,
            "mirchromagram(a)": tb.chromagram,
        },
    ),
    "Mode; key strengths and chromagram by frame; HCDF": (
        0.03,
        {
            "mirmode(a)": tb.mode,
            "mirkeystrength(a,'Frame',1,.5)": _with(tb.key_strength, frame=(1, 0.5)),
            "mirchromagram(a,'Frame')": _with(tb.chromagram, frame=True),
            "mirhcdf(a)": tb.hcdf,
        },
    ),
    "Tempo": (1e-3, {"mirtempo(a)": tb.tempo}),
    "Tempo by frame": (0.02, {"mirtempo(a,'Frame')": _with(tb.tempo, frame=True)}),
    "Pulse clarity": (5e-3, {"mirpulseclarity(a)": tb.pulse_clarity}),
    "Fluctuation": (1e-3, {"mirfluctuation(a)": tb.fluctuation}),
    "Pitch": (1e-3, {"mirpitch(a)": _with(tb.pitch, count=3)}),
    "Pitch by frame": (0.03, {"mirpitch(a,'Frame','Mono')": _with(tb.pitch, frame=True)}),
    "Event density": (5e-3, {"mireventdensity(a)": tb.event_density}),
    "Mean attack time and slope": (0.45, {"mirattacktime(a)": tb.attack_time, "mirattackslope(a)": tb.attack_slope}),
}
_STATISTICS = {
    "mean": np.nanmean,
    "std": np.nanstd,
    "max": np.max,
    "count": len,
    "nan_count": lambda values: np.isnan(values).sum(),
}


def _value(result, index):
    """What the reference means by `index`."""
    name, _, statistic = index.rpartition(":") if index not in _STATISTICS else ("", "", index)
    if not name and statistic not in _STATISTICS:
        name, statistic = statistic, ""
    values = result.data
    if name == "band_sum":
        values = values.sum(axis=0)
    elif name.startswith("band "):
        values = values[int(name[5:]) - 1]
    elif name:
        values = values[..., list(map(str, result.axes[-1].values)).index(name)]
    if statistic == "peak_hz":
        return result.axes[-1].values[values.argmax()]
    return float(_STATISTICS[statistic](values) if statistic else values)


def differences(data, group):
    """For each call and clip, the largest difference as a share of the largest value; counts stand apart."""
    calls, cases, found = GROUPS[group][1], {}, {}
    with open(data / "mirtoolbox-reference.csv") as file:
        for row in (row for row in csv.DictReader(file) if row["call"] in calls):
            cases.setdefault((row["call"], row["clip"], float(row["seconds"])), {})[row["index"]] = float(row["value"])
    assert {call for call, _, _ in cases} == calls.keys()
    for (call, clip, seconds), theirs in cases.items():
        path = data / "gtzan" / clip.partition(".")[0] / f"{clip}.flac"
        result = calls[call](tb.audio(*soundfile.read(path, int(22050 * seconds) + (seconds < 10))))
        if "centroid" in call:  # The toolbox has none for a noisy frame, and we do.
            theirs.pop("nan_count", None)
        if "attack" in call:  # Its rule for an attack is not ours.
            theirs = {"mean": theirs["mean"]}
        parts = [[key for key in theirs if key.endswith("count") == is_count] for is_count in (False, True)]
        found[call, clip, seconds] = max(
            np.max([abs(_value(result, key) - theirs[key]) for key in keys]) / max(abs(theirs[key]) for key in keys)
            for keys in filter(None, parts)
        )
    return found
