"""Extraction as a step of a scikit-learn pipeline."""

import os
import time
from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np
import pyarrow as pa
from sklearn.base import BaseEstimator, TransformerMixin

from ...batch.describe import describe
from ...batch.extract import extract
from ...batch.workers.in_process import WORKERS_START_SECONDS
from ...collection.arguments import is_frame
from ...errors import AsvdError, require_choice
from ...features import FeatureChoice, resolve
from ...settings import Settings, settings_of

_WORTH_WORKERS_SECONDS = 3 * WORKERS_START_SECONDS  # A search over many folds would start them each time.


class Descriptors(TransformerMixin, BaseEstimator):
    """From paths or arrays of samples to a matrix with a row for each, and NaN where a value is undefined.

    Args:
        features: Names of feature sets, "recommended", "all", or sets from `toolbox.feature_set`.
        sample_rate: The rate of arrays in Hz. Files have their own.
        offset: Where the excerpt starts, in seconds; or "middle", or "sound".
        duration: Its length in seconds, or "all".
        settings: The other options of `describe` that affect values, such as `{"resolution": 2}`.
        on_error: "raise" names the first input that cannot be read; "nan" gives it a row of NaN.
        jobs: The number of worker processes for many inputs; by default one for each usable core.

    Example:
        >>> import numpy as np
        >>> from asvd_gpu.analysis import Descriptors
        >>> clips = np.random.default_rng(0).normal(size=(3, 22050))
        >>> Descriptors(sample_rate=22050).fit_transform(clips).shape
        (3, 4)
    """

    def __init__(
        self,
        features: FeatureChoice = "asvd",
        *,
        sample_rate: float | None = None,
        offset: float | str = 0.0,
        duration: float | str = 30.0,
        settings: Mapping[str, Any] | None = None,
        on_error: str = "raise",
        jobs: int | None = None,
    ) -> None:
        self.features = features
        self.sample_rate = sample_rate
        self.offset = offset
        self.duration = duration
        self.settings = settings
        self.on_error = on_error
        self.jobs = jobs

    def fit(self, X: Any = None, y: Any = None) -> Self:
        """Check the parameters. There is nothing to learn.

        Args:
            X: Not looked at.
            y: Not looked at.

        Returns:
            This transformer.
        """
        self.get_feature_names_out()
        Settings(**self._options())
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Extract the descriptors.

        Args:
            X: A path or an array of samples for each row: as a list, an array, a series, or a frame of one column.

        Returns:
            Floats of the shape (inputs, descriptors), with NaN where a value is undefined.
        """
        items = _items(X)
        names = self.get_feature_names_out().tolist()
        values = np.full((len(items), len(names)), np.nan)
        for number, item in enumerate(items):
            started = time.monotonic()
            values[number] = self._describe(number, item, names)
            # The first input may have had to load the kernels, so it says nothing about the rest.
            seconds_left = (time.monotonic() - started) * (len(items) - number - 1)
            if number and seconds_left > _WORTH_WORKERS_SECONDS:
                values[number + 1 :] = self._extract(number + 1, items[number + 1 :], names)
                break
        return values

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The names of the matrix's columns.

        Args:
            input_features: Not looked at.

        Returns:
            Text, in the shape (descriptors,).
        """
        return np.array([name for each in resolve(self.features) for name in each.descriptors], object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.string = tags.input_tags.one_d_array = True
        return tags

    def _describe(self, number: int, item: Any, names: list[str]) -> list[float | None]:
        """The values of one input, computed in this process."""
        is_path = isinstance(item, str | os.PathLike)
        options = self._options()
        try:
            row = describe(item, None if is_path else self.sample_rate, self.features, **options)
        except AsvdError as error:
            self._fail(str(error) if is_path else f"array-{number}: {error}")
            return [None] * len(names)
        return [row[name] for name in names]

    def _extract(self, first: int, items: list[Any], names: list[str]) -> np.ndarray:
        """The values of the inputs from the number `first` on, computed by workers."""
        are_paths = isinstance(items[0], str | os.PathLike)
        if are_paths:
            inputs = pa.table({"path": list(map(os.fspath, items))})
        else:
            inputs = {f"array-{number}": item for number, item in enumerate(items, first)}
        rate = None if are_paths else self.sample_rate
        table = extract(inputs, self.features, sample_rate=rate, jobs=self.jobs, allow_remote=True, **self._options())
        if len(table) != len(items):
            raise AsvdError("each input must be one file, not a folder or an archive")
        for row in table.select(["path", "error"]).drop_null()[:1].to_pylist():
            self._fail(f"{row['path']}: {row['error']}")
        return np.column_stack([table[name].cast(pa.float64()).to_numpy() for name in names])

    def _options(self) -> dict[str, Any]:
        require_choice("on_error", str(self.on_error), ("raise", "nan"))
        if not isinstance(self.settings, Mapping | None):
            raise AsvdError(f"settings must be a dictionary, not {type(self.settings).__name__}")
        for name in self.settings or ():
            require_choice("setting", name, settings_of(for_runs=False))
        return {"offset": self.offset, "duration": self.duration, **(self.settings or {})}

    def _fail(self, message: str) -> None:
        if self.on_error == "raise":
            raise AsvdError(message) from None


def _items(inputs: Any) -> list[Any]:
    if is_frame(inputs) or (isinstance(inputs, np.ndarray) and inputs.dtype.kind in "OU" and inputs.ndim == 2):
        if (cells := np.asarray(inputs)).shape[1] != 1 and cells.dtype.kind not in "iuf":
            raise AsvdError(f"the inputs must be one column of paths, not {cells.shape[1]}")
        inputs = cells[:, 0] if cells.shape[1] == 1 else cells
    if isinstance(inputs, str | bytes | os.PathLike | Mapping) or not isinstance(inputs, Iterable):
        raise AsvdError(f"the inputs must be a list of paths or of arrays, not {type(inputs).__name__}")
    items = inputs.to_pylist() if hasattr(inputs, "to_pylist") else list(inputs)
    is_path = [isinstance(item, str | os.PathLike) for item in items]
    if not all(is_path) and (wrong := [each for each in items if not isinstance(each, np.ndarray | list)]):
        raise AsvdError(f"the inputs must be all paths or all arrays of samples, but one is {type(wrong[0]).__name__}")
    return items
