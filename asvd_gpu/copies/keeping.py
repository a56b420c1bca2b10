"""Which of two copies of a recording is the better one to keep."""

import math
from collections.abc import Callable

import numpy as np

from .inspection import Inspection
from .reading import BAND_HERTZ, LOW_BANDS

_MONO_BELOW_DB = -35
_WIDER_DB = 6
_LOPSIDED_BELOW = 0.01  # One channel's power over the other's.
_HIGHER_BIT_RATE = 1.05
_SAME_LEVEL_DB = 0.01
_DITHER_DB = -108  # A band's level with 16 bits and plain dither is 5 to 8 dB lower.
_APART_DB = 10
_EDGE_BANDS = 3
_EQUAL_WITHIN_DB = 2.5
_EVEN_WITHIN_DB = 3.5


def advantage(first: Inspection, second: Inspection) -> tuple[int, str]:
    """1 if the first file is the better one and -1 if the second is, with the reason; 0 for equals."""
    for criterion in _CRITERIA:
        if reason := criterion(first, second):
            return 1, reason
        if reason := criterion(second, first):
            return -1, reason
    return 0, ""


# Each criterion says why the file is clearly better than its rival, if it is.


def _whole(file: Inspection, rival: Inspection) -> str | None:
    return "not damaged" if rival.is_damaged and not file.is_damaged else None


def _stereo(file: Inspection, rival: Inspection) -> str | None:
    if _width_db(file) > _width_db(rival) + _WIDER_DB:
        return "stereo"
    return "sound on both sides" if _is_one_sided(rival) and not _is_one_sided(file) else None


def _not_coarse(file: Inspection, rival: Inspection) -> str | None:
    return "more than 8 bits" if file.bits > rival.bits == 8 else None


def _less_clipped(file: Inspection, rival: Inspection) -> str | None:
    if rival.is_clipped_from(file):
        return f"less clipping ({file.clipping:.1%} against {rival.clipping:.1%})"
    return None


def _more_treble(file: Inspection, rival: Inspection) -> str | None:
    band, is_noise = _first_excess(file, rival)
    return f"wider bandwidth (past {band * BAND_HERTZ / 1000:g} kHz)" if band and not is_noise else None


def _lossless(file: Inspection, rival: Inspection) -> str | None:
    return "lossless" if file.is_lossless and not rival.is_lossless else None


def _less_noise(file: Inspection, rival: Inspection) -> str | None:
    # Of two encodings, the poorer one also drops more of its master's noise.
    return "less noise" if file.is_lossless and _first_excess(rival, file)[1] else None


def _higher_bit_rate(file: Inspection, rival: Inspection) -> str | None:
    if not file.is_lossless and file.bit_rate > _HIGHER_BIT_RATE * rival.bit_rate > 0:
        return f"higher bit rate ({file.bit_rate / 1000:.0f} kbit/s against {rival.bit_rate / 1000:.0f})"
    return None


def _more_bits(file: Inspection, rival: Inspection) -> str | None:
    # A decoder also gives more than 16 bits, but then the codec has moved the levels.
    is_rounded = np.allclose(file.levels[:LOW_BANDS], rival.levels[:LOW_BANDS], rtol=0, atol=_SAME_LEVEL_DB)
    return "more than 16 bits" if file.bits > rival.bits and is_rounded else None


def _tagged(file: Inspection, rival: Inspection) -> str | None:
    return "tagged" if file.has_tags and not rival.has_tags else None


# Rounding and clipping come before the bandwidth, since their distortion widens that.
_CRITERIA: tuple[Callable[[Inspection, Inspection], str | None], ...] = (
    _whole,
    _stereo,
    _not_coarse,
    _less_clipped,
    _more_treble,
    _lossless,
    _less_noise,
    _higher_bit_rate,
    _more_bits,
    _tagged,
)


def _width_db(file: Inspection) -> float:
    """How strong the second of the channels' independent signals is beside the first."""
    *_, second, first = np.r_[0, np.linalg.eigvalsh(file.covariances)]
    return 10 * np.log10(max(second / first if first else 0, 10 ** (_MONO_BELOW_DB / 10)))


def _is_one_sided(file: Inspection) -> bool:
    powers = np.diag(file.covariances)
    return len(powers) == 2 and powers.min() < _LOPSIDED_BELOW * powers.max()


def _spread(file: Inspection, rival: Inspection, band: int) -> float:
    """To how many times the frequency of the rival's last band a codec or a resampler may have spread the sound."""
    if file.codec == "opus":
        return 1.3  # It fills whole bands of its own, such as that from 15.6 to 20 kHz.
    if (band + 1) * BAND_HERTZ > rival.rate / 2:
        return 1.2
    return 1 if file.is_lossless else 1.05


def _first_excess(file: Inspection, rival: Inspection) -> tuple[int, bool]:
    """The band in which the spectra first part, and whether only noise parts them; 0 unless `file` is the higher."""
    gain = np.median(file.levels[:LOW_BANDS] - rival.levels[:LOW_BANDS])
    floor = _DITHER_DB + max(gain, 0)
    levels = np.maximum(file.levels, floor)
    excess = levels - np.maximum(rival.levels + gain, floor)
    excess[:LOW_BANDS] = 0
    band = int(np.argmax(np.abs(excess) > _APART_DB))
    reach = math.ceil(band * _spread(file, rival, band))
    if excess[band] <= 0 or excess[band : reach + 1].min() < _APART_DB / 2:
        return 0, False
    # Hiss that both have up to a sudden edge belongs to the recording.
    before = slice(band - _EDGE_BANDS, band)
    is_even = np.abs(levels[before] - levels[band]) < _EVEN_WITHIN_DB
    is_shared_hiss = file.is_steady[before] & is_even & (excess[before] < _EQUAL_WITHIN_DB)
    return band, bool(file.is_steady[band] and not is_shared_hiss.any())
