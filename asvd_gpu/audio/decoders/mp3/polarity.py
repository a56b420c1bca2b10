"""A quick look at whether an MP3's channels may cancel. The reader itself never decodes more than their mean."""

import numpy as np

from . import huffman, scale_factors

_FRAMES_SEEN = 24
_LINES_SEEN = 64
# Of the channels' power, the mean keeps a half if they are unrelated. `mixing` warns at a twentieth; this is far above
# that, since the scale factors are left out here.
_SUSPECT_BELOW = 0.3


def may_cancel(granules: np.ndarray, main_data: np.ndarray) -> bool:
    """Whether the low lines of some frames are mostly opposite in the two channels. `granules` has whole frames."""
    if granules.shape[1] == 1:
        return False
    frames = granules.view(np.uint8).reshape(len(granules) // 2, -1)  # Bytes are copied faster than records.
    sampled = frames[:: max(len(frames) // _FRAMES_SEEN, 1)].copy().view(granules.dtype).reshape(-1, 2)
    sampled["is_unneeded"] = False
    scale_factors.read_scale_factors(sampled, main_data)
    lines = huffman.decode_lines(sampled, main_data, (_LINES_SEEN,) * 3)[..., :_LINES_SEEN]
    products = (lines @ lines.swapaxes(1, 2)).astype(float)
    gains = 2 ** (sampled["global_gain"] / 4) * sampled["is_alike"][:, :1]
    first, mixed, _, second = (products * gains[:, :, None] * gains[:, None, :]).reshape(-1, 4).T
    mid = np.where(sampled["ms_stereo"][:, 0], first, (first + second) / 2 + mixed)
    return bool(mid.sum() < _SUSPECT_BELOW * (first + second).sum())
