"""A child Python that runs functions for its parent, so that a crash or a hang costs only the child.

Not `multiprocessing`: that re-imports the user's script, and Dask's workers may not use it.
"""

import contextlib
import gc
import logging
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from typing import IO, Any

from ..errors import AsvdError
from .debugging import is_debugging, print_traceback, start_debugging

log = logging.getLogger(__name__)

_ENVIRONMENT = {
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    # glibc would hand each clip's arrays back to the system, and fault them in again for the next.
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(128 << 20),
}
# Ctrl-C is the parent's to handle. A session of its own would get a share of the CPU that ignores `nice`.
_OWN_GROUP: dict[str, Any] = {"process_group": 0}
if sys.platform == "win32":
    _OWN_GROUP = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
_WATCH_STEPS = 20
_parent: tuple[IO[bytes], IO[bytes]]


class ChildDied(Exception):
    """A child process has ended, or was stopped, in the middle of a call."""

    def __init__(self, status: int) -> None:
        super().__init__(signal.strsignal(-status) if status < 0 else f"exit status {status}")
        self.status = status


class ChildProcess:
    """A Python process that runs functions for this one. In the debug mode, what it prints goes to `stderr`."""

    def __init__(self, environment: Mapping[str, str] | None = None, stderr: IO[bytes] | None = None) -> None:
        path = os.pathsep.join(os.path.abspath(folder) for folder in sys.path)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve({os.getpid()})"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=stderr,
            env={**os.environ, **_ENVIRONMENT, "PYTHONPATH": path, **(environment or {})},
            **_OWN_GROUP,
        )
        assert self._process.stdin and self._process.stdout
        self._to = self._process.stdin
        self._from = self._process.stdout
        self.has_hung = False

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Run `function` in the child."""
        self._send((function, arguments))
        while True:
            try:
                kind, content = pickle.load(self._from)
            except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                raise self._death() from None
            if kind == "result":
                return content
            if kind == "error":
                raise content
            log.info(content)

    @contextlib.contextmanager
    def stopped_after(self, seconds: float) -> Iterator[None]:
        """Stops the child if the block takes longer than this.

        Its call then raises `ChildDied`, and `has_hung` is set.
        """
        has_ended = threading.Event()

        def watch() -> None:
            # In steps, so that the time that this process spends suspended by Ctrl-Z counts as only one.
            if not any(has_ended.wait(seconds / _WATCH_STEPS) for _ in range(_WATCH_STEPS)):
                self.has_hung = True
                self.stop()

        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            has_ended.set()

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def stop(self) -> None:
        """Kills the child, from any thread and without waiting. A process that is stuck in a driver may never end."""
        self._process.kill()

    def kill(self) -> None:
        """Kills the child, waits for it, and closes its pipes."""
        self.stop()
        self._process.wait()
        for pipe in (self._to, self._from):
            with contextlib.suppress(OSError):
                pipe.close()

    def _send(self, message: Any) -> None:
        try:
            _write(self._to, message)
        except (OSError, ValueError):
            raise self._death() from None

    def _death(self) -> ChildDied:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(5)
        self.kill()
        return ChildDied(self._process.returncode)


def serve(parent_id: int) -> None:
    """The child's main loop: it reads calls from its parent and writes their results."""
    global _parent
    gc.set_threshold(100_000)  # Numba loads sooner.
    _parent = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    if is_debugging():
        start_debugging()
    else:
        os.dup2(nowhere, 2)
    os.dup2(2, 1)
    threading.Thread(target=_follow, args=(parent_id,), daemon=True).start()
    package_log = logging.getLogger(__name__.partition(".")[0])
    package_log.addHandler(_Forwarder())
    package_log.setLevel(logging.INFO)
    while True:
        try:
            function, arguments = pickle.load(_parent[0])
            reply = "result", function(*arguments)
        except EOFError:
            os._exit(0)
        except AsvdError as error:
            print_traceback(error)
            reply = "error", error
        except Exception as error:  # Its class may not be importable in the parent.
            print_traceback(error)
            reply = "error", AsvdError(f"a worker failed: {type(error).__name__}: {error}")
        _write(_parent[1], reply)


class _Forwarder(logging.Handler):
    """Sends the child's log messages to the parent."""

    def emit(self, record: logging.LogRecord) -> None:
        _write(_parent[1], ("log", record.getMessage()))


def _write(pipe: IO[bytes], message: Any) -> None:
    pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    pipe.flush()


def _follow(parent_id: int) -> None:
    """Ends this process when its parent has ended, even if that was killed."""
    if sys.platform != "win32" and hasattr(os, "getppid"):
        while os.getppid() == parent_id:
            time.sleep(0.2)
    else:  # Windows goes on naming a parent that has ended.
        import psutil

        with contextlib.suppress(psutil.NoSuchProcess):
            parent = psutil.Process(parent_id)
            while parent.is_running():
                time.sleep(0.2)
    os._exit(1)
