"""Chroma and key."""

import numpy as np

from ..dsp import chroma, keys
from ..dsp.spectrum import frequencies, magnitude_spectra, next_power_of_two
from ..errors import AsvdError, require_choice
from ..features.base import Clip
from ..features.shared.tonal import partials
from ..plots.data import Kind
from ..settings import KEY_METHODS, Settings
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
    """The strength of each of the twelve pitch classes, from C on.

    Args:
        source: A file, a folder, samples, or an earlier result that is audio, a spectrum or a chromagram.
        sample_rate: The rate in Hz, if `source` is bare samples.
        method: "toolbox" folds the spectrum from 100 to 6,400 Hz. "peaks" folds only prominent partials and corrects
            the tuning, which finds more keys.
        db: With "toolbox", fold so many dB below the highest value instead of the magnitudes. The 2007 release took 20.
        wrap: False keeps the octaves apart, and gives a value for each MIDI note.
        frame: True cuts frames of 0.2 s with a hop of 0.05 of that. A number is another length in seconds, and a pair
            also sets the hop.

    Returns:
        Strengths whose highest is 1. The shape is ([channels,] [frames,] 12 or notes).

    References:
        `mirchromagram` in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> chord = np.sin(2 * np.pi * np.outer([262, 330, 392], np.arange(44100) / 22050)).sum(axis=0)  # C major
        >>> tb.peaks(tb.chromagram(chord, 22050), count=3).data.tolist()
        ['C', 'E', 'G']
    """
    require_choice("method", method, KEY_METHODS)
    source = framed(source, frame, chroma.CHROMA_FRAME)
    is_wrapped = source.axes[-1].name != "note" if source._kind is Kind.CHROMAGRAM else method == "peaks"
    if is_wrapped and not wrap:
        raise AsvdError('wrap=False needs audio or a spectrum, and the method "toolbox"')
    if source._kind is Kind.CHROMAGRAM:
        if is_wrapped or not wrap:
            return source
        data = chroma.wrapped(source.data, source.axes[-1].values)
        method = "toolbox"
    elif is_wrapped:
        data = _from_peaks(source)
    else:
        data, notes = _from_spectrum(source, db)
        if not wrap:
            return source.reduced(Kind.CHROMAGRAM, chroma.scaled_to_one(data), "", Axis("note", "MIDI", notes))
        data = chroma.wrapped(data, notes)
    return source.reduced(Kind.CHROMAGRAM, chroma.scaled_to_one(data), "", _CLASSES)._knowing(method=method)


def _from_spectrum(source: Result, db: float | None) -> tuple[np.ndarray, np.ndarray]:
    """The strength of each note, and their MIDI numbers."""
    if source._kind is Kind.AUDIO and db is None:
        size = next_power_of_two(source.shape[-1])
        folding = _folding(source, frequencies(size, source.rate), source.shape[-1])
        return source._map(lambda block: folding.unwrapped(magnitude_spectra(block, "hamming", size))), folding.notes
    curves = spectrum(source, db=db or False)
    folding = _folding(source, curves.axes[-1].values, curves._facts.get("frame_size", np.inf))
    return folding.unwrapped(curves.data), folding.notes


def _folding(source: Result, frequencies: np.ndarray, frame_size: int) -> chroma.Folding:
    try:
        return chroma.Folding(frequencies, chroma.lowest_resolved(source.rate, frame_size))
    except ValueError:
        raise AsvdError(f"{source!r} is too short to resolve an octave of semitones") from None


def _from_peaks(source: Result) -> np.ndarray:
    if source._kind is not Kind.AUDIO:
        raise AsvdError(f'the method "peaks" needs audio, not {source!r}')
    whole = source._signal if isinstance(source, Frames) else source

    def of_channel(samples: np.ndarray) -> np.ndarray:
        clip = Clip(to_excerpt(signal(Kind.AUDIO, samples, whole.rate, start_of(whole))), Settings())
        fine = chroma.tuned_chroma(partials(clip).fine_chroma)
        if isinstance(source, Frames):
            return chroma.pooled(fine, source._starts / source.rate, source.shape[-1] / source.rate)
        return fine.mean(axis=0)

    return np.apply_along_axis(of_channel, -1, whole.data)


