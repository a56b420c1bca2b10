"""What `asvd duplicates` knows a recording by."""

import numpy as np

from ..fingerprint.code import RATE, encode
from .base import Clip, Column, FeatureSet, Values
from .shared.band_powers import fingerprint_powers
from .shared.one_clip import result_of


def _compute(clip: Clip) -> Values:
    return {"code": encode(np.ascontiguousarray(result_of(fingerprint_powers, clip).T, np.float64))}


FINGERPRINT = FeatureSet(
    name="fingerprint",
    version=1,
    summary="What copies of a recording have in common, whatever their encoding",
    source="this project",
    columns=(Column("code", "text", "A character for each 40 ms, of 36 s at most", "text", descriptor=False),),
    compute=_compute,
    rates=(RATE,),
    front_ends=(fingerprint_powers,),
    pools_whole_file=True,
)
