"""The forms in which a Parquet column holds audio, as Hugging Face's data sets do: bytes, samples or a path."""

import json
import struct
from typing import Any

import numpy as np
import pyarrow as pa

from ..errors import AudioError

RATE_NAMES = ("sampling_rate", "sample_rate", "sr")
_AUDIO_WORDS = ("audio", "wav", "mp3", "flac", "ogg", "sound", "bytes")
_WAVE_FORMAT_FLOAT = 3


def audio_columns(schema: pa.Schema) -> list[str]:
    """The columns that hold audio, the likeliest first."""
    declared = declared_features(schema)
    ranks = {}
    for field in schema:
        kind = declared.get(field.name, {}).get("_type", "Audio")
        is_named = any(word in field.name.lower() for word in _AUDIO_WORDS)
        element = field.type.value_type if is_list(field.type) else field.type
        parts = {each.name: each.type for each in element} if pa.types.is_struct(element) else {}
        is_structure = "bytes" in parts or _are_samples(parts.get("array"))
        has_rate = not set(RATE_NAMES).isdisjoint(schema.names)
        is_bare_samples = (
            has_rate and _are_samples(field.type) and field.name.lower() in (*_AUDIO_WORDS, "array", "waveform")
        )
        if (
            (is_structure and kind not in ("Image", "Video", "Pdf"))
            or (is_named and is_binary(field.type))
            or is_bare_samples
        ):
            ranks[field.name] = kind != "Audio", not is_named
    return sorted(ranks, key=ranks.__getitem__)


def sounds_in(cell: Any, row: dict[str, Any]) -> list[tuple[bytes | AudioError, str | None]]:
    """The files in an Arrow scalar, each with its path if it has one. Samples become a WAV file.

    The bytes are empty where the cell has none. `row` has the other columns, which may give the rate of samples.
    """
    if not cell.is_valid:
        return [(b"", None)]
    if is_list(cell.type) and pa.types.is_struct(cell.type.value_type):
        return [sound for each in cell for sound in sounds_in(each, row)] or [(b"", None)]
    parts = dict(cell) if pa.types.is_struct(cell.type) else {"bytes" if is_binary(cell.type) else "array": cell}
    values = row | {name: parts[name].as_py() for name in ("bytes", "path", *RATE_NAMES) if name in parts}
    path = values["path"] if "path" in parts and isinstance(values["path"], str) else None
    if "bytes" in parts and isinstance(values["bytes"], bytes) and values["bytes"]:
        return [(values["bytes"], path)]
    if "array" not in parts or not parts["array"].is_valid or not _are_samples(parts["array"].type):
        return [(b"", path)]
    try:
        return [(_as_wav(parts["array"].values, next(filter(None, map(values.get, RATE_NAMES)), None)), path)]
    except AudioError as error:
        return [(error, path)]


def declared_features(schema: pa.Schema) -> dict[str, dict]:
    """What Hugging Face has recorded of each column."""
    try:
        features = json.loads(schema.metadata[b"huggingface"])["info"]["features"]
        return {name: each for name, each in features.items() if isinstance(each, dict)}
    except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
        return {}


def is_binary(kind: pa.DataType) -> bool:
    return pa.types.is_binary(kind) or pa.types.is_large_binary(kind) or pa.types.is_binary_view(kind)


def is_list(kind: pa.DataType) -> bool:
    return pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind)


def _are_samples(kind: pa.DataType | None) -> bool:
    """Whether it is a list of numbers, or a list of such lists."""
    if kind is None or not is_list(kind):
        return False
    element = kind.value_type.value_type if is_list(kind.value_type) else kind.value_type
    return pa.types.is_floating(element) or pa.types.is_signed_integer(element)


def _as_wav(values: pa.Array, rate: Any) -> bytes:
    """Return a row's array of samples as a WAV file in float32. The shorter of two axes holds the channels."""
    if not isinstance(rate, int | float) or not 0 < rate < 2**24 or rate % 1:
        raise AudioError("the row has samples, but no whole sampling_rate")
    rows = len(values) if is_list(values.type) else 1
    samples = (values.flatten() if is_list(values.type) else values).to_numpy(zero_copy_only=False)
    if not samples.size or (is_list(values.type) and any(len(each) * rows != samples.size for each in values[:64])):
        raise AudioError("the row has no samples, or channels of different lengths")
    if samples.dtype.kind == "i":  # Python's integers are stored in 64 bits, whatever their range.
        samples = samples / (2**31 if samples.itemsize == 4 or np.abs(samples).max() > 2**15 else 2**15)
    frames = samples.reshape(rows, -1)
    frames = frames.T if rows < frames.shape[1] else frames
    if (channels := frames.shape[1]) > 1024 or frames.size >= 2**29:
        raise AudioError("the row's array is too large to be one recording")
    data = frames.astype("<f4").tobytes()
    frame_bytes = 4 * channels
    about = struct.pack(
        "<HHIIHH", _WAVE_FORMAT_FLOAT, channels, int(rate), int(rate) * frame_bytes % 2**32, frame_bytes, 32
    )
    return struct.pack("<4sI8sI16s4sI", b"RIFF", 36 + len(data), b"WAVEfmt ", 16, about, b"data", len(data)) + data
