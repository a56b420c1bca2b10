"""One run of the main job, from arguments to a published table."""

import contextlib
import dataclasses
import itertools
import logging
import math
import time
from collections.abc import Callable, Iterable

from ..audio.tags import TEXT_COLUMNS
from ..backends.pool import GpuPolicy
from ..collection.arguments import Argument, command_digest
from ..collection.discovery.missing import MissingSources
from ..collection.discovery.search import FileSearch, has_segments
from ..collection.discovery.streams import MemberQueue
from ..collection.inputs import Inputs
from ..collection.lists.reading import ListOptions
from ..collection.shards import Shard
from ..errors import AsvdError, counted
from ..features import FeatureChoice, resolve
from ..notices import DroppedRowsWarning, GuessWarning, warn
from ..settings import DEFAULTS, EXCERPT_SETTINGS, Settings
from ..storage.code_pages import is_garbled
from ..system.addresses import is_url
from ..system.cores import usable_cores
from ..system.files import printable
from ..system.paths import StrPath, real
from ..table import Row
from ..table.bucket import destination_of
from ..table.reading import is_table
from ..table.saved_graphs import SavedGraphs
from ..table.schema import TableContents
from ..table.store import Store
from .plan.planner import Planner
from .plan.update import TableUpdate
from .resources import Resources, choose_engine, plan_gpus
from .spec import ExtractionSpec
from .summary import Summary
from .tasks import FileResult
from .workers.dispatch import Workers, dispatch
from .workers.in_process import InProcessFirst
from .workers.pool import LocalWorkers
from .workers.worker import pack

log = logging.getLogger(__name__)

Progress = Callable[[int, int, bool], None]
"""Takes the files done, those to do, and whether that number is final."""
_SHORT_SEARCH_SECONDS = 0.3
_SAVE_SECONDS = 1.0
_SAVE_ROWS = 4096


def run(
    arguments: list[Argument],
    output: StrPath,
    features: FeatureChoice | None,
    settings: Settings,
    resources: Resources,
    *,
    save_graphs: StrPath | None = None,
    overwrite: bool = False,
    prune: bool = False,
    lists: ListOptions = ListOptions(),  # noqa: B008
    shard: Shard | None = None,
    progress: Progress | None = None,
    summary: Summary | None = None,
) -> Summary:
    """Brings the table at `output` up to date with the inputs. `extract` explains the parameters.

    A `summary` that is passed is filled in place, so that the caller has it after an interruption too.
    """
    started = time.monotonic()
    summary = summary or Summary()
    named_sets = () if features is None else resolve(features)
    spec = ExtractionSpec(named_sets, settings, saves_graphs=save_graphs is not None)
    paths = [each for each in arguments if isinstance(each, str)]
    _check_outputs(paths, output, save_graphs)
    if has_segments(arguments, lists) and not _takes_all_in_one_row(settings):
        raise AsvdError(
            f"{'segments' if lists.segments else 'cue sheets'} give each row its excerpt, "
            "so they cannot be combined with an offset, a duration in seconds, or windows that are not pooled"
        )
    with contextlib.ExitStack() as stack:
        stack.callback(lambda: summary.stop_clock(time.monotonic() - started))
        found: FileSearch | Inputs
        if tables := list(filter(is_table, paths)):
            saved = [SavedGraphs(path) for path in tables]  # This refuses a table of descriptors.
            if len(arguments) > 1 or lists.root or lists.path_column or lists.segments or shard:
                raise AsvdError("saved graphs must be the only input, and take neither a shard nor options for lists")
            found = saved[0]
            spec = _spec_for(saved[0], spec)
        else:
            found = stack.enter_context(contextlib.closing(FileSearch(arguments, lists, MemberQueue(), shard)))
        nothing = _why_nothing(found) if isinstance(found, FileSearch) else None
        if nothing and (overwrite or not destination_of(output).exists()):
            raise AsvdError(nothing)
        stores = [
            stack.enter_context(Store(path, overwrite, str(shard or "")))
            for path in (output, save_graphs)
            if path is not None
        ]
        spec = dataclasses.replace(spec, encoding=lists.encoding or stores[0].stored_encoding)
        stored = stores[0].stored
        named = spec = spec if spec.sets else _with_default_sets(spec, stores[0])
        if spec.saves_graphs and not spec.graph_sets:
            raise AsvdError("the graphs that are saved are those of the set asvd; add it to the features")
        if stored and isinstance(found, FileSearch):
            spec = spec.continuing(stored)
        stored_engine = stored.settings.get("community_engine") if stored else None
        spec.tell_ignored_settings()
        spec = spec.on_engine(choose_engine(resources, spec, named, stored_engine), named, stored)
        gpu_use = plan_gpus(resources, spec, named)
        workers = stack.enter_context(contextlib.closing(_start_workers(resources, spec, gpu_use)))
        missing_sources = found.missing_sources if isinstance(found, FileSearch) else MissingSources()
        has_former_default = isinstance(found, SavedGraphs) and found.has_former_default
        command = command_digest(arguments, lists, shard)
        updates = _begin(stores, spec, command, prune, missing_sources, has_former_default)
        if nothing and not (stored and stores[0].is_same_command):
            raise AsvdError(nothing)
        planner = Planner(found, updates)
        _save(dispatch(workers, pack(spec), planner, resources.timeout), planner, updates, summary, progress)
        workers.close()
        assert planner.inputs
        for update in reversed(updates):
            counts = update.publish(planner.inputs)
    summary.rows = counts.rows
    summary.failed_rows = counts.failed
    summary.warned_rows = counts.warned
    summary.unfinished_rows = counts.unfinished
    summary.audio_hours = counts.audio_seconds / 3600
    summary.analysed_hours = counts.analysed_seconds / 3600
    summary.files = len(planner.inputs.paths)
    if isinstance(found, FileSearch):
        summary.skipped_files = found.skipped_files
        summary.skipped_archives = found.skipped_archives
    _tell_changes(updates[0], summary)
    return summary


