"""What `asvd duplicates` knows a recording by."""

import hashlib

from ..audio.decoders.base import full_scale
from ..audio.excerpt import Excerpt
from ..errors import Undefined
from ..fingerprint.code import RATE, encode
from .base import ABSENT, Clip, Column, FeatureSet, Values
from .shared.band_powers import fingerprint_powers, fingerprint_powers_in_steps
from .shared.one_clip import result_of


def _compute(clip: Clip) -> Values:
    try:
        code = encode(result_of(fingerprint_powers, clip).T)
    except Undefined as reason:
        return {"code": reason, "digest": _digest(clip.excerpt)}
    return {"code": code, "digest": ABSENT}


def _digest(excerpt: Excerpt) -> str:
    """A digest of the samples of all channels, which neither tags nor a lossless format change."""
    hasher = hashlib.blake2b(f"{excerpt.rate} {excerpt.recording.channels}".encode(), digest_size=12)
    for frames in excerpt.recording.read(excerpt.start, excerpt.length):
        hasher.update((frames.astype("<f4") * full_scale(frames)).tobytes())
    return hasher.hexdigest()


FINGERPRINT = FeatureSet(
    name="fingerprint",
    version=2,
    summary="What copies of a recording have in common, whatever their encoding",
    source="this project",
    columns=(
        Column("code", "text", "A character for each 40 ms", "text", descriptor=False),
        Column("digest", "text", "A digest of the samples, only where there is no code", "text", descriptor=False),
    ),
    compute=_compute,
    rates=(RATE,),
    front_ends=(fingerprint_powers,),
    pools_whole_file=True,
    read_in_steps=fingerprint_powers_in_steps,
)
