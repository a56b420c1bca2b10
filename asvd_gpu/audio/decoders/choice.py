"""Gives each file to the decoder that reads it right, and to the faster one where both do."""

import contextlib
import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...errors import AudioError, ErrorCode, cause
from ...storage.source import ByteSource, Part
from ..formats.adts import check_adts, is_adts
from ..formats.chunks import Extent, find_samples
from ..formats.containers import stated_size
from ..formats.file_types import not_audio_because, unreadable
from ..formats.flac import check_flac
from ..formats.ogg import inspect_ogg
from ..formats.stated_length import StatedLength
from ..formats.tag_edges import is_padding
from .base import Decoder, full_scale
from .bitstreams import unwrapped
from .flac.headers import read_stream_info
from .mp3.frames import is_free_format
from .mp3.stream import Stream
from .sndfile import SndfileDecoder, SndfileError

if TYPE_CHECKING:
    from .ffmpeg import FfmpegDecoder

_MIN_OVERRUN_SECONDS = 0.1


class AudioFile(NamedTuple):
    """What the choice of a decoder looks at."""

    whole: ByteSource
    audio: ByteSource
    """The part of the file between its tags."""
    head: bytes
    """The first bytes of that part."""
    mp3: Stream | None
    """The Layer III stream in it, if there is one."""


class Format(NamedTuple):
    """A kind of file, and how its decoder is opened."""

    is_applicable: Callable[[AudioFile], bool]
    open: Callable[[AudioFile], Decoder]


def open_decoder(source: ByteSource, audio: Part, mp3: Stream | None) -> Decoder:
    """The decoder of the first of `FORMATS` that applies. `audio` is the part of `source` between its tags."""
    file = AudioFile(source, source if audio.size == source.size else audio, audio.read(0, 20), mp3)
    decoder = next(each for each in FORMATS if each.is_applicable(file)).open(file)
    try:
        return unwrapped(decoder, audio.size)
    except SndfileError:  # It has opened the file, but cannot read it.
        decoder.close()
        return open_ffmpeg(file.audio, StatedLength())


def open_ffmpeg(audio: ByteSource, stated: StatedLength, container: str | None = None) -> "FfmpegDecoder":
    """FFmpeg's decoder for the audio. Raises AudioError with the cause in plain words."""
    head = audio.read(0, 2048)
    if reason := not_audio_because(head):
        raise AudioError(reason, ErrorCode.NOT_AUDIO)
    import av

    from .ffmpeg import FfmpegDecoder

    try:
        return FfmpegDecoder(audio, stated, container)
    except av.FFmpegError as error:
        raise unreadable(audio, cause(error)) from None


def _mp3_decoder(file: AudioFile) -> Decoder:
    """libsndfile if the file's stated length is confirmed, since it stops there; otherwise FFmpeg."""
    source, audio, _, mp3 = file
    assert mp3
    if not mp3.is_confirmed:
        return open_ffmpeg(
            audio,
            StatedLength(mp3.length, at_least=mp3.promised, has_break=mp3.has_break),
            "mp3" if mp3.length else None,
        )
    with contextlib.suppress(SndfileError):
        return SndfileDecoder(source)
    return open_ffmpeg(audio, StatedLength())


def _flac_decoder(file: AudioFile) -> Decoder:
    """Our own if the stream is of a usual kind and its length is confirmed; otherwise a library's."""
    audio = file.audio
    stated = check_flac(audio)
    if stated.length and (info := read_stream_info(audio)):
        from .flac.decoder import FlacDecoder

        decoder = FlacDecoder(audio, info, stated.length, functools.partial(_library_for_flac, audio, stated))
        if decoder.has_first_frame():
            return decoder
    return _library_for_flac(audio, stated)


def _library_for_flac(audio: ByteSource, stated: StatedLength) -> Decoder:
    """FFmpeg, which is faster; or libsndfile if that refuses the file for a fault in its metadata."""
    try:
        return open_ffmpeg(audio, stated)
    except AudioError:
        if stated.length:
            with contextlib.suppress(SndfileError):
                return SndfileDecoder(audio)
        raise


