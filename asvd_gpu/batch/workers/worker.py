"""The functions that run inside a worker process."""

import functools
import itertools
import pickle
import time

from ...audio.decoders import guard
from ...backends.client import DeviceAccess, DeviceClient
from ...features import is_built_in, resolve
from ..compiling import shared_compiling
from ..rows.chunk import Chunk
from ..rows.steps import WaitingSteps
from ..spec import ExtractionSpec
from ..tasks import FileResult, WorkItem
from .prefetch import Prefetcher

# Little is lost to a kill, and the parent hears from each worker only a few times a second.
_CHUNK_SECONDS = 0.4
# A chunk costs the parent as much as some dozen files do, so one with fewer may last longer.
_FEW_FILES = 32
_MAX_CHUNK_SECONDS = 1.0
_client = DeviceClient()
_prefetcher = Prefetcher()
_waiting: WaitingSteps = {}
_unfinished: list[Chunk] = []


def run_chunk(item: WorkItem, access: DeviceAccess) -> list[list[FileResult]]:
    """Takes as many of the first tasks as fit the time for a chunk. Returns the chunks that are finished, oldest first.

    One that still waits for a GPU or for the network is kept until after the next, or until `finish_chunks`.
    """
    guard.set_timeout(item.timeout)
    _client.accept(access)
    spec = _unpack(item.packed_spec)
    with shared_compiling(spec.sets, item.spare_cores):
        return _take_tasks(item, spec)


def _take_tasks(item: WorkItem, spec: ExtractionSpec) -> list[list[FileResult]]:
    is_remote = item.tasks[0].is_remote
    began = time.monotonic()
    chunk = Chunk(spec, _client, _waiting)
    fetching = 0
    for count, task in enumerate(itertools.takewhile(lambda task: task.is_remote == is_remote, item.tasks), 1):
        if is_remote:
            _prefetcher.begin(task, spec.settings, item.timeout, chunk.add)
            fetching += 1
        else:
            chunk.add(task)
        if time.monotonic() - began > (_MAX_CHUNK_SECONDS if count < _FEW_FILES or is_remote else _CHUNK_SECONDS):
            break
    finished = finish_chunks(fetching)
    _unfinished.append(chunk)
    return finished + (finish_chunks() if chunk.backend.is_finished and not fetching else [])


def finish_chunks(later_tasks: int = 0) -> list[list[FileResult]]:
    """Completes the chunks that were kept, and returns their results.

    The last `later_tasks` that are being fetched belong to another chunk.
    """
    while len(_prefetcher) > later_tasks:
        _prefetcher.compute_next()
    return [_unfinished.pop(0).finish() for _ in range(len(_unfinished))]


@functools.lru_cache(4)
def _unpack(packed_spec: bytes) -> ExtractionSpec:
    sets, *others = pickle.loads(packed_spec)
    return ExtractionSpec(resolve(sets), *others)


def pack(spec: ExtractionSpec) -> bytes:
    """The spec as bytes. Built-in sets travel by name, and users' own by value, since a notebook cannot be imported."""
    import cloudpickle

    sets = [each.name if is_built_in(each) else each for each in spec.sets]
    return cloudpickle.dumps((sets, spec.settings, spec.saves_graphs, spec.encoding))
