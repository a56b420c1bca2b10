"""Sections of steady timbre, and how the clip resembles itself."""

from typing import NamedTuple

import numpy as np

from ..dsp.novelty import KERNEL, SEGMENT_FRAME, borders, chance_novelty, check_kernel, novelty, similarity
from ..errors import AsvdError, Undefined
from .base import Clip, Column, FeatureSet, Values, summarise, summary_columns
from .shared.short_frames import RATE, mfccs, mfccs_and_maxima

_FRAME_SECONDS = SEGMENT_FRAME[0]


class Sections(NamedTuple):
    """A clip's novelty curve, the times of its sections' edges, and each section's mean features."""

    novelty: np.ndarray
    edges: np.ndarray
    """In seconds, from 0 to the clip's length."""
    means: np.ndarray
    """Each section's mean MFCCs."""


def find_sections(clip: Clip, kernel: int = KERNEL, contrast: float = 0.1) -> Sections:
    check_kernel(kernel)
    if not 0 <= contrast <= 1:
        raise AsvdError(f"the contrast must be from 0 to 1, not {contrast}")
    vectors = mfccs(clip)[::2]  # Frames that do not overlap.
    curve = novelty(vectors, kernel)
    starts = borders(curve, contrast, chance_novelty(vectors, kernel))
    means = np.array([section.mean(axis=0) for section in np.split(vectors, starts)])
    return Sections(curve, np.r_[0, starts * _FRAME_SECONDS, clip.seconds], means)


def _compute(clip: Clip) -> Values:
    if clip.seconds < 1:
        raise Undefined("the clip is too short: sections need 1 s")
    found = find_sections(clip)
    count = len(found.means)
    lengths = np.diff(found.edges)
    between = similarity(found.means)[np.triu_indices(count, 1)]
    return summarise({"novelty": found.novelty}) | {
        "novelty_max": found.novelty.max(),
        "sections": count,
        "section_length_mean": lengths.mean(),
        "section_length_std": lengths.std(),
        "section_similarity": between.mean() if count > 1 else Undefined("one section has none to resemble"),
    }


STRUCTURE = FeatureSet(
    name="structure",
    version=2,
    summary="Novelty of timbre, and the sections between its peaks",
    source="Lartillot and Toiviainen 2007; Foote 2000",
    columns=(
        *summary_columns("novelty", "", "Novelty of the MFCCs"),
        Column("novelty_max", "", "The sharpest change"),
        Column("sections", "count", "Number of sections", "int"),
        *summary_columns("section_length", "s", "Length of the sections"),
        Column("section_similarity", "-1 to 1", "Mean cosine similarity between the sections' mean MFCCs"),
    ),
    compute=_compute,
    rates=(RATE,),
    front_ends=(mfccs_and_maxima,),
)