def _ogg_decoder(file: AudioFile) -> Decoder:
    """FFmpeg, which is faster; or libsndfile for Vorbis whose start was cut, and for speech in Opus at a low rate."""
    audio = file.audio
    ogg = inspect_ogg(audio)
    if not ogg.stated_length.length:
        return open_ffmpeg(audio, ogg.stated_length)
    if not ogg.is_low_rate_opus:
        with contextlib.suppress(AudioError):
            decoder = open_ffmpeg(audio, ogg.stated_length)
            if decoder.counts_from_zero(ogg.first_page_samples):
                return decoder
            decoder.close()
    if ogg.is_vorbis or ogg.is_low_rate_opus:
        with contextlib.suppress(SndfileError):
            other = SndfileDecoder(audio)
            if 0 < other.length < 2**62:
                return other
            other.close()
    return open_ffmpeg(audio, StatedLength())


def _uncompressed_decoder(file: AudioFile) -> Decoder:
    """libsndfile for WAV and its kin, and FFmpeg for all that it does not know."""
    audio = file.audio
    extent = find_samples(audio) or Extent()
    with contextlib.suppress(SndfileError):
        decoder = SndfileDecoder(audio)
        if decoder.frame_bytes:
            decoder = _at_true_length(decoder, audio, extent)
        # libsndfile guesses the length of MPEG audio, but FFmpeg cannot read the free format.
        is_guessed = decoder.subtype.startswith("MPEG") and not is_free_format(audio.read(0, 4))
        if 0 < decoder.length < 2**62 and not is_guessed and (decoder.frame_bytes or not extent.is_far_longer):
            decoder.truncated = extent.is_cut
            return decoder
        decoder.close()
    size = stated_size(audio) or audio.size
    if size < audio.size and audio.read(0, 4) == b"0&\xb2u" and is_padding(audio, size):
        audio = Part(audio, 0, size)  # FFmpeg distrusts the length in an ASF file of another size.
    return open_ffmpeg(
        audio, StatedLength(is_cut=extent.is_cut or size > audio.size, runs_past_header=extent.is_far_longer)
    )


def _at_true_length(decoder: SndfileDecoder, audio: ByteSource, extent: Extent) -> SndfileDecoder:
    """The decoder, or one that also reads the sound after the end that the header gives."""
    stated = extent.stated // decoder.frame_bytes
    if extent.possible > extent.stated:
        longer = decoder.without_header(Part(audio, extent.start, extent.start + extent.possible))
        if extent.has_wrapped or extent.is_placeholder or _holds_sound_after(longer, stated):
            longer.understated = not extent.is_placeholder
            decoder.close()
            return longer
        longer.close()
    if stated:  # In W64, libsndfile would read on into whatever follows.
        decoder.length = min(decoder.length, stated)
    return decoder


def _holds_sound_after(decoder: SndfileDecoder, position: int) -> bool:
    """Whether sound follows this position, and not a few stray bytes or other data, which as samples is noise at full
    scale.
    """
    count = round(_MIN_OVERRUN_SECONDS * decoder.rate)
    if not 1 < count <= decoder.length - position:
        return False
    positions = np.linspace(position, decoder.length - count, 5).astype(int).tolist()
    try:
        pieces = [piece for start in positions for piece in decoder.read(start, count)]
    except SndfileError:
        return False
    with np.errstate(all="ignore"):
        samples = np.concatenate(pieces).astype(float) * full_scale(pieces[0])
        level, roughness = (np.sqrt(np.mean(each**2)) for each in (samples, np.diff(samples, axis=0)))
    return bool(level < 0.45 or roughness < 0.15)


FORMATS = [
    Format(lambda file: file.mp3 is not None, _mp3_decoder),
    Format(lambda file: file.head.startswith(b"fLaC"), _flac_decoder),
    Format(lambda file: file.head.startswith(b"OggS"), _ogg_decoder),
    Format(lambda file: is_adts(file.head), lambda file: open_ffmpeg(file.audio, check_adts(file.audio))),
    # libsndfile takes the headers of a VOC file's later blocks for samples.
    Format(lambda file: file.head.startswith(b"Creative Voice"), lambda file: open_ffmpeg(file.audio, StatedLength())),
    Format(lambda file: True, _uncompressed_decoder),
]
