"""The functions that run inside a worker process."""

import functools
import pickle
import time

from ..audio import guard
from ..backends.base import Backend
from ..backends.cpu import CpuBackend
from ..backends.shared_gpu import CudaBackend
from ..features import NAMES, resolve
from ..system.process import ask_parent
from .recipe import Recipe
from .rows import RowMaker
from .tasks import Outcome, Task

# Little is lost to a kill, and the parent hears from each worker only a few times a second.
_CHUNK_SECONDS = 0.4


def run_chunk(packed_recipe: bytes, tasks: list[Task], timeout: float, has_gpu: bool) -> list[Outcome]:
    """The rows of as many of the first tasks as fit the time for a chunk."""
    recipe = _unpack(packed_recipe)
    guard.set_timeout(timeout)
    backend: Backend = CudaBackend(ask_parent, recipe.settings.community_engine) if has_gpu else CpuBackend()
    maker = RowMaker(recipe, backend)
    deadline = time.monotonic() + _CHUNK_SECONDS * (4 if has_gpu else 1)
    done = []
    for task in tasks:
        done.append(maker.from_task(task))
        if time.monotonic() > deadline:
            break
    maker.finish()
    return done


@functools.lru_cache(4)
def _unpack(packed_recipe: bytes) -> Recipe:
    sets, settings, saves_graphs = pickle.loads(packed_recipe)
    return Recipe(resolve(sets), settings, saves_graphs)


def pack(recipe: Recipe) -> bytes:
    """Our sets travel by name, and users' own by value, since a notebook cannot be imported."""
    import cloudpickle

    sets = [each.name if each.name in NAMES else each for each in recipe.sets]
    return cloudpickle.dumps((sets, recipe.settings, recipe.saves_graphs))
