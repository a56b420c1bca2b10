"""One run of the main job, from arguments to a published table."""

import contextlib
import dataclasses
import logging
import math
import os
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..backends.devices import BACKENDS
from ..collection.inputs import Inputs, as_arguments, collect
from ..errors import AsvdError, require_choice
from ..features import FeatureChoice, resolve
from ..features.asvd import ASVD
from ..settings import EXCERPT_SETTINGS, Settings
from ..system.cores import usable_cores
from ..system.files import StrPath
from ..table.destination import Destination
from ..table.output import Output
from ..table.saved_graphs import SavedGraphs, is_table
from ..table.schema import Recipe, Row
from .crew import LocalWorkers
from .dispatch import Workers, dispatch
from .worker import pack

log = logging.getLogger(__name__)

Progress = Callable[[int, int], None]
_SAVE_SECONDS, _SAVE_ROWS = 1.0, 4096


@dataclass(frozen=True)
class Resources:
    """How the work is done. None of it changes a value, except through the community engine."""

    backend: str = "auto"
    device: Sequence[int] | None = None
    jobs: int | None = None
    scheduler: Any = None
    timeout: float = 60.0

    def __post_init__(self) -> None:
        require_choice("back end", self.backend, BACKENDS)
        if self.jobs is not None and not (isinstance(self.jobs, Integral) and self.jobs >= 1):
            raise AsvdError(f"jobs must be a whole number of 1 or more, not {self.jobs!r}")
        if not (isinstance(self.timeout, Real) and 0 < self.timeout < 1e8):
            raise AsvdError(f"timeout must be a number of seconds above 0, not {self.timeout!r}")
        if self.device and self.backend == "cpu":
            raise AsvdError("device picks GPUs, so it cannot be combined with the cpu back end")


@dataclass
class Summary:
    files: int = 0
    computed_files: int = 0
    dropped_files: int = 0
    skipped_files: int = 0
    rows: int = 0
    failed_rows: int = 0
    warned_rows: int = 0
    seconds: float = 0.0
    first_errors: list[dict[str, str]] = field(default_factory=list)


def run(
    inputs: StrPath | Iterable[StrPath],
    output: StrPath,
    features: FeatureChoice,
    settings: Settings,
    resources: Resources,
    *,
    save_graphs: StrPath | None = None,
    overwrite: bool = False,
    encoding: str | None = None,
    progress: Progress | None = None,
) -> Summary:
    started = time.monotonic()
    recipe = Recipe(resolve(features), settings, saves_graphs=save_graphs is not None)
    arguments = as_arguments(inputs)
    _check_outputs(recipe, arguments, output, save_graphs)
    collection, recipe = _open_inputs(arguments, recipe, encoding)
    with contextlib.ExitStack() as stack:
        workers = stack.enter_context(contextlib.closing(_start_workers(recipe, resources)))
        engine = "cugraph" if workers.has_gpu and settings.community_engine != "cpu" else "cpu"
        recipe = dataclasses.replace(recipe, settings=dataclasses.replace(recipe.settings, community_engine=engine))
        recipes = [(output, dataclasses.replace(recipe, saves_graphs=False))]
        if save_graphs is not None:
            recipes.append((save_graphs, dataclasses.replace(recipe, sets=(ASVD,))))
        outputs = [stack.enter_context(Output(path, each, collection, overwrite)) for path, each in recipes]
        files = np.flatnonzero(np.any([each.needed_files() for each in outputs], axis=0))
        summary = Summary(len(collection.paths), len(files), outputs[0].dropped_files, collection.skipped_files)
        if kept := summary.files - len(files):
            log.info(
                f"{kept:,} of {summary.files:,} files are already done; {len(files):,} are new, changed or failed."
            )
        chunks = dispatch(workers, pack(recipe), collection, files, resources.timeout)
        _save(chunks, outputs, summary, progress)
        workers.close()
        for each in reversed(outputs):
            summary.rows, summary.failed_rows, summary.warned_rows = each.publish()
    summary.seconds = time.monotonic() - started
    return summary


def _check_outputs(recipe: Recipe, arguments: list[str], output: StrPath, save_graphs: StrPath | None) -> None:
    paths = [Destination(path).path for path in (output, save_graphs) if path is not None]
    if len(set(paths)) < len(paths):
        raise AsvdError("the table and the saved graphs need different names")
    if {str(path) for path in paths} & {os.path.realpath(argument) for argument in arguments}:
        raise AsvdError("an output cannot also be an input")
    if recipe.saves_graphs and ASVD not in recipe.sets:
        raise AsvdError("the graphs that are saved are those of the set asvd; add it to the features")


def _open_inputs(arguments: list[str], recipe: Recipe, encoding: str | None) -> tuple[Inputs, Recipe]:
    if not any(map(is_table, arguments)):
        return collect(arguments, encoding), recipe
    if len(arguments) > 1:
        raise AsvdError("saved graphs must be the only input")
    saved = SavedGraphs(arguments[0])
    if recipe.sets != (ASVD,):
        raise AsvdError("saved graphs give the set asvd only; other sets need the audio")
    excerpt = {name: saved.settings[name] for name in EXCERPT_SETTINGS}
    if recipe.settings.recorded(()) not in (excerpt, Settings().recorded(())):
        raise AsvdError("saved graphs keep the excerpt they were made from; leave out offset, duration and window")
    return saved, dataclasses.replace(recipe, settings=dataclasses.replace(recipe.settings, **excerpt))


def _start_workers(recipe: Recipe, resources: Resources) -> Workers:
    engine, backend = recipe.settings.community_engine, resources.backend
    if engine == "cugraph" and backend == "cpu":
        raise AsvdError("the community engine cugraph needs the cuda back end")
    if backend == "auto" and (resources.device or engine == "cugraph"):
        backend = "cuda"
    if backend == "auto" and not any(each.uses_gpu for each in recipe.sets):
        backend = "cpu"
    needs_cugraph = engine != "cpu" and any("communities" in each.settings for each in recipe.sets)
    if resources.scheduler is None:
        return LocalWorkers(resources.jobs or usable_cores(), backend, resources.device, needs_cugraph)
    from .cluster import ClusterWorkers

    return ClusterWorkers(resources.scheduler, backend, resources.device, needs_cugraph)


def _save(
    chunks: Iterable[list[list[Row]]], outputs: list[Output], summary: Summary, progress: Progress | None
) -> None:
    unsaved: list[Row] = []

    def save() -> None:
        rows = unsaved.copy()
        unsaved.clear()
        for output in outputs if rows else ():
            output.append(rows)

    done, saved_at = 0, -math.inf
    try:
        if progress and summary.computed_files:
            progress(0, summary.computed_files)
        for files in chunks:
            rows = [row for file in files for row in file]
            unsaved += rows
            errors = [{"path": row["path"], "error": row["error"]} for row in rows if row["status"] == "error"]
            summary.first_errors += errors[: 5 - len(summary.first_errors)]
            # Graphs are large, so they are not left to pile up.
            if len(outputs) > 1 or len(unsaved) >= _SAVE_ROWS or time.monotonic() - saved_at >= _SAVE_SECONDS:
                save()
                saved_at = time.monotonic()
            done += len(files)
            if progress:
                progress(done, summary.computed_files)
    finally:
        save()
