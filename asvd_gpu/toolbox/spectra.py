"""Spectrum, autocorrelation, cepstrum, and products of them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..dsp import autocorrelation as correlating
from ..dsp import bands as banding
from ..dsp.pulse import fluctuation_resonance
from ..dsp.spectrum import WINDOWS, decibels, frequencies, magnitude_spectra, next_power_of_two
from ..errors import AsvdError, require_choice
from ..plots.data import Kind
from .operator import operator
from .result import Axis, Result, Results
from .signals import Framing, framed, require_positive

_MEL_RESOLUTION = 66
_DEFAULT_MAX_LAGS: dict[Kind | None, float] = {Kind.AUDIO: 0.05, Kind.SPECTRUM: np.inf}


@operator
def spectrum(
    source: Result,
    *,
    window: str = "hamming",
    resolution: float | None = None,
    scale: str = "linear",
    bands: int = 40,
    lowest: float = 0.0,
    highest: float = np.inf,
    resonance: str | None = None,
    power: bool = False,
    db: bool | float = False,
    frame: Framing = None,
) -> Result:
    """The magnitude of the discrete Fourier transform, zero-padded to a power of two.

    The options from `scale` on also apply to an earlier spectrum, in this order: `resonance`, `power`, the range,
    `scale`, `db`.

    Args:
        source: A file, a folder, samples, or an earlier result that is a signal or a spectrum.
        sample_rate: The rate in Hz, if `source` is bare samples.
        window: The taper: "hann", "hamming", "blackman", "blackmanharris" or "rectangular".
        resolution: Pad until the bins are at most so many Hz apart.
        scale: "linear" keeps the bins, and "mel" and "bark" gather them into bands.
        bands: The number of mel bands.
        lowest: The lowest frequency to keep, in Hz.
        highest: The highest frequency to keep, in Hz.
        resonance: Weight by how readily a "tempo" or a "fluctuation" is heard at each frequency.
        power: Square the magnitudes.
        db: True gives decibels. A number keeps so many dB below the highest value, counted up from 0.
        frame: True cuts frames of 0.05 s with a hop of 0.5 of that. A number is another length in seconds, and a pair
            also sets the hop.

    Returns:
        Magnitudes, powers or dB. The shape is ([channels,] [frames,] frequencies or bands).

    References:
        `mirspectrum` in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> tone = np.sin(2 * np.pi * 440 * np.arange(22050) / 22050)
        >>> tb.spectrum(tone, 22050, scale="mel", frame=True)
        <mel spectrum: 39 frame (s) x 40 mel band (Hz)>
    """
    require_choice("window", window, WINDOWS)
    require_choice("scale", scale, ("linear", "mel", "bark"))
    require_positive(bands=bands, resolution=resolution or 1)
    source = framed(source, frame)
    if source._is_signal():
        spacing = min(resolution or np.inf, _MEL_RESOLUTION if scale == "mel" else np.inf)
        size = next_power_of_two(max(source.shape[-1], source.rate / spacing, 2))
        bin_frequencies = frequencies(size, source.rate)
        unit = "amplitude"
        facts = {"frame_size": source.shape[-1]}
    elif source._kind is Kind.SPECTRUM and (source.unit != "dB" or not (db or power or resonance or scale != "linear")):
        bin_frequencies = source.axes[-1].values
        unit = source.unit
        facts = source._facts
    else:
        raise AsvdError(f"a spectrum needs a signal or a spectrum of magnitudes, not {source!r}")
    weights = _resonance(resonance, bin_frequencies)
    kept = slice(np.searchsorted(bin_frequencies, lowest), np.searchsorted(bin_frequencies, highest, "right"))
    if kept.stop <= kept.start:
        raise AsvdError(f"the spectrum has no bin from {lowest} to {highest} Hz")
    gather, axis = _scale(scale, bin_frequencies[kept], bands)

    def finish(data: np.ndarray) -> np.ndarray:
        magnitudes = magnitude_spectra(data, window, size) if source._is_signal() else data
        weighted = magnitudes if weights is None else magnitudes * weights
        return gather((weighted**2 if power else weighted)[..., kept])

    data = source._map(finish)
    unit = "power" if power else unit
    if db:
        data = decibels(data, is_power=unit == "power")
        unit = "dB"
        data = data if db is True else np.maximum(data - data.max() + db, 0)
    name = Kind.SPECTRUM if scale == "linear" else f"{scale} spectrum"
    return source.reduced(name, data, unit, axis)._knowing(**facts)


def _resonance(kind: str | None, bin_frequencies: np.ndarray) -> np.ndarray | None:
    if kind is None:
        return None
    require_choice("resonance", kind, ("tempo", "fluctuation"))
    return (
        correlating.tempo_resonance(1 / bin_frequencies) if kind == "tempo" else fluctuation_resonance(bin_frequencies)
    )


def _scale(scale: str, bin_frequencies: np.ndarray, count: int) -> tuple[Callable[[np.ndarray], np.ndarray], Axis]:
    if scale == "mel":
        return banding.slaney_mel_bands(bin_frequencies, count), Axis(
            "mel band", "Hz", banding.slaney_mel_edges(count)[1:-1]
        )
    if scale == "bark":
        gather = banding.bark_bands(bin_frequencies)
        return gather, Axis("Bark band", "Hz", banding.BARK_CENTRES[: len(gather)])
    return np.ascontiguousarray, Axis("frequency", "Hz", bin_frequencies)


def as_spectrum(source: Result, frame: Framing, **framing: Any) -> Result:
    """The spectrum of a signal; any other curve as it is."""
    source = framed(source, frame, **framing)
    return spectrum(source) if source._is_signal() else source


@operator
def autocorrelation(
    source: Result,
    *,
    shortest: float = 0.0,
    longest: float | None = None,
    normalisation: str = "coefficient",
    window: str | None = None,
    boersma: bool | None = None,
    exponent: float | None = None,
    resonance: bool = False,
    enhanced: bool = False,
    frame: Framing = None,
) -> Result:
    """How much a signal or a spectrum resembles itself at each lag.

    Args:
        source: A file, a folder, samples, or an earlier result that is a signal, a spectrum or an autocorrelation.
        sample_rate: The rate in Hz, if `source` is bare samples.
        shortest: The shortest lag, in seconds; for a spectrum, in Hz.
        longest: The longest lag. By default 0.05 s for audio and 2 s for an envelope, and at most half the length.
        normalisation: "coefficient" divides by lag 0, "biased" by the length, "unbiased" by the overlap, and "none" by
            nothing.
        window: As for `spectrum`; by default "hann" for audio, and otherwise "rectangular".
        boersma: Divide by the window's own autocorrelation. By default that is done unless `exponent` is given.
        exponent: Such as 0.67, for the generalised form `IDFT(abs(DFT) ** exponent)`.
        resonance: Weight each lag by how readily it is heard as a beat.
        enhanced: Remove the peaks that lie at multiples of others.
        frame: True cuts frames of 0.05 s with a hop of 0.5 of that. A number is another length in seconds, and a pair
            also sets the hop.

    Returns:
        Correlations. The shape is ([channels,] [frames,] lags).

    References:
        `mirautocor` in MIRtoolbox; Boersma (1993); Tolonen and Karjalainen (2000).

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> tone = np.sin(2 * np.pi * 440 * np.arange(22050) / 22050)
        >>> round(1 / float(tb.peaks(tb.autocorrelation(tone, 22050, shortest=0.001, longest=0.003), count=1)))
        440
    """
    require_choice("normalisation", normalisation, correlating.NORMALISATIONS)
    source = framed(source, frame)
    if source._kind is Kind.AUTOCORRELATION:
        data = source.data
        lags = source.axes[-1].values
        unit = source.axes[-1].unit
    else:
        step, unit = _spacing(source)
        window_name = window or ("hann" if source._kind is Kind.AUDIO else "rectangular")
        require_choice("window", window_name, WINDOWS)
        longest = longest or _DEFAULT_MAX_LAGS.get(source._kind, 2.0)
        count = int(min(longest / step + 1e-9, source.shape[-1] // 2)) + 1
        corrected = bool(boersma or boersma is None) and normalisation != "unbiased"
        corrected &= source._kind is not Kind.SPECTRUM or window is not None
        data = source._map(
            lambda curves: (
                correlating.generalised(curves, count, exponent, window_name, bool(boersma))
                if exponent
                else correlating.autocorrelate(curves, count, normalisation, window_name, corrected)
            )
        )
        lags = np.arange(count) * step
    kept = (lags >= shortest) & (lags <= (longest or np.inf) * (1 + 1e-9))
    if kept.sum() < 2:
        raise AsvdError(f"{source!r} is too short for lags from {shortest} {unit}")
    data = data[..., kept]
    lags = lags[kept]
    if resonance:
        data = data * correlating.tempo_resonance(lags)
    return source.reduced(
        Kind.AUTOCORRELATION, correlating.enhanced_at(data, lags) if enhanced else data, "", Axis("lag", unit, lags)
    )


def _spacing(source: Result) -> tuple[float, str]:
    if source._is_signal():
        return 1 / source.rate, "s"
    if source._kind is not Kind.SPECTRUM:
        raise AsvdError(f"an autocorrelation needs a signal or a spectrum, not {source!r}")
    return float(np.diff(source.axes[-1].values[:2])[0]), "Hz"


@operator
def cepstrum(source: Result, *, shortest: float = 0.0002, longest: float = 0.05, frame: Framing = None) -> Result:
    """The spectrum of the logarithm of the spectrum, which has a peak at the period of a harmonic sound.

    Args:
        source: A file, a folder, samples, or an earlier result that is a signal or its whole spectrum.
        sample_rate: The rate in Hz, if `source` is bare samples.
        shortest: The shortest quefrency, in seconds.
        longest: The longest quefrency, in seconds.
        frame: True cuts frames of 0.05 s with a hop of 0.5 of that. A number is another length in seconds, and a pair
            also sets the hop.

    Returns:
        Magnitudes. The shape is ([channels,] [frames,] quefrencies).

    References:
        `mircepstrum` in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> tone = np.sin(2 * np.pi * 440 * np.arange(22050) / 22050)
        >>> tb.cepstrum(tone, 22050)
        <cepstrum: 1098 quefrency (s)>
    """
    source = as_spectrum(source, frame)
    bin_frequencies = source.axes[-1].values if source._kind is Kind.SPECTRUM else [np.nan]
    if source.unit == "dB" or (bin_frequencies[0], bin_frequencies[-1]) != (0, source.rate / 2):
        raise AsvdError(f"a cepstrum needs a signal or its whole spectrum of magnitudes, not {source!r}")
    quefrencies = np.arange(len(bin_frequencies)) / source.rate
    kept = (quefrencies >= shortest) & (quefrencies <= longest)
    return source.reduced(
        "cepstrum", correlating.cepstrum(source.data)[..., kept], "", Axis("quefrency", "s", quefrencies[kept])
    )


def product(first: Any, second: Any) -> Any:
    """Two curves multiplied on the first one's frequencies, where a period counts as its reciprocal.

    Both are half-wave rectified, and the second is scaled to a maximum of 1.

    Args:
        first: A spectrum, an autocorrelation or a cepstrum; or `Results` of those.
        second: Another, with the same channels and frames.

    Returns:
        Values in the first one's unit. The shape is ([channels,] [frames,] frequencies).

    References:
        The operator `*` of MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> tone = np.sin(2 * np.pi * 440 * np.arange(22050) / 22050)
        >>> round(float(tb.pitch(tb.product(tb.spectrum(tone, 22050), tb.autocorrelation(tone, 22050)))))
        440
    """
    if isinstance(first, Results) and isinstance(second, Results) and len(first) == len(second):
        return Results(map(product, first, second), first.names)
    bin_frequencies, data = _by_frequency(first)
    other_frequencies, other = _by_frequency(second)
    if data.shape[:-1] != other.shape[:-1]:
        raise AsvdError(f"{first!r} and {second!r} differ in their channels or frames")
    other = np.apply_along_axis(
        lambda curve: np.interp(bin_frequencies, other_frequencies, curve, left=0, right=0), -1, other
    )
    return first.reduced(
        "product", data * other / (np.nanmax(other) or 1), first.unit, Axis("frequency", "Hz", bin_frequencies)
    )


def _by_frequency(curve: Any) -> tuple[np.ndarray, np.ndarray]:
    if not isinstance(curve, Result) or not curve.axes or curve.axes[-1].name not in ("frequency", "lag", "quefrency"):
        raise AsvdError(f"a product needs spectra, autocorrelations or cepstra, not {curve!r}")
    positions = curve.axes[-1].values
    data = np.maximum(curve.data, 0)
    if curve.axes[-1].unit == "Hz":
        return positions, data
    return 1 / positions[positions > 0][::-1], data[..., positions > 0][..., ::-1]