@operator
def key_strength(source: Result, *, method: str = "toolbox", frame: Framing = None) -> Result:
    """The correlation of the chromagram with the profile of each of the 24 keys.

    Args:
        source: A file, a folder, samples, or an earlier result that is audio, a spectrum, a chromagram or key
            strengths.
        sample_rate: The rate in Hz, if `source` is bare samples.
        method: "toolbox" or "peaks", as for `chromagram`.
        frame: True cuts frames of 0.1 s with a hop of 0.125 of that. A number is another length in seconds, and a pair
            also sets the hop.

    Returns:
        Correlations from -1 to 1. The shape is ([channels,] [frames,] 24).

    References:
        `mirkeystrength` in MIRtoolbox; Gómez (2006).

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> chord = np.sin(2 * np.pi * np.outer([262, 330, 392], np.arange(44100) / 22050)).sum(axis=0)  # C major
        >>> tb.key_strength(chord, 22050)
        <key strength: 24 key>
    """
    source = framed(source, frame, (0.1, 0.125))
    if source._kind is Kind.KEY_STRENGTH:
        return source
    classes = chromagram(source, method=method)
    strengths = keys.key_strengths(classes.data, classes._facts.get("method", method))
    return classes.reduced(Kind.KEY_STRENGTH, strengths, "correlation", Axis("key", "", keys.KEYS))


def _strengths(source: Result, method: str, frame: Framing) -> Result:
    return key_strength(framed(source, frame, keys.KEY_FRAME), method=method)


@operator
def key(source: Result, *, method: str = "toolbox", count: int = 1, frame: Framing = None) -> Result:
    """The key whose profile fits best.

    Args:
        source: A file, a folder, samples, or an earlier result that is audio, a spectrum, a chromagram or key
            strengths.
        sample_rate: The rate in Hz, if `source` is bare samples.
        method: "toolbox" or "peaks", as for `chromagram`.
        count: The number of keys to give, from the best on.
        frame: True cuts frames of 1 s with a hop of 0.5 of that. A number is another length in seconds, and a pair also
            sets the hop.

    Returns:
        Text such as "C# minor", which is empty for silence. The shape is ([channels,] [frames,] [candidates]).

    References:
        `mirkey` in MIRtoolbox; Gómez (2006).

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> chord = np.sin(2 * np.pi * np.outer([262, 330, 392], np.arange(44100) / 22050)).sum(axis=0)  # C major
        >>> str(tb.key(chord, 22050))
        'C major'
    """
    strengths = _strengths(source, method, frame)
    best = np.argsort(-strengths.data, axis=-1, kind="stable")[..., : max(count, 1)]
    names = np.where(np.isnan(strengths.data[..., :1]), "", np.array(keys.KEYS)[best])
    return candidates(strengths, "key", names, "")


@operator
def key_clarity(source: Result, *, method: str = "toolbox", frame: Framing = None) -> Result:
    """The strength of the best key.

    Args:
        source: A file, a folder, samples, or an earlier result that is audio, a spectrum, a chromagram or key
            strengths.
        sample_rate: The rate in Hz, if `source` is bare samples.
        method: "toolbox" or "peaks", as for `chromagram`.
        frame: True cuts frames of 1 s with a hop of 0.5 of that. A number is another length in seconds, and a pair also
            sets the hop.

    Returns:
        A correlation of at most 1. The shape is ([channels,] [frames]).

    References:
        The second result of `mirkey` in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> chord = np.sin(2 * np.pi * np.outer([262, 330, 392], np.arange(44100) / 22050)).sum(axis=0)  # C major
        >>> round(float(tb.key_clarity(chord, 22050)), 1)
        0.8
    """
    strengths = _strengths(source, method, frame)
    return strengths.reduced("key clarity", strengths.data.max(axis=-1), "correlation")


@operator
def mode(source: Result, *, method: str = "toolbox", frame: Framing = None) -> Result:
    """The best major key's strength less the best minor key's.

    Args:
        source: A file, a folder, samples, or an earlier result that is audio, a spectrum, a chromagram or key
            strengths.
        sample_rate: The rate in Hz, if `source` is bare samples.
        method: "toolbox" or "peaks", as for `chromagram`.
        frame: True cuts frames of 1 s with a hop of 0.5 of that. A number is another length in seconds, and a pair also
            sets the hop.

    Returns:
        A number that is above 0 for major, and below it for minor. The shape is ([channels,] [frames]).

    References:
        `mirmode` in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> chord = np.sin(2 * np.pi * np.outer([262, 330, 392], np.arange(44100) / 22050)).sum(axis=0)  # C major
        >>> float(tb.mode(chord, 22050)) > 0
        True
    """
    strengths = _strengths(source, method, frame)
    return strengths.reduced("mode", keys.mode(strengths.data))


