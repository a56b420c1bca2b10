"""The function `describe_series`, which applies the visibility descriptor to series that are not audio."""

import contextlib
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pyarrow as pa

from ..backends.backend import Backend
from ..backends.client import DeviceClient
from ..backends.pool import DevicePool, GpuPolicy
from ..backends.requests import GraphRequest, GraphResult, Method
from ..errors import AsvdError, counted
from ..features.asvd import ASVD, MIN_NODES, graph_values
from ..graph.grid import checked_series, to_heights
from ..graph.many_series import Summaries, summarise_graphs
from ..notices import warn
from ..settings import Settings
from ..system.cores import usable_cores
from .resources import Resources, choose_engine, plan_gpus
from .spec import ExtractionSpec

_CPU_CHUNK_POINTS = 100_000  # Some 20 ms of work, so that Ctrl-C takes effect soon.
_GPU_CHUNK_POINTS = 4_000_000
_CHUNKS_PER_THREAD = 8


def describe_series(
    series: Any,
    *,
    graph: str = "natural",
    communities: str = "louvain",
    resolution: float = 1.0,
    seed: int | None = None,
    community_engine: str = "auto",
    backend: str = "auto",
    device: int | Sequence[int] | None = None,
    jobs: int | None = None,
) -> pa.Table:
    """The measures of the set `asvd` for many series of any kind, such as prices, heartbeats or envelopes.

    Each point is a node, as in `visibility_graph`; no envelope is taken.

    Args:
        series: An array or a data frame in the shape (series, points), or a list of series of any lengths.
        graph: The kind of visibility graph: "natural" or "horizontal".
        communities: "louvain", or "leiden", which leaves every community connected.
        resolution: Above 1 gives more and smaller communities, and below 1 fewer.
        seed: Visit the nodes in an order shuffled by this seed, instead of in time order.
        community_engine: "cpu" for our own Louvain on any device, or "cugraph". "auto" is cuGraph on a GPU.
        backend: "cpu" or "cuda". "auto" is the CPU, unless `device` or cuGraph is named.
        device: The numbers of the GPUs to use; by default all.
        jobs: The number of threads on the CPU; by default one for each usable core.

    Returns:
        A `pyarrow.Table` with a row for each series, in their order. It has `asvd_modularity`, `asvd_communities`,
        `asvd_degree`, `asvd_density`, `asvd_nodes` and `asvd_edges`, and `status`, `error`, `warnings`, `backend` and
        `community_engine` as `extract` has them. A series with NaN has an error, and one under three points has nulls.

    Raises:
        AsvdError: If `series` is not several series, or an option is wrong.

    References:
        Lacasa et al. (2008); Melo et al. (2020).

    Example:
        >>> import asvd_gpu
        >>> asvd_gpu.describe_series([[3, 1, 2], [5, 2, 4, 1, 5]])["asvd_edges"].to_pylist()
        [3, 7]
    """
    settings = Settings(
        graph=graph, communities=communities, resolution=resolution, seed=seed, community_engine=community_engine
    )
    if backend == "auto":
        backend = "cuda" if device is not None or community_engine == "cugraph" else "cpu"
    resources = Resources(backend, [device] if isinstance(device, int) else device, jobs)
    spec = ExtractionSpec((ASVD,), settings)
    spec = spec.on_engine(choose_engine(resources, spec, spec, None), spec, None)
    rows = _SeriesRows(_as_items(series), graph, spec.method)
    if gpu_policy := plan_gpus(resources, spec, spec):
        _fill_on_gpu(rows, gpu_policy)
    else:
        _fill_on_cpu(rows, jobs or usable_cores())
    if rows.errors:
        first = min(rows.errors)
        warn(f"{counted(len(rows.errors), 'row')} failed, such as that of series {first}: {rows.errors[first]}.")
    return rows.table()


def _as_items(series: Any) -> list[Any]:
    items = np.asanyarray(series) if hasattr(series, "__array__") else series
    is_scalar = isinstance(items, np.ndarray) and not items.ndim
    if is_scalar or isinstance(items, str | bytes | Mapping) or not isinstance(items, Iterable):
        raise AsvdError(f"series must be a 2-D array or a list of series, not {type(series).__name__}")
    if isinstance(items, np.ndarray) and items.ndim > 2:
        raise AsvdError(f"series must have the shape (series, points), not {items.shape}")
    items = list(items)
    if items and all(map(np.isscalar, items)):
        raise AsvdError("series must be a 2-D array or a list of series; put a single one in a list, as [series]")
    return items