def _takes_all_in_one_row(settings: Settings) -> bool:
    return settings.pool or (settings.duration == "all" and not (settings.offset or settings.window))


def _with_default_sets(spec: ExtractionSpec, store: Store) -> ExtractionSpec:
    """The spec of a run that names no sets. It has those of the table, or the recommended ones if that is new."""
    if not (stored := store.stored):
        return dataclasses.replace(spec, sets=resolve("recommended"))
    if not any(map(stored.is_built_in, stored.sets)):
        raise AsvdError(f"{store.name} has only sets of your own; name them in the features")
    return spec.continuing(stored)


def _why_nothing(search: FileSearch) -> str | None:
    """The error message if the search finds nothing, and otherwise None.

    It waits for the first inputs, so that a short search reports its errors before any work starts.
    """
    while not search.wait(_SHORT_SEARCH_SECONDS):
        if search.has_found_any:
            return None
    return search.why_nothing()


def _begin(
    stores: list[Store],
    spec: ExtractionSpec,
    command: str,
    prune: bool,
    missing_sources: MissingSources,
    has_former_default: bool,
) -> list[TableUpdate]:
    """Opens each output for writing, and returns its update."""
    updates = []
    for store, sets, kind in zip(stores, (spec.sets, spec.graph_sets), ("descriptors", "graphs")):
        contents = TableContents.of(sets, spec.settings, kind)
        store.begin(dataclasses.replace(contents, has_former_default=has_former_default), command, spec.encoding)
        updates.append(TableUpdate(store, [each.name for each in sets], prune, missing_sources))
    return updates


def _tell_changes(update: TableUpdate, summary: Summary) -> None:
    """Puts the moved, removed and unreachable files into the summary, and reports them."""
    summary.dropped_files = update.dropped_files
    summary.moved_files = update.moved_files
    summary.unreachable_files = len(update.unreachable_files)
    if count := summary.dropped_files:
        warn(f"Removed the rows of {counted(count, 'file')} no longer among the inputs.", DroppedRowsWarning)
    if count := summary.moved_files:
        log.info(f"Recognised {counted(count, 'moved, renamed or copied file')} without decoding.")
    if count := summary.unreachable_files:
        warn(
            f"Kept the rows of {counted(count, 'file')} that cannot be reached, such as "
            f"{printable(update.unreachable_files[0])}, as on a drive that is not mounted. --prune removes them."
        )


