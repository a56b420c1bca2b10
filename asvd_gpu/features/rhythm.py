"""MIRtoolbox's tempo, pulse clarity and fluctuation."""

from typing import NamedTuple

import numpy as np

from ..dsp import pulse, shape
from ..dsp.frames import cut, frame_starts, joined, sections
from ..errors import Undefined
from ..settings import settings_of
from .base import Clip, Column, FeatureSet, Values, summarise, summary_columns
from .front_ends.pulse_curves import NO_TEMPO, STEADY, is_steady, metres
from .front_ends.short_frames import RATE

# A long clip is analysed in sections, whose curves are averaged and whose frames are pooled.
_SECTION_SECONDS = 30
_USUAL = pulse.SLOWEST, pulse.FASTEST


class _Section(NamedTuple):
    periodicity: np.ndarray
    periods: np.ndarray
    clarity: np.ndarray
    fluctuation: np.ndarray
    hertz: np.ndarray
    frame_tempi: np.ndarray
    frame_clarities: np.ndarray


def _compute(clip: Clip) -> Values:
    if clip.seconds < pulse.TEMPO_FRAME[0]:
        raise Undefined("the clip is too short: one frame takes 3 s")
    if is_steady(clip):
        raise Undefined(STEADY)
    limits, signals = clip.settings.tempo_limits or _USUAL, sections(clip.blocks(RATE), _SECTION_SECONDS * RATE)
    parts = [_analyse(signal, limits) for signal in signals if signal.any()]
    periods, hertz = parts[0].periods, parts[0].hertz
    fluctuation = np.mean([part.fluctuation for part in parts], axis=0)
    tempi = summarise({"tempo": joined(part.frame_tempi for part in parts)})
    tempi["tempo"] = pulse.tempi(np.mean([part.periodicity for part in parts], axis=0), periods, 1)[0]
    if not any(metre for _, metre in metres(clip)):
        tempi = dict.fromkeys(tempi, Undefined(NO_TEMPO))
    return {
        **tempi,
        **summarise({"pulse_clarity": joined(part.frame_clarities for part in parts)}),
        "pulse_clarity": np.mean([part.clarity for part in parts]),
        "fluctuation_peak": hertz[fluctuation.argmax()],
        "fluctuation_max": fluctuation.max(),
        "fluctuation_mean": fluctuation.mean(),
        "fluctuation_centroid": shape.moments(fluctuation, hertz).centroid,
        "fluctuation_entropy": shape.entropy(fluctuation),
    }


def _analyse(signal: np.ndarray, limits: tuple[float, float]) -> _Section:
    onsets, onset_rate = np.diff(pulse.gammatone_envelopes(signal, RATE, 10).sum(axis=0)), RATE / pulse.ENVELOPE_STEP
    changes, change_rate = np.diff(pulse.spectral_powers(signal, RATE)), pulse.SPECTRAL_RATE
    by_band, hertz = pulse.fluctuation(pulse.bark_levels(signal, RATE))
    return _Section(
        *_periodicity(onsets, onset_rate, limits),
        clarity=_periodicity(changes, change_rate, _USUAL)[0].max(),
        fluctuation=by_band.sum(axis=0),
        hertz=hertz,
        frame_tempi=pulse.tempi(*_periodicity(onsets, onset_rate, limits, pulse.TEMPO_FRAME), 1)[:, 0],
        frame_clarities=_periodicity(changes, change_rate, _USUAL, pulse.CLARITY_FRAME)[0].max(axis=-1),
    )


def _periodicity(
    curve: np.ndarray, rate: float, limits: tuple[float, float], frame: tuple[float, float] | None = None
) -> tuple[np.ndarray, np.ndarray]:
    if frame:
        size = min(int(frame[0] * rate), len(curve))
        curve = cut(curve, frame_starts(len(curve), size, frame[0] * frame[1] * rate), size)
    return pulse.periodicity(curve, rate, *limits)


RHYTHM = FeatureSet(
    name="rhythm",
    version=2,
    summary="Tempo, pulse clarity and fluctuation",
    source="Lartillot and Toiviainen 2007; Pampalk et al. 2002",
    columns=(
        Column("tempo", "BPM", "Tempo of the whole clip by autocorrelation; beat_bpm is more often right"),
        *summary_columns("tempo", "BPM", "Tempo over frames of 3 s"),
        Column("pulse_clarity", "-1 to 1", "The autocorrelation's highest peak"),
        *summary_columns("pulse_clarity", "-1 to 1", "Pulse clarity over frames of 5 s"),
        Column("fluctuation_peak", "Hz", "The strongest modulation of the Bark bands' levels"),
        Column("fluctuation_max", "dB", "Its strength"),
        Column("fluctuation_mean", "dB", "Mean strength from 0 to 10 Hz"),
        Column("fluctuation_centroid", "Hz", "Centroid of the modulation spectrum"),
        Column("fluctuation_entropy", "0 to 1", "Entropy of the modulation spectrum"),
    ),
    compute=_compute,
    settings=settings_of("tempo"),
    rates=(RATE,),
)