class _SeriesRows:
    """The rows of `describe_series` while they are filled. Threads may fill different rows at once."""

    def __init__(self, items: list[Any], kind: str, method: Method) -> None:
        self.method = method
        self.errors: dict[int, str] = {}
        self._kind = kind
        self._series = [self._as_array(number, item) for number, item in enumerate(items)]
        self._node_counts = np.array([len(each) for each in self._series], np.int64)
        self._summaries = Summaries.empty(len(items))
        self._is_from_gpu = np.zeros(len(items), bool)

    def chunks(self, max_points: int, min_count: int = 1) -> list[np.ndarray]:
        """The numbers of the series that are long enough, in groups of about equal work."""
        numbers = np.flatnonzero(self._node_counts >= MIN_NODES)
        if not len(numbers):
            return []
        totals = self._node_counts[numbers].cumsum()
        points = min(max_points, totals[-1] // min_count + 1)
        return np.split(numbers, np.flatnonzero(np.diff(totals // points)) + 1)

    def fill_on_cpu(self, numbers: np.ndarray) -> None:
        """Computes these rows: all that it can in one kernel, and then the others one by one."""
        in_kernel = [number for number in numbers.tolist() if np.can_cast(self._series[number].dtype, np.float64)]
        if in_kernel and self.method == Method():
            found = summarise_graphs([self._series[number] for number in in_kernel], self._kind)
            for column, values in zip(self._summaries, found):
                column[in_kernel] = values
        remaining = numbers[self._summaries.edge_counts[numbers] == 0]
        self.fill(remaining, Backend(self.method))

    def fill(self, numbers: np.ndarray, backend: Backend) -> None:
        """Computes these rows through a request for each."""
        submitted = []
        for number in numbers.tolist():
            try:
                request = GraphRequest(to_heights(checked_series(self._series[number]), self._kind), self._kind)
            except AsvdError as error:
                self.errors[number] = str(error)
            else:
                submitted.append((number, request, backend.submit(request)))
        while backend.settle_one():
            pass
        for number, request, pending in submitted:
            try:
                result = backend.result(request, pending)
            except AsvdError as error:
                self.errors[number] = str(error)
            else:
                assert isinstance(result, GraphResult) and result.communities
                self._summaries.edge_counts[number] = result.edge_count
                self._summaries.modularities[number] = result.communities.modularity
                self._summaries.community_counts[number] = result.communities.count
                self._is_from_gpu[number] = result.backend == "cuda"

    def table(self) -> pa.Table:
        count = len(self._series)
        errors = pa.array(map(self.errors.get, range(count)), pa.string(), size=count)
        has_failed = errors.is_valid().to_numpy(zero_copy_only=False)
        is_null = self._summaries.edge_counts == 0
        too_short = [f"asvd: the series is too short: a graph needs {MIN_NODES} points"]
        columns = {
            "status": _one_of(["ok", "error"], has_failed),
            "error": errors,
            "warnings": _one_of([[], too_short], is_null & ~has_failed),
            "backend": _one_of(["cpu", "cuda"], self._is_from_gpu),
            "community_engine": _one_of(["cpu", self.method.engine], self._is_from_gpu),
        }
        with np.errstate(all="ignore"):
            values = graph_values(self._node_counts, *self._summaries)
        for name, column in ASVD.named_columns.items():
            columns[name] = pa.array(values[column.name], mask=is_null)
        return pa.table(columns)

    def _as_array(self, number: int, item: Any) -> np.ndarray:
        """A series as an array, which may still hold NaN; an empty one if it is no series."""
        if type(item) is np.ndarray and item.ndim == 1 and item.dtype.kind in "biuf" and len(item) >= MIN_NODES:
            return item
        try:
            return checked_series(item)
        except AsvdError as error:
            self.errors[number] = str(error)
            return np.empty(0)


def _one_of(choices: list[Any], is_second: np.ndarray) -> pa.Array:
    """A column that has the second of two choices where the mask is set, and the first elsewhere."""
    return pa.array(choices).take(is_second.astype(np.int8))


def _fill_on_cpu(rows: _SeriesRows, thread_count: int) -> None:
    threads = ThreadPoolExecutor(thread_count)
    try:
        list(threads.map(rows.fill_on_cpu, rows.chunks(_CPU_CHUNK_POINTS, _CHUNKS_PER_THREAD * thread_count)))
    finally:
        threads.shutdown(cancel_futures=True)


def _fill_on_gpu(rows: _SeriesRows, policy: GpuPolicy) -> None:
    with contextlib.closing(DevicePool(policy)) as devices, contextlib.closing(DeviceClient()) as client:
        for numbers in rows.chunks(_GPU_CHUNK_POINTS):
            client.accept(devices.access(is_long_run=True))
            rows.fill(numbers, Backend(rows.method, client))
