"""MIRtoolbox's tempo, pulse clarity and fluctuation."""

import numpy as np

from ..dsp import pulse, shape
from ..dsp.operations import Operations
from ..errors import Undefined
from ..settings import settings_of
from .base import Clip, Column, FeatureSet, Values, Window, summarise, summary_columns
from .shared.metres import NO_TEMPO, STEADY, pulse_correlations, pulsing_sections
from .shared.one_clip import result_of
from .shared.pooling import at_main_tempo, median_of
from .shared.pulse_curves import change_counts, is_steady, local_flatnesses, pulse_curves
from .shared.rhythm import ONSET_RATE, RhythmSection, rhythm_sections
from .shared.short_frames import RATE


def _compute(clip: Clip) -> Values:
    if clip.seconds < pulse.TEMPO_FRAME[0]:
        raise Undefined("the clip is too short: one frame takes 3 s")
    if is_steady(clip):
        raise Undefined(STEADY)
    parts = [section for section in result_of(rhythm_sections, clip) if section.has_sound[0]]
    return _finish(parts, clip.operations, has_pulse=any(pulsing_sections(clip)))


def _finish(parts: list[RhythmSection], operations: Operations, has_pulse: bool) -> Values:
    """The values of a clip's sections, which are averaged. Their frames are pooled."""
    first_lag = parts[0].first_lag
    frequencies = parts[0].frequencies
    fluctuation = np.mean([part.fluctuation for part in parts], axis=0)
    tempi = summarise({"tempo": 60 * ONSET_RATE / np.concatenate([part.frame_lags for part in parts])})
    strengths = np.mean([part.periodicity for part in parts], axis=0)
    tempi["tempo"] = 60 * ONSET_RATE / operations.strongest_lags(strengths, first_lag)[0]
    return {
        **(tempi if has_pulse else dict.fromkeys(tempi, Undefined(NO_TEMPO))),
        **summarise({"pulse_clarity": np.concatenate([part.frame_clarities for part in parts])}),
        "pulse_clarity": np.mean([part.clarity for part in parts]),
        "fluctuation_peak": frequencies[fluctuation.argmax()],
        "fluctuation_max": fluctuation.max(),
        "fluctuation_mean": fluctuation.mean(),
        "fluctuation_centroid": fluctuation @ frequencies / fluctuation.sum(),
        "fluctuation_entropy": shape.entropy(fluctuation),
    }


def _pool(windows: list[Window]) -> Values:
    return {"tempo": median_of(at_main_tempo(windows, "tempo"), "tempo")}


RHYTHM = FeatureSet(
    name="rhythm",
    version=4,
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
    front_ends=(change_counts, local_flatnesses, pulse_curves, pulse_correlations, rhythm_sections),
    pool=_pool,
)
