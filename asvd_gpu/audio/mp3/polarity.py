"""A quick look at whether an MP3's channels may cancel. The reader itself never decodes more than their mean."""

import numpy as np

from . import huffman, scale_factors

_FRAMES_SEEN, _LINES_SEEN = 24, 64
# Of the channels' power, the mean keeps a half if they are unrelated. `mixing` warns at a twentieth; this is far above
# that, since the scale factors are left out here.
_SUSPECT_BELOW = 0.3


def may_cancel(granules: np.ndarray, main_data: np.ndarray) -> bool:
    """Whether the low lines of some frames are mostly opposite in the two channels. `granules` has whole frames."""
    if granules.shape[1] == 1:
        return False
    frames = granules.reshape(-1, 4)
    some = frames[:: max(len(frames) // _FRAMES_SEEN, 1)].copy().reshape(-1, 2)
    some["is_unneeded"] = False
    scale_factors.read_scale_factors(some, main_data)
    lines = huffman.decode_lines(some, main_data, (_LINES_SEEN,) * 3)[..., :_LINES_SEEN]
    spectra = lines * 2 ** ((some["global_gain"][..., None] - 210.0) / 4)
    first, second = spectra[some["is_alike"][:, 0]].swapaxes(0, 1)
    mid = np.where(some["ms_stereo"][some["is_alike"][:, 0], :1], first, (first + second) * np.sqrt(0.5))
    return bool(np.vdot(mid, mid) < _SUSPECT_BELOW * (np.vdot(first, first) + np.vdot(second, second)))
