"""Chroma and key."""

import numpy as np

from ..dsp import chroma, keys
from ..dsp.spectrum import frequencies, magnitude_spectra, next_power_of_two
from ..errors import AsvdError, require_choice
from ..settings import KEY_METHODS
from .operator import operator, signal, start_of, to_excerpt
from .result import Axis, Frames, Result
from .signals import Framing, framed
from .spectra import spectrum
from .timbre import candidates, flux

_CLASSES = Axis("pitch class", "", chroma.PITCH_CLASSES)


@operator
def chromagram(
    source: Result, *, method: str = "toolbox", db: float | None = None, wrap: bool = True, frame: Framing = None
) -> Result:
    """The strength of the twelve pitch classes, the highest being 1; or with `wrap=False` of each MIDI note.

    "toolbox" folds the spectrum from 100 to 6,400 Hz; with `db=20` it folds that top range in dB, as the
    2007 release did. "peaks" folds only prominent partials and corrects the tuning, which finds more keys.
    """
    require_choice("method", method, KEY_METHODS)
    source = framed(source, frame, chroma.CHROMA_FRAME)
    is_wrapped = source.axes[-1].name != "note" if source.name == "chromagram" else method == "peaks"
    if is_wrapped and not wrap:
        raise AsvdError('wrap=False needs audio or a spectrum, and the method "toolbox"')
    if source.name == "chromagram":
        if is_wrapped or not wrap:
            return source
        data, method = chroma.wrapped(source.data, source.axes[-1].values), "toolbox"
    elif is_wrapped:
        data = _from_peaks(source)
    else:
        data, notes = _from_spectrum(source, db)
        if not wrap:
            return source.reduced("chromagram", chroma.scaled_to_one(data), "", Axis("note", "MIDI", notes))
        data = chroma.wrapped(data, notes)
    return source.reduced("chromagram", chroma.scaled_to_one(data), "", _CLASSES)._knowing(method=method)


def _from_spectrum(source: Result, db: float | None) -> tuple[np.ndarray, np.ndarray]:
    """The strength of each note, and their MIDI numbers."""
    if source.name == "audio" and db is None:
        size = next_power_of_two(source.shape[-1])
        folding = _folding(source, frequencies(size, source.rate), source.shape[-1])
        return source._map(lambda block: folding.unwrapped(magnitude_spectra(block, "hamming", size))), folding.notes
    curves = spectrum(source, db=db or False)
    folding = _folding(source, curves.axes[-1].values, curves._facts.get("frame_size", np.inf))
    return folding.unwrapped(curves.data), folding.notes


def _folding(source: Result, hertz: np.ndarray, frame_size: int) -> chroma.Folding:
    try:
        return chroma.Folding(hertz, chroma.lowest_resolved(source.rate, frame_size))
    except ValueError:
        raise AsvdError(f"{source!r} is too short to resolve an octave of semitones") from None


def _from_peaks(source: Result) -> np.ndarray:
    if source.name != "audio":
        raise AsvdError(f'the method "peaks" needs audio, not {source!r}')
    whole = source._signal if isinstance(source, Frames) else source

    def of_channel(samples: np.ndarray) -> np.ndarray:
        fine = chroma.peak_chroma(
            to_excerpt(signal("audio", samples, whole.rate, start_of(whole))).blocks(chroma.PEAK_RATE)
        )
        if isinstance(source, Frames):
            return chroma.pooled(fine, source._starts / source.rate, source.shape[-1] / source.rate)
        return fine.mean(axis=0)

    return np.apply_along_axis(of_channel, -1, whole.data)


@operator
def key_strength(source: Result, *, method: str = "toolbox", frame: Framing = None) -> Result:
    """The correlation of the chroma with the profile of each of the 24 keys. `method` is `chromagram`'s."""
    source = framed(source, frame, (0.1, 0.125))
    if source.name == "key strength":
        return source
    classes = chromagram(source, method=method)
    strengths = keys.key_strengths(classes.data, classes._facts.get("method", method))
    return classes.reduced("key strength", strengths, "correlation", Axis("key", "", keys.KEYS))


def _strengths(source: Result, method: str, frame: Framing) -> Result:
    return key_strength(framed(source, frame, keys.KEY_FRAME), method=method)


@operator
def key(source: Result, *, method: str = "toolbox", count: int = 1, frame: Framing = None) -> Result:
    """The best key, or `count` of them, as text such as "C# minor"; empty for silence."""
    strengths = _strengths(source, method, frame)
    best = np.argsort(-strengths.data, axis=-1, kind="stable")[..., : max(count, 1)]
    names = np.where(np.isnan(strengths.data[..., :1]), "", np.array(keys.KEYS)[best])
    return candidates(strengths, "key", names, "")


@operator
def key_clarity(source: Result, *, method: str = "toolbox", frame: Framing = None) -> Result:
    """The best key's strength."""
    strengths = _strengths(source, method, frame)
    return strengths.reduced("key clarity", strengths.data.max(axis=-1), "correlation")


@operator
def mode(source: Result, *, method: str = "toolbox", frame: Framing = None) -> Result:
    """The best major key's strength less the best minor one's: above 0 is major."""
    strengths = _strengths(source, method, frame)
    return strengths.reduced("mode", keys.mode(strengths.data))


@operator
def key_som(source: Result, *, method: str = "toolbox", frame: Framing = None) -> Result:
    """The correlation of the chroma with each unit of a toroidal map on which related keys lie close."""
    classes = chromagram(framed(source, frame, keys.KEY_FRAME), method=method)
    axes = (Axis(name, "", np.arange(size)) for name, size in zip(("map x", "map y"), keys.MAP_SHAPE))
    return classes.reduced("key map", keys.map_activity(classes.data), "correlation", *axes)


@operator
def tonal_centroid(source: Result, *, method: str = "toolbox", frame: Framing = None) -> Result:
    """The chroma's place on the circles of fifths, minor thirds and major thirds (Harte et al. 2006): six values."""
    source = framed(source, frame, chroma.CENTROID_FRAME)
    if source.name == "tonal centroid":
        return source
    classes = chromagram(source, method=method)
    sides = [f"{circle} {side}" for circle in ("fifths", "minor thirds", "major thirds") for side in ("sin", "cos")]
    return classes.reduced("tonal centroid", chroma.tonal_centroid(classes.data), "", Axis("circle", "", sides))


@operator
def hcdf(source: Result, *, method: str = "toolbox", frame: Framing = None) -> Result:
    """The harmonic change detection function: the distance between the tonal centroids of successive frames."""
    changes = flux(tonal_centroid(framed(source, frame, chroma.CENTROID_FRAME, always=True), method=method))
    return Result("harmonic change", changes.data, changes.axes, "", changes.rate)
