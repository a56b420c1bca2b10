"""What `asvd duplicates` knows a recording by."""

from ..fingerprint.code import RATE, fingerprint
from .base import Clip, Column, FeatureSet, Values


def _compute(clip: Clip) -> Values:
    return {"code": fingerprint(clip.blocks(RATE))}


FINGERPRINT = FeatureSet(
    name="fingerprint",
    version=1,
    summary="What copies of a recording have in common, whatever their encoding",
    source="this project",
    columns=(Column("code", "text", "A character for each 40 ms, of 36 s at most", "text", descriptor=False),),
    compute=_compute,
    rates=(RATE,),
)
