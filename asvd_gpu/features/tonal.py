"""Key, and how clear and how major the music is."""

import collections

import numpy as np

from ..dsp import chroma, keys
from ..dsp.frames import frame_starts
from ..dsp.spectrum import flux
from ..errors import Undefined
from ..settings import settings_of
from .base import Clip, Column, FeatureSet, Values, Window, summarise, summary_columns
from .shared.notes import note_strengths
from .shared.short_frames import RATE
from .shared.tonal import Partials, partials, partials_and_maxima

_SECONDS, _HOP = keys.KEY_FRAME
_SIZE = int(_SECONDS * RATE)


def _compute(clip: Clip) -> Values:
    if clip.seconds < _SECONDS:
        raise Undefined("the clip is too short: one frame takes 1 s")
    method = clip.settings.key_method
    frames, whole = _peak_chroma(clip) if method == "peaks" else _toolbox_chroma(clip)
    overall = keys.key_strengths(whole, method)
    if np.isnan(overall).any():
        raise Undefined("no pitch stands out")
    frames = chroma.scaled_to_one(frames)
    strengths = keys.key_strengths(frames, method)
    best = int(overall.argmax())
    key = {
        "key": keys.KEYS[best],
        "camelot": keys.camelot(best),
        "key_clarity": overall.max(),
        "key_mode": keys.mode(overall),
    }
    key |= summarise({"clarity": strengths.max(axis=1), "mode": keys.mode(strengths)})
    if not _has_three_classes(partials(clip), clip.seconds):
        key = dict.fromkeys(key, Undefined("there is no key: fewer than three pitch classes sound"))
    return key | summarise({"change": flux(frames)} | {f"chroma_{at}": values for at, values in enumerate(frames.T)})


def _has_three_classes(found: Partials, seconds: float) -> bool:
    """Whether three pitch classes each stand out in 2% of the frames.

    The first and the last frame are half padding, and do not count.
    """
    is_whole = (found.strong_frames > 0) & (found.strong_frames < len(found.fine_chroma) - 1)
    least = max(0.02 * seconds / chroma.PEAK_HOP_SECONDS, 2)
    return chroma.has_three_classes(found.strong_frames[is_whole], found.strong_frequencies[is_whole], least)


def _peak_chroma(clip: Clip) -> tuple[np.ndarray, np.ndarray]:
    fine = chroma.tuned_chroma(partials(clip).fine_chroma)
    starts = frame_starts(round(clip.seconds * RATE), _SIZE, _HOP * _SIZE) / RATE
    return chroma.pooled(fine, starts, _SECONDS), fine.mean(axis=0)


def _toolbox_chroma(clip: Clip) -> tuple[np.ndarray, np.ndarray]:
    frames = chroma.wrapped(*note_strengths(clip, keys.KEY_FRAME))
    return frames, frames.mean(axis=0)


def _pool(windows: list[Window]) -> Values:
    """The key that lasts longest. A window counts for more, the clearer its key is."""
    votes: dict[str, float] = collections.defaultdict(float)
    for values, seconds, _ in windows:
        if values["key"]:
            votes[values["key"]] += seconds * (1 + values["key_clarity"])
    if not votes:
        return {}
    key = max(votes, key=votes.__getitem__)
    return {"key": key, "camelot": keys.camelot(keys.KEYS.index(key))}


TONAL = FeatureSet(
    name="tonal",
    version=3,
    summary="Key and chroma, overall and over frames of 1 s",
    source="Lartillot and Toiviainen 2007; Gómez 2006",
    columns=(
        Column("key", "", "The best of the 24 keys, such as C# minor", "text", descriptor=False),
        Column("key_clarity", "-1 to 1", "That key's correlation with the whole clip's chroma"),
        Column("key_mode", "", "The best major key's correlation less the best minor one's"),
        *summary_columns("clarity", "-1 to 1", "Key clarity"),
        *summary_columns("mode", "", "Mode"),
        *summary_columns("change", "", "Distance between successive chroma vectors"),
        *(
            column
            for number, name in enumerate(chroma.PITCH_CLASSES)
            for column in summary_columns(f"chroma_{number}", "0 to 1", f"Chroma of {name}")
        ),
        Column("camelot", "", "The key on the Camelot wheel, such as 12A", "text", descriptor=False),
    ),
    compute=_compute,
    settings=settings_of("key"),
    rates=(chroma.PEAK_RATE, RATE),
    front_ends=(partials_and_maxima,),
    pool=_pool,
)
