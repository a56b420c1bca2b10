# Written by scripts/write_stubs.py.
from collections.abc import Callable, Sequence
from typing import overload

from asvd_gpu.toolbox.curves import Peaks
from asvd_gpu.toolbox.extending import feature_set as feature_set
from asvd_gpu.toolbox.operator import One, Several
from asvd_gpu.toolbox.operator import operator as operator
from asvd_gpu.toolbox.result import Axis as Axis
from asvd_gpu.toolbox.result import Result as Result
from asvd_gpu.toolbox.result import Results as Results
from asvd_gpu.toolbox.signals import save as save
from asvd_gpu.toolbox.spectra import product as product

__all__ = [
    "Axis",
    "Result",
    "Results",
    "attack_slope",
    "attack_time",
    "audio",
    "autocorrelation",
    "beats",
    "brightness",
    "centroid",
    "cepstrum",
    "chromagram",
    "delay_embedding",
    "dfa",
    "entropy",
    "envelope",
    "event_density",
    "feature_set",
    "features",
    "filterbank",
    "flatness",
    "fluctuation",
    "flux",
    "frames",
    "hcdf",
    "histogram",
    "irregularity",
    "key",
    "key_clarity",
    "key_som",
    "key_strength",
    "kurtosis",
    "low_energy",
    "mfcc",
    "mode",
    "novelty",
    "onset_curve",
    "onsets",
    "operator",
    "peaks",
    "periodicity_histogram",
    "pitch",
    "product",
    "pulse_clarity",
    "recurrence_histogram",
    "recurrence_plot",
    "rms",
    "rolloff",
    "roughness",
    "save",
    "segment",
    "segment_similarity",
    "similarity_matrix",
    "skewness",
    "spectrum",
    "spread",
    "sum_channels",
    "tempo",
    "tonal_centroid",
    "zero_crossings",
]

