"""The main job as one function."""

import os
import tempfile
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import pyarrow as pa

from ..features import FeatureChoice
from ..settings import DECLARATIONS, Settings, spell_out
from ..system.files import StrPath
from ..table.schema import read_table
from .run import Resources, run


def extract(
    inputs: StrPath | Iterable[StrPath],
    features: FeatureChoice = ("asvd",),
    *,
    output: StrPath | None = None,
    overwrite: bool = False,
    save_graphs: StrPath | None = None,
    encoding: str | None = None,
    backend: str = "auto",
    device: int | Sequence[int] | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    timeout: float = 60.0,
    progress: Callable[[int, int], None] | None = None,
    **settings: Any,
) -> pa.Table:
    """A table with a row for each file (or window) in folders, files, globs or lists.

    The keywords are the options of `asvd extract`. `duration` is 30 seconds unless it or `window`
    is given. With `output` the table is also stored, and an interrupted or repeated call computes only
    what is missing. `scheduler` is a Dask scheduler's address or a `distributed.Client`, which stays
    open. `progress` is called with the number of files done and to do.

    A file that cannot be read gets a row with `status` "error"; wrong usage raises `AsvdError`.
    """
    checked = Settings(**settings)
    resources = Resources(backend, [device] if isinstance(device, int) else device, jobs, scheduler, timeout)
    with tempfile.TemporaryDirectory(prefix="asvd-") as folder:
        path = os.path.join(folder, "table.parquet") if output is None else os.path.expanduser(output)
        run(
            inputs,
            path,
            features,
            checked,
            resources,
            save_graphs=save_graphs,
            overwrite=overwrite,
            encoding=encoding,
            progress=progress,
        )
        return read_table(path)


spell_out(extract, DECLARATIONS, Settings.__annotations__.get)