@operator
def key_som(source: Result, *, method: str = "toolbox", frame: Framing = None) -> Result:
    """The correlation of the chromagram with each unit of a toroidal map on which related keys lie close.

    Args:
        source: A file, a folder, samples, or an earlier result that is audio, a spectrum or a chromagram.
        sample_rate: The rate in Hz, if `source` is bare samples.
        method: "toolbox" or "peaks", as for `chromagram`.
        frame: True cuts frames of 1 s with a hop of 0.5 of that. A number is another length in seconds, and a pair also
            sets the hop.

    Returns:
        Correlations from -1 to 1. The shape is ([channels,] [frames,] 36, 24).

    References:
        `mirkeysom` in MIRtoolbox; Toiviainen and Krumhansl (2003).

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> chord = np.sin(2 * np.pi * np.outer([262, 330, 392], np.arange(44100) / 22050)).sum(axis=0)  # C major
        >>> tb.key_som(chord, 22050).shape
        (36, 24)
    """
    classes = chromagram(framed(source, frame, keys.KEY_FRAME), method=method)
    axes = (Axis(name, "", np.arange(size)) for name, size in zip(("map x", "map y"), keys.MAP_SHAPE))
    return classes.reduced(Kind.KEY_MAP, keys.map_activity(classes.data), "correlation", *axes)


@operator
def tonal_centroid(source: Result, *, method: str = "toolbox", frame: Framing = None) -> Result:
    """The chromagram's place on the circles of fifths, minor thirds and major thirds.

    Args:
        source: A file, a folder, samples, or an earlier result that is audio, a spectrum or a chromagram.
        sample_rate: The rate in Hz, if `source` is bare samples.
        method: "toolbox" or "peaks", as for `chromagram`.
        frame: True cuts frames of 0.743 s with a hop of 0.1 of that. A number is another length in seconds, and a pair
            also sets the hop.

    Returns:
        A sine and a cosine for each circle. The shape is ([channels,] [frames,] 6).

    References:
        `mirtonalcentroid` in MIRtoolbox; Harte et al. (2006).

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> chord = np.sin(2 * np.pi * np.outer([262, 330, 392], np.arange(44100) / 22050)).sum(axis=0)  # C major
        >>> tb.tonal_centroid(chord, 22050)
        <tonal centroid: 6 circle>
    """
    source = framed(source, frame, chroma.CENTROID_FRAME)
    if source._kind is Kind.TONAL_CENTROID:
        return source
    classes = chromagram(source, method=method)
    return classes.reduced(
        Kind.TONAL_CENTROID, chroma.tonal_centroid(classes.data), "", Axis("circle", "", chroma.CIRCLES)
    )


@operator
def hcdf(source: Result, *, method: str = "toolbox", frame: Framing = None) -> Result:
    """The harmonic change detection function: the distance between the tonal centroids of successive frames.

    Args:
        source: A file, a folder, samples, or an earlier result that is audio, a spectrum or a chromagram.
        sample_rate: The rate in Hz, if `source` is bare samples.
        method: "toolbox" or "peaks", as for `chromagram`.
        frame: The length of the frames in seconds, or a pair of that and the hop as a share of it; by default 0.743 and
            0.1.

    Returns:
        Distances in the shape ([channels,] frames - 1), with peaks where the chord changes.

    References:
        `mirhcdf` in MIRtoolbox; Harte et al. (2006).

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> notes = np.sin(2 * np.pi * np.repeat([440, 2000], 220500) * np.arange(441000) / 22050)  # 10 s each
        >>> round(float(tb.peaks(tb.hcdf(notes, 22050), count=1)))
        10
    """
    changes = flux(tonal_centroid(framed(source, frame, chroma.CENTROID_FRAME, always=True), method=method))
    return Result("harmonic change", changes.data, changes.axes, "", changes.rate)
