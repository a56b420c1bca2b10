"""What MIRtoolbox's `mirfeatures` has beyond the sets timbre, tonal and rhythm."""

from typing import Any

from ..dsp import chroma, events, pulse
from ..dsp.bands import delta
from ..dsp.frames import joined, sections
from ..dsp.spectrum import flux
from ..errors import Undefined
from .base import Clip, Column, FeatureSet, Values, summarise, summary_columns
from .shared.notes import note_strengths
from .shared.short_frames import COEFFICIENTS, RATE, mfccs

_SECTION_SECONDS = 30
_NOTE_FRAME = (chroma.CHROMA_FRAME[0], 0.5)  # The operator's hop would take ten times as long, for the same summary.
_CIRCLES = [name.replace(" ", "_") for name in chroma.CIRCLES]
_SERIES = (
    ("attack_time", "s", "How long an event's steep rise lasts"),
    ("attack_slope", "per second", "How steep it is"),
    ("chroma_peak", "MIDI note", "The strongest note in 200 ms"),
    ("chroma_centroid", "MIDI note", "Centroid of the notes' strengths"),
    ("hcdf", "", "Harmonic change between frames of 743 ms"),
    *((f"centroid_{name}", "", f"Tonal centroid, {name.replace('_', ' ')}") for name in _CIRCLES),
)
_ORDERS = {"delta": "Slope", "delta2": "Curvature"}


def _compute(clip: Clip) -> Values:
    if clip.seconds < 1:
        raise Undefined("the clip is too short: harmonic change takes 1 s")
    count = 0
    attacks = []
    for signal in sections(clip.blocks(RATE), _SECTION_SECONDS * RATE):
        count += int(events.event_mask(pulse.spectral_powers(signal, RATE, clip.operations)).sum())
        attacks.append(events.attacks(signal, RATE))
    notes, numbers = note_strengths(clip, _NOTE_FRAME)
    notes = notes[notes.any(axis=1)]
    classes = chroma.wrapped(*note_strengths(clip, chroma.CENTROID_FRAME))
    centroids = chroma.tonal_centroid(chroma.scaled_to_one(classes))
    series = {
        "attack_time": joined(each.seconds for each in attacks),
        "attack_slope": joined(each.slopes for each in attacks),
        "chroma_peak": numbers[notes.argmax(axis=1)],
        "chroma_centroid": notes @ numbers / notes.sum(axis=1),
        "hcdf": flux(centroids),
        **{f"centroid_{name}": values for name, values in zip(_CIRCLES, centroids.T)},
    }
    values: dict[str, Any] = {"event_density": count / clip.seconds} | summarise(series)
    slopes = mfccs(clip)
    for order in _ORDERS:
        slopes = delta(slopes)
        values |= {
            f"{order}_{number}_std": each for number, each in zip(COEFFICIENTS, slopes.std(axis=0, ddof=1, dtype=float))
        }
    return values


MIRFEATURES = FeatureSet(
    name="mirfeatures",
    version=2,
    summary="Events, attacks, harmonic change and the changes of the MFCCs",
    source="Lartillot and Toiviainen 2007; Harte et al. 2006",
    columns=(
        Column("event_density", "per second", "Peaks of the power"),
        *(column for series in _SERIES for column in summary_columns(*series)),
        # Their means only compare a clip's two ends.
        *(
            Column(f"{order}_{number}_std", "", f"{meaning} of MFCC {number} over time: deviation")
            for order, meaning in _ORDERS.items()
            for number in COEFFICIENTS
        ),
    ),
    compute=_compute,
    rates=(RATE,),
)
