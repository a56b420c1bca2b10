"""Spectrum, autocorrelation, cepstrum, and products of them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..dsp import autocorrelation as correlating
from ..dsp import bands as banding
from ..dsp.pulse import fluctuation_resonance
from ..dsp.spectrum import WINDOWS, decibels, frequencies, magnitude_spectra, next_power_of_two
from ..errors import AsvdError, require_choice
from .operator import operator
from .result import Axis, Result, Results
from .signals import Framing, framed, require_positive

_MEL_RESOLUTION = 66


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
    """The magnitude of the DFT of a signal, zero-padded to a power of two and to bins `resolution` Hz apart.

    The other steps also apply to an earlier spectrum, in this order: `resonance` ("tempo" or "fluctuation"),
    `power`, the range `lowest` to `highest` in Hz, `scale` ("mel", with `bands`, or "bark"), and `db` (True,
    or the range to keep below the highest value).
    """
    require_choice("window", window, WINDOWS)
    require_choice("scale", scale, ("linear", "mel", "bark"))
    require_positive(bands=bands, resolution=resolution or 1)
    source = framed(source, frame)
    if source._is_signal():
        spacing = min(resolution or np.inf, _MEL_RESOLUTION if scale == "mel" else np.inf)
        size = next_power_of_two(max(source.shape[-1], source.rate / spacing, 2))
        hertz, unit = frequencies(size, source.rate), "amplitude"
        facts = {"frame_size": source.shape[-1]}
    elif source.name == "spectrum" and (source.unit != "dB" or not (db or power or resonance or scale != "linear")):
        hertz, unit, facts = source.axes[-1].values, source.unit, source._facts
    else:
        raise AsvdError(f"a spectrum needs a signal or a spectrum of magnitudes, not {source!r}")
    weights = _resonance(resonance, hertz)
    kept = slice(np.searchsorted(hertz, lowest), np.searchsorted(hertz, highest, "right"))
    if kept.stop <= kept.start:
        raise AsvdError(f"the spectrum has no bin from {lowest} to {highest} Hz")
    gather, axis = _scale(scale, hertz[kept], bands)

    def finish(data: np.ndarray) -> np.ndarray:
        magnitudes = magnitude_spectra(data, window, size) if source._is_signal() else data
        weighted = magnitudes if weights is None else magnitudes * weights
        return gather((weighted**2 if power else weighted)[..., kept])

    data, unit = source._map(finish), "power" if power else unit
    if db:
        data, unit = decibels(data, is_power=unit == "power"), "dB"
        data = data if db is True else np.maximum(data - data.max() + db, 0)
    name = "spectrum" if scale == "linear" else f"{scale} spectrum"
    return source.reduced(name, data, unit, axis)._knowing(**facts)


def _resonance(kind: str | None, hertz: np.ndarray) -> np.ndarray | None:
    if kind is None:
        return None
    require_choice("resonance", kind, ("tempo", "fluctuation"))
    return correlating.tempo_resonance(1 / hertz) if kind == "tempo" else fluctuation_resonance(hertz)


def _scale(scale: str, hertz: np.ndarray, count: int) -> tuple[Callable[[np.ndarray], np.ndarray], Axis]:
    if scale == "mel":
        return banding.slaney_mel_bands(hertz, count), Axis("mel band", "Hz", banding.slaney_mel_edges(count)[1:-1])
    if scale == "bark":
        gather = banding.bark_bands(hertz)
        return gather, Axis("Bark band", "Hz", banding.BARK_CENTRES[: len(gather)])
    return np.ascontiguousarray, Axis("frequency", "Hz", hertz)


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
    """Of audio (Hann window, lags to 50 ms), an envelope (to 2 s) or a spectrum (lags in Hz).

    Lags run from `shortest` to `longest`, and to half the length at most. `normalisation` is "coefficient",
    "biased", "unbiased" or "none"; `boersma` divides by the window's own autocorrelation. `exponent`, such as
    0.67, gives the generalised form IDFT(|DFT|**exponent), which is only divided so with `boersma=True`, as
    MIRtoolbox's is. `resonance` weights by the likelihood of a tempo, and
    `enhanced` removes the peaks at multiples of others.
    """
    require_choice("normalisation", normalisation, correlating.NORMALISATIONS)
    source = framed(source, frame)
    if source.name == "autocorrelation":
        data, lags, unit = source.data, source.axes[-1].values, source.axes[-1].unit
    else:
        step, unit = _spacing(source)
        taper = window or ("hann" if source.name == "audio" else "rectangular")
        require_choice("window", taper, WINDOWS)
        longest = longest or {"audio": 0.05, "spectrum": np.inf}.get(source.name, 2.0)
        count = int(min(longest / step + 1e-9, source.shape[-1] // 2)) + 1
        corrected = bool(boersma or boersma is None) and normalisation != "unbiased"
        corrected &= source.name != "spectrum" or window is not None
        data, lags = (
            source._map(
                lambda curves: (
                    correlating.generalised(curves, count, exponent, taper, bool(boersma))
                    if exponent
                    else correlating.autocorrelate(curves, count, normalisation, taper, corrected)
                )
            ),
            np.arange(count) * step,
        )
    kept = (lags >= shortest) & (lags <= (longest or np.inf) * (1 + 1e-9))
    if kept.sum() < 2:
        raise AsvdError(f"{source!r} is too short for lags from {shortest} {unit}")
    data, lags = data[..., kept], lags[kept]
    if resonance:
        data = data * correlating.tempo_resonance(lags)
    return source.reduced(
        "autocorrelation", correlating.enhance(data, lags) if enhanced else data, "", Axis("lag", unit, lags)
    )


def _spacing(source: Result) -> tuple[float, str]:
    if source._is_signal():
        return 1 / source.rate, "s"
    if source.name != "spectrum":
        raise AsvdError(f"an autocorrelation needs a signal or a spectrum, not {source!r}")
    return float(np.diff(source.axes[-1].values[:2])[0]), "Hz"


@operator
def cepstrum(source: Result, *, shortest: float = 0.0002, longest: float = 0.05, frame: Framing = None) -> Result:
    """|DFT(ln spectrum)| over quefrencies from `shortest` to `longest` seconds."""
    source = as_spectrum(source, frame)
    hertz = source.axes[-1].values if source.name == "spectrum" else [np.nan]
    if source.unit == "dB" or (hertz[0], hertz[-1]) != (0, source.rate / 2):
        raise AsvdError(f"a cepstrum needs a signal or its whole spectrum of magnitudes, not {source!r}")
    quefrencies = np.arange(len(hertz)) / source.rate
    kept = (quefrencies >= shortest) & (quefrencies <= longest)
    return source.reduced(
        "cepstrum", correlating.cepstrum(source.data)[..., kept], "", Axis("quefrency", "s", quefrencies[kept])
    )


def product(first: Any, second: Any) -> Any:
    """Two curves multiplied on the first one's frequencies; a period counts as its reciprocal.

    Both are half-wave rectified, and the second is scaled to a maximum of 1.
    """
    if isinstance(first, Results) and isinstance(second, Results) and len(first) == len(second):
        return Results(map(product, first, second), first.names)
    (hertz, data), (other_hertz, other) = _by_frequency(first), _by_frequency(second)
    if data.shape[:-1] != other.shape[:-1]:
        raise AsvdError(f"{first!r} and {second!r} differ in their channels or frames")
    other = np.apply_along_axis(lambda curve: np.interp(hertz, other_hertz, curve, left=0, right=0), -1, other)
    return first.reduced("product", data * other / (np.nanmax(other) or 1), first.unit, Axis("frequency", "Hz", hertz))


def _by_frequency(curve: Any) -> tuple[np.ndarray, np.ndarray]:
    if not isinstance(curve, Result) or not curve.axes or curve.axes[-1].name not in ("frequency", "lag", "quefrency"):
        raise AsvdError(f"a product needs spectra, autocorrelations or cepstra, not {curve!r}")
    positions, data = curve.axes[-1].values, np.maximum(curve.data, 0)
    if curve.axes[-1].unit == "Hz":
        return positions, data
    return 1 / positions[positions > 0][::-1], data[..., positions > 0][..., ::-1]
