"""A quick look at whether an MP3's channels may cancel. The reader itself never decodes more than their mean."""

import numpy as np

from . import huffman, scale_factors, stereo
from .bands import Bands

_FRAMES_SEEN = 24
_LINES_SEEN = 64
# Of the channels' power, the mean keeps a half if they are unrelated. `mixing` warns at a twentieth; this is far above
# that, since only a sample is seen here.
_SUSPECT_BELOW = 0.3


def may_cancel(granules: np.ndarray, main_data: np.ndarray, bands: Bands) -> bool:
    """Whether the low lines of some frames are mostly opposite in the two channels. `granules` has whole frames."""
    if granules.shape[1] == 1:
        return False
    frames = granules.view(np.uint8).reshape(len(granules) // 2, -1)  # Bytes are copied faster than records.
    sampled = frames[:: max(len(frames) // _FRAMES_SEEN, 1)].copy().view(granules.dtype).reshape(-1, 2)
    is_mid_and_side = sampled["ms_stereo"][:, 0] != 0
    is_comparable = sampled["is_alike"][:, 0] != 0
    lines = _low_lines(sampled, main_data, bands)
    first, mixed, _, second = (lines @ lines.swapaxes(1, 2)).reshape(-1, 4).T
    mid = np.where(is_mid_and_side, first, (first + second) / 2 + mixed)
    return bool(mid[is_comparable].sum() < _SUSPECT_BELOW * (first + second)[is_comparable].sum())


def _low_lines(granules: np.ndarray, main_data: np.ndarray, bands: Bands) -> np.ndarray:
    """Return the requantised low lines of both channels as they are coded. The granules' flags are overwritten."""
    needed = (_LINES_SEEN,) * 3
    granules["is_unneeded"] = False
    factors = scale_factors.read_scale_factors(granules, main_data)
    lines = huffman.decode_lines(granules, main_data, needed)
    # Passed as a mono granule, each channel gets its gains and is mixed with nothing.
    granules["ms_stereo"] = False
    granules["is_alike"] = True
    count = granules.size
    stereo.mix(granules.reshape(count, 1), factors.reshape(count, 1, -1), lines.reshape(count, 1, -1), bands, needed)
    return lines[..., :_LINES_SEEN].astype(np.float64)
