"""The loudness envelope behind the visibility graph, which also shows where a clip pauses."""

import numpy as np

from ...dsp.envelope import BOX, RATE, box_deviations, floored, max_boxes
from ..base import Clip, shared


@shared
def envelope(clip: Clip) -> np.ndarray:
    """The standard deviation of the samples in each box of about 10 ms."""
    return floored(box_deviations(clip.blocks(RATE), BOX)[: max_boxes(clip.excerpt.seconds)])
