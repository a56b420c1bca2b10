"""Shares the compiling of a first run between the cores.

Workers all need the same kernels in the same order, so one compiles while the others wait for it. Meanwhile helper
processes compute the sets on a made-up clip in the opposite order, which leaves the later kernels in the cache.
"""

import contextlib
import threading
from collections.abc import Iterator, Sequence

from ..audio.recording import ArrayRecording
from ..audio.synthetic import song
from ..errors import AsvdError
from ..features import is_built_in, resolve
from ..features.base import FeatureSet
from ..settings import Settings
from ..system import jit
from ..system.process import ChildDied, ChildProcess
from .rows.builder import row_of
from .spec import ExtractionSpec

_MAX_HELPERS = 3  # With more, the decoder's kernels alone would set the time.
_SECONDS = 7  # Every set has values from this length on.
_RATE = 11025


@contextlib.contextmanager
def shared_compiling(sets: Sequence[FeatureSet], spare_cores: int) -> Iterator[None]:
    """A context that starts the helpers for these sets as soon as a kernel turns out to be missing."""
    names = [each.name for each in reversed(sets) if is_built_in(each)]
    count = min(spare_cores, len(names), _MAX_HELPERS)
    helpers: list[ChildProcess] = []

    def start_helpers() -> None:
        jit.on_missing_code = None
        for number in range(count):
            helpers.append(helper := ChildProcess())
            threading.Thread(target=_help, args=(helper, names[number::count]), daemon=True).start()

    jit.on_missing_code = start_helpers
    try:
        yield
    finally:
        jit.on_missing_code = None
        for helper in helpers:
            helper.stop()


def _help(helper: ChildProcess, names: list[str]) -> None:
    with contextlib.suppress(AsvdError, ChildDied):  # What it leaves out is compiled where it is needed.
        helper.call(_compute_each, names)
    helper.kill()


def _compute_each(names: list[str]) -> None:
    recording = ArrayRecording(song(_SECONDS, _RATE), _RATE)
    for name in names:
        row_of(recording, {}, ExtractionSpec(resolve(name), Settings()))