def _check_outputs(arguments: list[str], output: StrPath, save_graphs: StrPath | None) -> None:
    paths = [destination_of(path).identity for path in (output, save_graphs) if path is not None]
    if len(set(paths)) < len(paths):
        raise AsvdError("the table and the saved graphs need different names")
    if set(paths) & {each.rstrip("/") if is_url(each) else real(each) for each in arguments}:
        raise AsvdError("an output cannot also be an input")


def _spec_for(saved: SavedGraphs, spec: ExtractionSpec) -> ExtractionSpec:
    """The spec for a run on saved graphs, which keep the excerpt and the boxes that they were made from."""
    spec = dataclasses.replace(spec, sets=spec.sets or resolve("asvd"))
    if [each.name for each in spec.sets] != saved.set_names or not spec.graph_sets:
        raise AsvdError("saved graphs give the set asvd only; other sets need the audio")
    excerpt = {name: saved.settings[name] for name in EXCERPT_SETTINGS}
    if spec.settings.recorded(()) not in (excerpt, Settings().recorded(())):
        raise AsvdError(
            "saved graphs keep the excerpt they were made from; leave out offset, duration, window, hop and pool"
        )
    box = saved.settings["box"]
    if spec.settings.box not in (box, DEFAULTS["box"]):
        raise AsvdError(f"the saved envelopes have boxes of {box:g} ms; another --box needs the audio")
    # The default cannot be told from an option that was not given, so it leaves the saved setting as it is.
    graph = saved.settings["graph"] if spec.settings.graph == DEFAULTS["graph"] else spec.settings.graph
    if (box, graph) != (spec.settings.box, spec.settings.graph):
        log.info(f"Keeping --box {box:g} and --graph {graph}, with which these graphs were saved.")
    return dataclasses.replace(spec, settings=dataclasses.replace(spec.settings, **excerpt, box=box, graph=graph))


def _start_workers(resources: Resources, spec: ExtractionSpec, gpu_use: GpuPolicy | None) -> Workers:
    if resources.scheduler is None:
        workers = LocalWorkers(resources.jobs or usable_cores(), gpu_use)
        return workers if gpu_use and gpu_use.start != "if it pays" else InProcessFirst(workers, spec)
    from .workers.cluster import ClusterWorkers

    return ClusterWorkers(resources.scheduler, gpu_use)


def _save(
    chunks: Iterable[list[FileResult]],
    planner: Planner,
    updates: list[TableUpdate],
    summary: Summary,
    progress: Progress | None,
) -> None:
    """Appends the workers' results to the outputs about once a second, and reports the progress."""
    unsaved: list[FileResult] = []

    def save() -> None:
        results = unsaved.copy()
        unsaved.clear()
        for update in updates:
            update.save(results)

    unsaved_rows = 0
    saved_at = -math.inf
    garbled: list[Row] = []
    try:
        for results in chunks:
            unsaved += results
            rows = [row for result in results for row in result.rows]
            summary.count(results)
            garbled += itertools.islice(filter(_has_garbled_tags, rows), 1 - len(garbled))
            unsaved_rows = unsaved_rows + len(rows)
            # Graphs are large, so they are not left to pile up.
            if unsaved and (
                len(updates) > 1 or unsaved_rows >= _SAVE_ROWS or time.monotonic() - saved_at >= _SAVE_SECONDS
            ):
                save()
                unsaved_rows = 0
                saved_at = time.monotonic()
            if progress and planner.total:
                progress(summary.computed_files, planner.total, planner.inputs is not None)
    finally:
        save()
    if garbled:
        warn(
            f"Some tags, such as those of {garbled[0]['path']}, seem to be in an old code page that is not Western. "
            "Run again with --encoding and its name, such as cp1251 for Russian or gbk for Chinese, to read them anew.",
            GuessWarning,
        )


def _has_garbled_tags(row: Row) -> bool:
    text = " ".join(filter(None, map(row.get, TEXT_COLUMNS)))
    return not text.isascii() and is_garbled(text)
