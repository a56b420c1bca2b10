"""Series as integers, on which every algorithm and device evaluates the same exact predicate."""

from typing import Any

import numpy as np

from ..errors import AsvdError


def checked_series(series: Any) -> np.ndarray:
    """`series` as a 1-D array of finite real numbers; Python integers stay whole however large."""
    if np.ma.is_masked(series):
        raise AsvdError("the series has masked values; fill or drop them first")
    try:
        values = np.asarray(series)
    except ValueError:
        raise AsvdError("the series must be one-dimensional, not nested") from None
    if values.ndim != 1:
        raise AsvdError(f"the series must be one-dimensional, not of shape {values.shape}")
    if values.dtype.kind == "O" or (values.dtype.kind == "f" and isinstance(series, list | tuple)):
        if len(values) and all(isinstance(value, int | np.integer) for value in series):
            return np.array([int(value) for value in series], dtype=object)
        try:
            values = values.astype(np.float64)
        except (TypeError, ValueError):
            raise AsvdError("the series must hold real numbers only, without NaN or NA") from None
    if values.dtype.kind not in "biuf":
        raise AsvdError(f"the series must hold real numbers, not {values.dtype}")
    if values.dtype.kind == "f" and not np.isfinite(values).all():
        first = int(np.argmin(np.isfinite(values)))
        raise AsvdError(f"the series has NaN or infinity, first at index {first}")
    return values


def checked_times(times: Any, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The times as integers on a grid, and as they were given, except that dates become seconds since the first."""
    if getattr(getattr(times, "dtype", None), "tz", None):  # Only with its zone is a date of pandas an object.
        times = np.asarray(times, "datetime64[ns]")
    try:
        are_dates = (dates := np.asarray(times)).dtype.kind in "mM"
        since = dates - dates[:1] if are_dates else dates
        values = checked_series(since / np.timedelta64(1, "s") if are_dates else times).copy()
    except (TypeError, ValueError) as error:
        raise AsvdError(f"times: {error}") from None
    if len(values) != count:
        raise AsvdError(f"there are {len(values):,} times for {count:,} points")
    if are_dates or (values.dtype.kind in "iu" and count and int(values.max()) - int(values.min()) < 2**63):
        ticks = since.astype(np.int64) - since[:1].astype(np.int64)
    else:
        ticks = to_integers(values - values[:1] if values.dtype.kind == "f" else values)
    if (stalls := np.flatnonzero(ticks[1:] <= ticks[:-1])).size:
        raise AsvdError(f"the times must rise strictly, but that at index {stalls[0] + 1} does not")
    return ticks, values


def _grid_bits(length: int) -> int:
    """A rise of 2**bits times a run shorter than `length` fits int64."""
    return 63 - length.bit_length()


def to_grid(values: np.ndarray) -> np.ndarray:
    """Floats scaled by a power of two, and rounded, onto the finest grid that int64 allows. Each row has its own."""
    values = np.asarray(values, np.float64)
    peaks = np.abs(values).max(axis=-1, keepdims=True, initial=0.0)
    shifts = _grid_bits(values.shape[-1]) - 1 - np.frexp(peaks)[1]
    scaled = values * 2.0**shifts if np.abs(shifts).max() < 1000 else np.ldexp(values, shifts)
    return np.rint(scaled, out=scaled).astype(np.int64)


def to_integers(values: np.ndarray) -> np.ndarray:
    """Like `to_grid`, but whole numbers are never rounded: too wide a range gives Python integers."""
    if not len(values):
        return np.empty(0, np.int64)
    if values.dtype.kind == "f":
        if values[0] % 1 or np.abs(values).max() >= np.float64(2**63) or (values != np.rint(values)).any():
            return to_grid(values)
        values = values.astype(np.int64)
    lowest = values.min()
    if int(values.max()) - int(lowest) > 1 << _grid_bits(len(values)):
        return values.astype(object)
    if values.dtype.itemsize < 8:
        return values.astype(np.int64)
    return (values - lowest).astype(np.int64)


def to_ranks(values: np.ndarray) -> np.ndarray:
    """Each value's rank among the distinct ones. A horizontal graph depends on nothing else, so nothing is rounded."""
    return np.unique(values, return_inverse=True)[1].astype(np.int64)


def to_heights(values: np.ndarray, kind: str) -> np.ndarray:
    """The integers from which the "natural" or the "horizontal" graph of a `checked_series` is built."""
    return to_integers(values) if kind == "natural" else to_ranks(values)
