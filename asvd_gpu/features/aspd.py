"""Melo's 18 comparison descriptors, as Essentia computes them."""

from ..dsp.bands import cosine_basis
from ..dsp.dynamics import dynamic_complexity, energy
from ..errors import Undefined
from .base import Clip, Column, FeatureSet, Values
from .shared.aspd import BANDS, SIZE, FrameSums, frame_sums
from .shared.onsets import RATE, onset_times

_RANKS = range(13)


def _compute(clip: Clip) -> Values:
    if clip.seconds * RATE < SIZE:
        raise Undefined("the clip is too short: one frame takes 46 ms")
    complexity = dynamic_complexity(clip.blocks(RATE), RATE)
    return {
        **_frame_means(frame_sums(clip)),
        "onset_rate": len(onset_times(clip)) / clip.seconds,
        "loudness": sum(map(energy, clip.blocks(RATE))) ** 0.67,
        "dynamic_complexity": Undefined("dynamic complexity needs 0.2 s above -100 dB")
        if complexity is None
        else complexity,
    }


def _frame_means(sums: FrameSums) -> Values:
    coefficients = sums.levels / sums.frames @ cosine_basis(BANDS, _RANKS)
    means = {f"mfcc_{number}": coefficients[number] for number in _RANKS}
    return means | {"flux": sums.flux / sums.frames, "zcr": sums.sign_changes / sums.frames / SIZE}


ASPD = FeatureSet(
    name="aspd",
    version=2,
    summary="The signal-processing descriptors that ASVD is compared with",
    source="Melo et al. 2020, after Essentia",
    columns=(
        *(Column(f"mfcc_{number}", "dB", f"Mean of mel-frequency cepstral coefficient {number}") for number in _RANKS),
        Column("flux", "amplitude", "Mean distance between successive spectra"),
        Column("zcr", "per sample", "Mean zero-crossing rate at 44.1 kHz"),
        Column("onset_rate", "per second", "Onsets by high-frequency content and complex domain"),
        Column("loudness", "", "Energy to the power 0.67; grows with length"),
        Column("dynamic_complexity", "dB", "Mean distance from the overall level"),
    ),
    compute=_compute,
    rates=(RATE,),
)
