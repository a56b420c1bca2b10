"""Worker processes that serve one run after another, as they do on a cluster. Starting one takes most of a second."""

import os
import sys
import threading

from asvd_gpu.batch.workers import worker
from asvd_gpu.batch.workers.prefetch import Prefetcher
from asvd_gpu.system.process import ChildDied, ChildProcess

_MOST_IDLE = 4
_idle = []
_lock = threading.Lock()


def _begin_anew(folder):
    """In the worker. False if its last run was given up half way."""
    os.chdir(folder)
    is_clean, worker._prefetcher = not worker._unfinished and not len(worker._prefetcher), Prefetcher()
    return is_clean


class ReusedChildProcess:
    """In place of a `ChildProcess`. It is only ever lent to a run that would have started it in the same way."""

    def __init__(self):
        self._start = {**os.environ, "PYTEST_CURRENT_TEST": "", "PYTHONPATH": list(sys.path)}
        self._is_busy = threading.Lock()
        with _lock:
            fitting = [each for each in _idle if each[0] == self._start][-1:]
            _idle[:] = [each for each in _idle if each not in fitting]
        for _, self._child in fitting:
            try:
                if self._child.call(_begin_anew, os.getcwd()):
                    return
            except ChildDied:
                pass
            self._child.kill()
        self._child = ChildProcess()

    def call(self, *arguments):
        if not self._is_busy.acquire(blocking=False):  # Its run has ended.
            raise ChildDied(-9)
        result = self._child.call(*arguments)  # After a failure it stays busy, and so is never lent again.
        self._is_busy.release()
        return result

    def is_alive(self):
        return self._child.is_alive()

    def kill(self):
        if not self._is_busy.acquire(blocking=False):
            return self._child.kill()
        with _lock:
            _idle.append((self._start, self._child))
            while len(_idle) > _MOST_IDLE:
                _idle.pop(0)[1].kill()
