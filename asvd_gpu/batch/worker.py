"""The functions that run inside a worker process."""

import functools
import itertools
import pickle
import time
from collections.abc import Iterator

from ..audio import guard
from ..backends.link import Link, Offer
from ..features import NAMES, resolve
from .chunk import Chunk
from .fetching import fetched_ahead
from .recipe import Recipe
from .tasks import Order, Outcome, Task

# Little is lost to a kill, and the parent hears from each worker only a few times a second.
_CHUNK_SECONDS = 0.4
# A chunk costs the parent as much as some dozen files do, so one with fewer may last longer.
_FEW_FILES, _LONGEST_CHUNK_SECONDS = 32, 1.0
# Each chunk of remote files starts with a wait for the network.
_REMOTE_CHUNK_SECONDS = 3.0
_link = Link()
_unfinished: list[Chunk] = []


def run_chunk(order: Order, offer: Offer) -> list[list[Outcome]]:
    """Takes as many of the first tasks as fit the time for a chunk. Returns the chunks that are finished, oldest first.

    One that still waits for a GPU is kept until after the next, or until `finish_chunks`.
    """
    guard.set_timeout(order.timeout)
    _link.accept(offer)
    recipe = _unpack(order.packed_recipe)
    chunk = Chunk(recipe, _link)
    for task in _in_time(order, recipe):
        chunk.add(task)
    finished = finish_chunks()
    _unfinished.append(chunk)
    return finished + (finish_chunks() if chunk.backend.is_finished else [])


def _in_time(order: Order, recipe: Recipe) -> Iterator[Task]:
    began = time.monotonic()
    if order.tasks[0].is_remote:
        deadline = began + _REMOTE_CHUNK_SECONDS
        yield from fetched_ahead(order.tasks, recipe.settings, order.timeout, lambda: time.monotonic() > deadline)
        return
    for count, task in enumerate(itertools.takewhile(lambda task: not task.is_remote, order.tasks), 1):
        yield task
        if time.monotonic() - began > (_LONGEST_CHUNK_SECONDS if count < _FEW_FILES else _CHUNK_SECONDS):
            return


def finish_chunks() -> list[list[Outcome]]:
    return [_unfinished.pop(0).finish() for _ in range(len(_unfinished))]


@functools.lru_cache(4)
def _unpack(packed_recipe: bytes) -> Recipe:
    sets, settings, saves_graphs = pickle.loads(packed_recipe)
    return Recipe(resolve(sets), settings, saves_graphs)


def pack(recipe: Recipe) -> bytes:
    """Our sets travel by name, and users' own by value, since a notebook cannot be imported."""
    import cloudpickle

    sets = [each.name if each.name in NAMES else each for each in recipe.sets]
    return cloudpickle.dumps((sets, recipe.settings, recipe.saves_graphs))
