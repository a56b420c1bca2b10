"""What a caller may give as inputs: paths, data frames, and samples in memory."""

import hashlib
import logging
import os
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ..audio.recording import as_array, check_rate
from ..errors import AsvdError
from ..notices import GuessWarning, warn
from ..system.files import printable
from ..system.paths import absolute, given
from .files import Samples
from .lists.columns import as_text
from .lists.reading import Frame, ListOptions, name_of
from .shards import Shard

log = logging.getLogger(__name__)

_MAX_USUAL_CHANNELS = 8


class Arrays(NamedTuple):
    """The arrays of samples among the inputs, by their names."""

    by_name: dict[str, Samples]


Argument = str | Frame | Arrays


def as_arguments(inputs: Any, sample_rate: float | None = None) -> list[Argument]:
    """The caller's inputs as paths, data frames and arrays. Raises AsvdError for anything else."""
    if is_frame(inputs) or isinstance(inputs, str | bytes | os.PathLike) or _is_pair(inputs):
        inputs = [inputs]
    elif isinstance(inputs, np.ndarray) and inputs.dtype.kind in "iuf":
        inputs = _clips(inputs)
    elif not isinstance(inputs, Iterable):
        raise AsvdError(f"the inputs must be paths, a data frame or arrays of samples, not {type(inputs).__name__}")
    arguments: list[Argument] = []
    arrays: dict[str, Samples] = {}
    for key, item in inputs.items() if isinstance(inputs, Mapping) else enumerate(inputs):
        if isinstance(item, str | bytes | os.PathLike) and not isinstance(inputs, Mapping):
            arguments.append(given(item))
        elif is_frame(item):
            arguments.append(Frame(_as_table(item)))
        else:
            name = str(key) if isinstance(inputs, Mapping) else f"array-{key}"
            arrays[name] = _samples(name, item, sample_rate)
    if sample_rate is not None and not arrays:
        raise AsvdError("sample_rate is for samples; a file has its own")
    if not (arguments or arrays) or "" in arguments or "" in arrays:
        raise AsvdError("name at least one folder, file or list, and no empty name")
    return [*arguments, *([Arrays(arrays)] if arrays else ())]


def is_frame(value: Any) -> bool:
    return isinstance(value, pa.Table) or (hasattr(value, "columns") and hasattr(value, "__arrow_c_stream__"))


def name_of_argument(argument: Argument) -> str:
    return "the arrays" if isinstance(argument, Arrays) else name_of(argument)


def command_digest(arguments: list[Argument], options: ListOptions, shard: Shard | None = None) -> str:
    """A digest of the inputs as they were named.

    Rows are dropped with their files only under the same one. Tables store it, so it must never change.
    """
    summed = hashlib.blake2b(digest_size=12)
    for number, each in enumerate([*arguments, *([options.root] if options.root else ())]):
        if number:
            summed.update(b"\0")
        if isinstance(each, str):
            path = absolute(each)
            summed.update(os.fsencode(printable(path) if "://" in path else path))
        else:
            columns = each.table.to_pydict().values() if isinstance(each, Frame) else [each.by_name]
            summed.update(ascii([list(column) for column in columns]).encode())
    if shard:
        summed.update(f"\0{shard}".encode())
    return summed.hexdigest()


def _is_pair(value: Any) -> bool:
    """Whether it is a pair of samples and their rate, as soundfile and librosa return them."""
    return isinstance(value, tuple) and len(value) == 2 and isinstance(value[1], Real) and as_array(value[0]).ndim > 0


def _clips(array: np.ndarray) -> Iterable[np.ndarray]:
    """The recordings in an array.

    Two rows are the channels of one recording, as `describe` reads them. More rows are a clip each.
    """
    if array.ndim < 2 or (array.ndim == 2 and len(array) > array.shape[1]):
        return [array]
    if array.ndim == 2 and len(array) == 2:
        warn(
            "Taking the array's 2 rows for the channels of one recording; if they are clips, pass list(array).",
            GuessWarning,
        )
        return [array]
    if array.ndim == 2 and len(array) > 2:
        message = f"Taking the array's {len(array):,} rows for clips; if they are channels, put it in a list."
        if len(array) <= _MAX_USUAL_CHANNELS:
            warn(message, GuessWarning)
        else:
            log.info(message)
    return array


def _samples(name: str, item: Any, sample_rate: float | None) -> Samples:
    samples, rate = item if _is_pair(item) else (item, sample_rate)
    array = as_array(samples)
    if array.dtype.kind not in "iuf" or not array.ndim:
        raise AsvdError(f"the input {name} is no path, data frame or array of samples, but {type(item).__name__}")
    if rate is None:
        raise AsvdError("samples need their rate: pass sample_rate, or pairs of samples and rate")
    return Samples(array, check_rate(rate))


def _as_table(frame: Any) -> pa.Table:
    """A data frame as a table of text. pandas' columns may hold any objects, such as paths, and several levels of
    names.
    """
    if not hasattr(frame, "reset_index"):
        return pa.table(frame)
    frame = frame.reset_index() if any(name and name not in frame.columns for name in frame.index.names) else frame
    names = ["_".join(filter(None, map(str, name))) if isinstance(name, tuple) else str(name) for name in frame.columns]
    cells = frame.astype(object).where(frame.notna(), None)
    texts = ([as_text(_plain(value)) for value in column] for _, column in cells.items())
    return pa.table([pa.array(column, pa.string()) for column in texts], names)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping) and "path" in value:  # A cell of Hugging Face's audio column.
        return value["path"]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
