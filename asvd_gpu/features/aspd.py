"""Melo's 18 comparison descriptors, as Essentia computes them."""

import numpy as np

from ..dsp.bands import cosine_basis, htk_mel_bands
from ..dsp.dynamics import dynamic_complexity, energy, sign_changes
from ..dsp.frames import padded, spans
from ..dsp.spectrum import flux, frame_window, transform
from ..errors import Undefined
from .base import Clip, Column, FeatureSet, Values
from .front_ends.onsets import RATE, onset_times

_SIZE, _HOP, _BANDS, _RANKS = 2048, 1024, 40, range(13)


def _compute(clip: Clip) -> Values:
    if clip.seconds * RATE < _SIZE:
        raise Undefined("the clip is too short: one frame takes 46 ms")
    complexity = dynamic_complexity(clip.blocks(RATE), RATE)
    return {
        **_frame_means(clip),
        "onset_rate": len(onset_times(clip)) / clip.seconds,
        "loudness": sum(map(energy, clip.blocks(RATE))) ** 0.67,
        "dynamic_complexity": Undefined("dynamic complexity needs 0.2 s above -100 dB")
        if complexity is None
        else complexity,
    }


def _frame_means(clip: Clip) -> Values:
    mel_bands = htk_mel_bands(_SIZE, RATE, _BANDS, 11000)
    levels = np.zeros(_BANDS)
    previous = np.zeros((1, _SIZE // 2 + 1), np.float32)
    total_flux = crossings = count = 0.0
    # The first frame is centred on the first sample, and the last at or after the end.
    for samples, starts in spans(padded(clip.blocks(RATE), _SIZE // 2, _SIZE // 2 + _HOP - 1), _SIZE, _HOP):
        magnitudes = np.abs(transform(samples, starts, frame_window("hann", _SIZE, 2)))
        levels += 20 * np.log10(np.maximum(mel_bands(magnitudes**2), 1e-10)).sum(axis=0, dtype=np.float64)
        total_flux += flux(np.concatenate([previous, magnitudes])).sum(dtype=np.float64)
        crossings += sign_changes(samples, starts, _SIZE)
        count += len(starts)
        previous = magnitudes[-1:]
    coefficients = levels / count @ cosine_basis(_BANDS, _RANKS)
    means = {f"mfcc_{rank}": coefficients[rank] for rank in _RANKS}
    return means | {"flux": total_flux / count, "zcr": crossings / count / _SIZE}


ASPD = FeatureSet(
    name="aspd",
    version=1,
    summary="The signal-processing descriptors that ASVD is compared with",
    source="Melo et al. 2020, after Essentia",
    columns=(
        *(Column(f"mfcc_{rank}", "dB", f"Mean of mel-frequency cepstral coefficient {rank}") for rank in _RANKS),
        Column("flux", "amplitude", "Mean distance between successive spectra"),
        Column("zcr", "per sample", "Mean zero-crossing rate at 44.1 kHz"),
        Column("onset_rate", "per second", "Onsets by high-frequency content and complex domain"),
        Column("loudness", "", "Energy to the power 0.67; grows with length"),
        Column("dynamic_complexity", "dB", "Mean distance from the overall level"),
    ),
    compute=_compute,
    rates=(RATE,),
)