@overload
def attack_slope(source: One, sample_rate: float | None = None) -> Result: ...
@overload
def attack_slope(source: Several, sample_rate: float | None = None) -> Results[Result]: ...
@overload
def attack_time(source: One, sample_rate: float | None = None) -> Result: ...
@overload
def attack_time(source: Several, sample_rate: float | None = None) -> Results[Result]: ...
@overload
def audio(
    source: One,
    sample_rate: float | None = None,
    *,
    offset: float | str = 0.0,
    duration: float | str = "all",
    rate: float | None = None,
    centre: bool = False,
    trim: bool = False,
    normalise: bool = False,
) -> Result: ...
@overload
def audio(
    source: Several,
    sample_rate: float | None = None,
    *,
    offset: float | str = 0.0,
    duration: float | str = "all",
    rate: float | None = None,
    centre: bool = False,
    trim: bool = False,
    normalise: bool = False,
) -> Results[Result]: ...
@overload
def autocorrelation(
    source: One,
    sample_rate: float | None = None,
    *,
    shortest: float = 0.0,
    longest: float | None = None,
    normalisation: str = "coefficient",
    window: str | None = None,
    boersma: bool | None = None,
    exponent: float | None = None,
    resonance: bool = False,
    enhanced: bool = False,
    frame: bool | float | tuple[float, float] | None = None,
) -> Result: ...
@overload
def autocorrelation(
    source: Several,
    sample_rate: float | None = None,
    *,
    shortest: float = 0.0,
    longest: float | None = None,
    normalisation: str = "coefficient",
    window: str | None = None,
    boersma: bool | None = None,
    exponent: float | None = None,
    resonance: bool = False,
    enhanced: bool = False,
    frame: bool | float | tuple[float, float] | None = None,
) -> Results[Result]: ...
@overload
def beats(source: One, sample_rate: float | None = None) -> Result: ...
@overload
def beats(source: Several, sample_rate: float | None = None) -> Results[Result]: ...
@overload
def brightness(
    source: One,
    sample_rate: float | None = None,
    *,
    cutoff: float = 1500.0,
    frame: bool | float | tuple[float, float] | None = None,
) -> Result: ...
@overload
def brightness(
    source: Several,
    sample_rate: float | None = None,
    *,
    cutoff: float = 1500.0,
    frame: bool | float | tuple[float, float] | None = None,
) -> Results[Result]: ...
@overload
def centroid(
    source: One, sample_rate: float | None = None, *, frame: bool | float | tuple[float, float] | None = None
) -> Result: ...
@overload
def centroid(
    source: Several, sample_rate: float | None = None, *, frame: bool | float | tuple[float, float] | None = None
) -> Results[Result]: ...
@overload
def cepstrum(
    source: One,
    sample_rate: float | None = None,
    *,
    shortest: float = 0.0002,
    longest: float = 0.05,
    frame: bool | float | tuple[float, float] | None = None,
) -> Result: ...
@overload
def cepstrum(
    source: Several,
    sample_rate: float | None = None,
    *,
    shortest: float = 0.0002,
    longest: float = 0.05,
    frame: bool | float | tuple[float, float] | None = None,
) -> Results[Result]: ...
@overload
def chromagram(
    source: One,
    sample_rate: float | None = None,
    *,
    method: str = "toolbox",
    db: float | None = None,
    wrap: bool = True,
    frame: bool | float | tuple[float, float] | None = None,
) -> Result: ...
@overload
def chromagram(
    source: Several,
    sample_rate: float | None = None,
    *,
    method: str = "toolbox",
    db: float | None = None,
    wrap: bool = True,
    frame: bool | float | tuple[float, float] | None = None,
) -> Results[Result]: ...
@overload
def delay_embedding(source: One, sample_rate: float | None = None, *, m: int = 12, tau: int = 7) -> Result: ...
@overload
def delay_embedding(
    source: Several, sample_rate: float | None = None, *, m: int = 12, tau: int = 7
) -> Results[Result]: ...
@overload
def dfa(source: One, sample_rate: float | None = None, *, exponents: bool = False) -> Result: ...
@overload
def dfa(source: Several, sample_rate: float | None = None, *, exponents: bool = False) -> Results[Result]: ...
@overload
def entropy(
    source: One, sample_rate: float | None = None, *, frame: bool | float | tuple[float, float] | None = None
) -> Result: ...
@overload
def entropy(
    source: Several, sample_rate: float | None = None, *, frame: bool | float | tuple[float, float] | None = None
) -> Results[Result]: ...
@overload
def envelope(
    source: One,
    sample_rate: float | None = None,
    *,
    method: str = "filter",
    time_constant: float = 0.02,
    step: int = 16,
    frame: bool | float | tuple[float, float] | None = None,
) -> Result: ...
@overload
def envelope(
    source: Several,
    sample_rate: float | None = None,
    *,
    method: str = "filter",
    time_constant: float = 0.02,
    step: int = 16,
    frame: bool | float | tuple[float, float] | None = None,
) -> Results[Result]: ...
@overload
def event_density(
    source: One, sample_rate: float | None = None, *, frame: bool | float | tuple[float, float] | None = None
) -> Result: ...
@overload
def event_density(
    source: Several, sample_rate: float | None = None, *, frame: bool | float | tuple[float, float] | None = None
) -> Results[Result]: ...
@overload
def features(source: One, sample_rate: float | None = None) -> dict[str, Result]: ...
@overload
def features(source: Several, sample_rate: float | None = None) -> Results[dict[str, Result]]: ...
@overload
def filterbank(
    source: One,
    sample_rate: float | None = None,
    *,
    kind: str = "gammatone",
    channels: int = 10,
    frame: bool | float | tuple[float, float] | None = None,
) -> Result: ...
@overload
def filterbank(
    source: Several,
    sample_rate: float | None = None,
    *,
    kind: str = "gammatone",
    channels: int = 10,
    frame: bool | float | tuple[float, float] | None = None,
) -> Results[Result]: ...
@overload
def flatness(
    source: One, sample_rate: float | None = None, *, frame: bool | float | tuple[float, float] | None = None
) -> Result: ...
@overload
def flatness(
    source: Several, sample_rate: float | None = None, *, frame: bool | float | tuple[float, float] | None = None
) -> Results[Result]: ...
@overload
def fluctuation(
    source: One,
    sample_rate: float | None = None,
    *,
    summary: bool = False,
    centre: bool = False,
    frame: bool | float | tuple[float, float] | None = None,
) -> Result: ...
@overload
def fluctuation(
    source: Several,
    sample_rate: float | None = None,
    *,
    summary: bool = False,
    centre: bool = False,
    frame: bool | float | tuple[float, float] | None = None,
) -> Results[Result]: ...
@overload
def flux(
    source: One, sample_rate: float | None = None, *, frame: bool | float | tuple[float, float] | None = None
) -> Result: ...
@overload
def flux(
    source: Several, sample_rate: float | None = None, *, frame: bool | float | tuple[float, float] | None = None
) -> Results[Result]: ...
@overload
def frames(source: One, sample_rate: float | None = None, *, length: float = 0.05, hop: float = 0.5) -> Result: ...
@overload
def frames(
    source: Several, sample_rate: float | None = None, *, length: float = 0.05, hop: float = 0.5
) -> Results[Result]: ...
@overload
def hcdf(
    source: One,
    sample_rate: float | None = None,
    *,
    method: str = "toolbox",
    frame: bool | float | tuple[float, float] | None = None,
) -> Result: ...
@overload
def hcdf(
    source: Several,
    sample_rate: float | None = None,
    *,
    method: str = "toolbox",
    frame: bool | float | tuple[float, float] | None = None,
) -> Results[Result]: ...
@overload
def histogram(source: One, sample_rate: float | None = None, *, bins: int = 10) -> Result: ...
@overload
def histogram(source: Several, sample_rate: float | None = None, *, bins: int = 10) -> Results[Result]: ...
@overload
def irregularity(
    source: One,
    sample_rate: float | None = None,
    *,
    contrast: float = 0.01,
    frame: bool | float | tuple[float, float] | None = None,
) -> Result: ...
@overload
def irregularity(
    source: Several,
    sample_rate: float | None = None,
    *,
    contrast: float = 0.01,
    frame: bool | float | tuple[float, float] | None = None,
) -> Results[Result]: ...
@overload
def key(
    source: One,
    sample_rate: float | None = None,
    *,
    method: str = "toolbox",
    count: int = 1,
    frame: bool | float | tuple[float, float] | None = None,
) -> Result: ...
@overload
def key(
    source: Several,
    sample_rate: float | None = None,
    *,
    method: str = "toolbox",
    count: int = 1,
    frame: bool | float | tuple[float, float] | None = None,
) -> Results[Result]: ...
@overload
def key_clarity(
    source: One,
    sample_rate: float | None = None,
    *,
    method: str = "toolbox",
    frame: bool | float | tuple[float, float] | None = None,
) -> Result: ...
@overload
def key_clarity(
    source: Several,
    sample_rate: float | None = None,
    *,
    method: str = "toolbox",
    frame: bool | float | tuple[float, float] | None = None,
) -> Results[Result]: ...
@overload
def key_som(
    source: One,
    sample_rate: float | None = None,
    *,
    method: str = "toolbox",
    frame: bool | float | tuple[float, float] | None = None,
) -> Result: ...
@overload
def key_som(
    source: Several,
    sample_rate: float | None = None,
    *,
    method: str = "toolbox",
    frame: bool | float | tuple[float, float] | None = None,
) -> Results[Result]: ...
@overload
def key_strength(
    source: One,
    sample_rate: float | None = None,
    *,
    method: str = "toolbox",
    frame: bool | float | tuple[float, float] | None = None,
) -> Result: ...
@overload
def key_strength(
    source: Several,
    sample_rate: float | None = None,
    *,
    method: str = "toolbox",
    frame: bool | float | tuple[float, float] | None = None,
) -> Results[Result]: ...
@overload
def kurtosis(
    source: One, sample_rate: float | None = None, *, frame: bool | float | tuple[float, float] | None = None
) -> Result: ...
@overload
def kurtosis(
    source: Several, sample_rate: float | None = None, *, frame: bool | float | tuple[float, float] | None = None
) -> Results[Result]: ...
@overload
def low_energy(
    source: One, sample_rate: float | None = None, *, frame: bool | float | tuple[float, float] | None = None
) -> Result: ...
@overload
def low_energy(
    source: Several, sample_rate: float | None = None, *, frame: bool | float | tuple[float, float] | None = None
) -> Results[Result]: ...
@overload
def mfcc(
    source: One,
    sample_rate: float | None = None,
    *,
    ranks: range = ...,
    bands: int = 40,
    delta: int = 0,
    frame: bool | float | tuple[float, float] | None = None,
) -> Result: ...
@overload
def mfcc(
    source: Several,
    sample_rate: float | None = None,
    *,
    ranks: range = ...,
    bands: int = 40,
    delta: int = 0,
    frame: bool | float | tuple[float, float] | None = None,
) -> Results[Result]: ...
@overload
def mode(
    source: One,
    sample_rate: float | None = None,
    *,
    method: str = "toolbox",
    frame: bool | float | tuple[float, float] | None = None,
) -> Result: ...
@overload
def mode(
    source: Several,
    sample_rate: float | None = None,
    *,
    method: str = "toolbox",
    frame: bool | float | tuple[float, float] | None = None,
) -> Results[Result]: ...
@overload
def novelty(
    source: One,
    sample_rate: float | None = None,
    *,
    kernel: int = 128,
    feature: Callable[[Result], Result] = ...,
    frame: bool | float | tuple[float, float] | None = None,
) -> Result: ...
@overload
def novelty(
    source: Several,
    sample_rate: float | None = None,
    *,
    kernel: int = 128,
    feature: Callable[[Result], Result] = ...,
    frame: bool | float | tuple[float, float] | None = None,
) -> Results[Result]: ...
@overload
def onset_curve(
    source: One,
    sample_rate: float | None = None,
    *,
    method: str = "filterbank",
    rectify: bool = False,
    frame: bool | float | tuple[float, float] | None = None,
) -> Result: ...
@overload
def onset_curve(
    source: Several,
    sample_rate: float | None = None,
    *,
    method: str = "filterbank",
    rectify: bool = False,
    frame: bool | float | tuple[float, float] | None = None,
) -> Results[Result]: ...
@overload
def onsets(source: One, sample_rate: float | None = None) -> Result: ...
@overload
def onsets(source: Several, sample_rate: float | None = None) -> Results[Result]: ...
@overload
def peaks(
    source: One,
    sample_rate: float | None = None,
    *,
    count: int | None = None,
    threshold: float = 0.0,
    contrast: float = 0.1,
    local: bool = False,
    interior: bool = False,
) -> Peaks: ...
@overload
def peaks(
    source: Several,
    sample_rate: float | None = None,
    *,
    count: int | None = None,
    threshold: float = 0.0,
    contrast: float = 0.1,
    local: bool = False,
    interior: bool = False,
) -> Results[Peaks]: ...
@overload
def periodicity_histogram(
    source: One,
    sample_rate: float | None = None,
    *,
    count: int = 3,
    bins: int = 10,
    frame: bool | float | tuple[float, float] | None = True,
) -> Result: ...
@overload
def periodicity_histogram(
    source: Several,
    sample_rate: float | None = None,
    *,
    count: int = 3,
    bins: int = 10,
    frame: bool | float | tuple[float, float] | None = True,
) -> Results[Result]: ...
@overload
def pitch(
    source: One,
    sample_rate: float | None = None,
    *,
    count: int = 1,
    lowest: float = 75.0,
    highest: float = 2400.0,
    frame: bool | float | tuple[float, float] | None = None,
) -> Result: ...
@overload
def pitch(
    source: Several,
    sample_rate: float | None = None,
    *,
    count: int = 1,
    lowest: float = 75.0,
    highest: float = 2400.0,
    frame: bool | float | tuple[float, float] | None = None,
) -> Results[Result]: ...
@overload
def pulse_clarity(
    source: One,
    sample_rate: float | None = None,
    *,
    method: str = "spectral",
    frame: bool | float | tuple[float, float] | None = None,
) -> Result: ...
@overload
def pulse_clarity(
    source: Several,
    sample_rate: float | None = None,
    *,
    method: str = "spectral",
    frame: bool | float | tuple[float, float] | None = None,
) -> Results[Result]: ...
@overload
def recurrence_histogram(
    source: One,
    sample_rate: float | None = None,
    *,
    kind: str = "time",
    m: int = 12,
    tau: int = 7,
    p: float = 0.7,
    theiler: int = 30,
) -> Result: ...
@overload
def recurrence_histogram(
    source: Several,
    sample_rate: float | None = None,
    *,
    kind: str = "time",
    m: int = 12,
    tau: int = 7,
    p: float = 0.7,
    theiler: int = 30,
) -> Results[Result]: ...
@overload
def recurrence_plot(
    source: One, sample_rate: float | None = None, *, m: int = 12, tau: int = 7, p: float = 0.7
) -> Result: ...
@overload
def recurrence_plot(
    source: Several, sample_rate: float | None = None, *, m: int = 12, tau: int = 7, p: float = 0.7
) -> Results[Result]: ...
@overload
def rms(
    source: One, sample_rate: float | None = None, *, frame: bool | float | tuple[float, float] | None = None
) -> Result: ...
@overload
def rms(
    source: Several, sample_rate: float | None = None, *, frame: bool | float | tuple[float, float] | None = None
) -> Results[Result]: ...
@overload
def rolloff(
    source: One,
    sample_rate: float | None = None,
    *,
    share: float = 0.85,
    frame: bool | float | tuple[float, float] | None = None,
) -> Result: ...
@overload
def rolloff(
    source: Several,
    sample_rate: float | None = None,
    *,
    share: float = 0.85,
    frame: bool | float | tuple[float, float] | None = None,
) -> Results[Result]: ...
@overload
def roughness(
    source: One,
    sample_rate: float | None = None,
    *,
    contrast: float = 0.01,
    frame: bool | float | tuple[float, float] | None = None,
) -> Result: ...
@overload
def roughness(
    source: Several,
    sample_rate: float | None = None,
    *,
    contrast: float = 0.01,
    frame: bool | float | tuple[float, float] | None = None,
) -> Results[Result]: ...
@overload
def segment(
    source: One,
    sample_rate: float | None = None,
    *,
    at: Result | Sequence[float] | None = None,
    kernel: int = 128,
    contrast: float = 0.1,
    feature: Callable[[Result], Result] = ...,
) -> Results[Result]: ...
@overload
def segment(
    source: Several,
    sample_rate: float | None = None,
    *,
    at: Result | Sequence[float] | None = None,
    kernel: int = 128,
    contrast: float = 0.1,
    feature: Callable[[Result], Result] = ...,
) -> Results[Results[Result]]: ...
@overload
def segment_similarity(
    source: One, sample_rate: float | None = None, *, feature: Callable[[Result], Result] = ...
) -> Result: ...
@overload
def segment_similarity(
    source: Several, sample_rate: float | None = None, *, feature: Callable[[Result], Result] = ...
) -> Results[Result]: ...
@overload
def similarity_matrix(
    source: One,
    sample_rate: float | None = None,
    *,
    feature: Callable[[Result], Result] = ...,
    exponential: bool = False,
    frame: bool | float | tuple[float, float] | None = None,
) -> Result: ...
@overload
def similarity_matrix(
    source: Several,
    sample_rate: float | None = None,
    *,
    feature: Callable[[Result], Result] = ...,
    exponential: bool = False,
    frame: bool | float | tuple[float, float] | None = None,
) -> Results[Result]: ...
@overload
def skewness(
    source: One, sample_rate: float | None = None, *, frame: bool | float | tuple[float, float] | None = None
) -> Result: ...
@overload
def skewness(
    source: Several, sample_rate: float | None = None, *, frame: bool | float | tuple[float, float] | None = None
) -> Results[Result]: ...
@overload
def spectrum(
    source: One,
    sample_rate: float | None = None,
    *,
    window: str = "hamming",
    resolution: float | None = None,
    scale: str = "linear",
    bands: int = 40,
    lowest: float = 0.0,
    highest: float = ...,
    resonance: str | None = None,
    power: bool = False,
    db: bool | float = False,
    frame: bool | float | tuple[float, float] | None = None,
) -> Result: ...
@overload
def spectrum(
    source: Several,
    sample_rate: float | None = None,
    *,
    window: str = "hamming",
    resolution: float | None = None,
    scale: str = "linear",
    bands: int = 40,
    lowest: float = 0.0,
    highest: float = ...,
    resonance: str | None = None,
    power: bool = False,
    db: bool | float = False,
    frame: bool | float | tuple[float, float] | None = None,
) -> Results[Result]: ...
@overload
def spread(
    source: One, sample_rate: float | None = None, *, frame: bool | float | tuple[float, float] | None = None
) -> Result: ...
@overload
def spread(
    source: Several, sample_rate: float | None = None, *, frame: bool | float | tuple[float, float] | None = None
) -> Results[Result]: ...
@overload
def sum_channels(source: One, sample_rate: float | None = None) -> Result: ...
@overload
def sum_channels(source: Several, sample_rate: float | None = None) -> Results[Result]: ...
@overload
def tempo(
    source: One,
    sample_rate: float | None = None,
    *,
    count: int = 1,
    slowest: float = 40.0,
    fastest: float = 200.0,
    method: str = "filterbank",
    with_spectrum: bool = False,
    frame: bool | float | tuple[float, float] | None = None,
) -> Result: ...
@overload
def tempo(
    source: Several,
    sample_rate: float | None = None,
    *,
    count: int = 1,
    slowest: float = 40.0,
    fastest: float = 200.0,
    method: str = "filterbank",
    with_spectrum: bool = False,
    frame: bool | float | tuple[float, float] | None = None,
) -> Results[Result]: ...
@overload
def tonal_centroid(
    source: One,
    sample_rate: float | None = None,
    *,
    method: str = "toolbox",
    frame: bool | float | tuple[float, float] | None = None,
) -> Result: ...
@overload
def tonal_centroid(
    source: Several,
    sample_rate: float | None = None,
    *,
    method: str = "toolbox",
    frame: bool | float | tuple[float, float] | None = None,
) -> Results[Result]: ...
@overload
def zero_crossings(
    source: One, sample_rate: float | None = None, *, frame: bool | float | tuple[float, float] | None = None
) -> Result: ...
@overload
def zero_crossings(
    source: Several, sample_rate: float | None = None, *, frame: bool | float | tuple[float, float] | None = None
) -> Results[Result]: ...
