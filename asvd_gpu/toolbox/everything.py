"""All that `mirfeatures` gives, in one call."""

from ..dsp.keys import KEY_FRAME
from .curves import centroid, entropy, flatness, kurtosis, peaks, skewness, spread
from .events import attack_slope, attack_time, event_density
from .operator import operator
from .result import Result
from .rhythm import fluctuation, tempo
from .signals import audio
from .spectra import spectrum
from .timbre import brightness, flux, irregularity, low_energy, mfcc, rms, rolloff, roughness, zero_crossings
from .tonal import chromagram, hcdf, key_clarity, key_strength, mode


@operator
def features(source: Result) -> dict[str, Result]:
    """The results of 29 operators, each over its usual frames, for audio that is scaled to an RMS of 1.

    Args:
        source: A file, a folder, samples, or an earlier result that is whole audio in one channel.
        sample_rate: The rate in Hz, if `source` is bare samples.

    Returns:
        A dictionary of results. Its keys are the names of the operators, and `fluctuation_peak`,
        `fluctuation_centroid`, `rolloff_85`, `rolloff_95`, `delta_mfcc`, `delta_delta_mfcc`, `chromagram_peak` and
        `chromagram_centroid`. The last two are MIDI notes.

    References:
        `mirfeatures` in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> clicks = np.tile(np.exp(-np.arange(11025) / 200) * np.sin(np.arange(11025)), 16)  # 120 BPM
        >>> tb.features(clicks, 22050)["delta_mfcc"]
        <delta mfcc: 315 frame (s) x 13 coefficient>
    """
    sound = audio(source, normalise=True)
    spectra = spectrum(sound, frame=True)
    levels = rms(sound, frame=True)
    modulation = fluctuation(sound, summary=True)
    notes = chromagram(sound, wrap=False, frame=True)
    coefficients = mfcc(spectra)
    keys = key_strength(sound, frame=KEY_FRAME)
    of_spectra = centroid, brightness, spread, skewness, kurtosis, entropy, flatness, roughness, irregularity, flux
    return {
        "rms": levels,
        "low_energy": low_energy(levels),
        "fluctuation_peak": peaks(modulation, count=1),
        "fluctuation_centroid": centroid(modulation),
        "tempo": tempo(sound, frame=True),
        "event_density": event_density(sound),
        "attack_time": attack_time(sound),
        "attack_slope": attack_slope(sound),
        **{each.__name__: each(spectra) for each in of_spectra},
        "rolloff_85": rolloff(spectra),
        "rolloff_95": rolloff(spectra, share=0.95),
        "mfcc": coefficients,
        "delta_mfcc": mfcc(coefficients, delta=1),
        "delta_delta_mfcc": mfcc(coefficients, delta=2),
        "zero_crossings": zero_crossings(sound, frame=True),
        "chromagram_peak": peaks(notes, count=1),
        "chromagram_centroid": centroid(notes),
        "key_clarity": key_clarity(keys),
        "mode": mode(keys),
        "hcdf": hcdf(sound),
    }
