"""Numba kernels that import Numba on their first call and cache their machine code safely."""

import contextlib
import functools
import hashlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .locks import locked

log = logging.getLogger(__name__)


class Kernel:
    """A lazily compiled function. It may use the kernels and constants of its own folder, and `simd`:
    its cached code is dropped when any of those files changes."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        self.python = function
        self._options = options

    @functools.cached_property
    def dispatcher(self) -> Any:
        import numba

        _announce_compilation()
        compiled = numba.njit(nogil=True, error_model="numpy", **self._options)(self.python)
        _compile_once_for_all_constants(compiled)
        try:
            compiled.enable_caching()
        except RuntimeError:
            _say_once("No folder for compiled code is writable; set NUMBA_CACHE_DIR to start faster.")
        else:
            _watch_folder(compiled._cache, Path(self.python.__code__.co_filename).parent)
            _forget_what_is_damaged(compiled._cache._cache_file)
            _serialise_saving(compiled._cache)
            _load_without_compiler(compiled._cache)
        return compiled

    @property
    def _numba_type_(self) -> Any:
        return self.dispatcher._numba_type_

    def __call__(self, *arguments: Any) -> Any:
        return self.dispatcher(*arguments)


def kernel(function: Callable[..., Any]) -> Kernel:
    return Kernel(function)


def vector_kernel(function: Callable[..., Any]) -> Kernel:
    """A kernel whose floating-point sums may be reordered, which lets them use SIMD."""
    return Kernel(function, fastmath={"reassoc", "contract", "nsz"})


def inline_kernel(function: Callable[..., Any]) -> Kernel:
    """A kernel that allocates nothing, and so counts no references to arrays. Other kernels take it in whole."""
    return Kernel(function, forceinline=True, _nrt=False)


def _compile_once_for_all_constants(dispatcher: Any) -> None:
    """Numba compiles a function anew for each constant that a kernel passes it, although LLVM folds those anyway."""
    from numba.core.types import unliteral

    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, keywords: resolve(tuple(map(unliteral, arguments)), keywords)


def _watch_folder(cache: Any, folder: Path) -> None:
    """Numba watches a kernel's own file only, although it builds in all that the kernel uses."""
    index = cache._cache_file
    index._source_stamp = index._source_stamp, _digest(folder)


@functools.cache
def _digest(folder: Path) -> str:
    files = [*sorted(folder.glob("*.py")), Path(__file__).with_name("simd.py")]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def _forget_what_is_damaged(index: Any) -> None:
    """A crash can leave an empty file, and an upgrade one that no longer loads. Numba would fail on it for ever."""

    def or_else(load: Callable[..., Any], nothing: Callable[[], Any]) -> Callable[..., Any]:
        def attempt(*arguments: Any) -> Any:
            try:
                return load(*arguments)
            except Exception:
                return nothing()

        return attempt

    index._load_index, index.load = or_else(index._load_index, dict), or_else(index.load, lambda: None)


def _serialise_saving(cache: Any) -> None:
    """Two processes saving different signatures at once can pair one's index with the other's code."""
    save = cache.save_overload

    def save_alone(signature: Any, code: Any) -> None:
        with contextlib.suppress(OSError), locked(Path(cache.cache_path, "lock"), wait=True):
            save(signature, code)

    cache.save_overload = save_alone


def _load_without_compiler(cache: Any) -> None:
    """Numba sets up its whole compiler before it looks in the cache, which doubles a short command's time."""
    load = cache.load_overload

    def load_directly(signature: Any, context: Any) -> Any:
        try:
            from numba.core.runtime import rtsys

            rtsys.initialize(context)
            return cache._load_overload(signature, context)
        except Exception:  # These are Numba's internals; where they have changed, take its own way.
            return load(signature, context)

    cache.load_overload = load_directly


@functools.cache
def _say_once(message: str) -> None:
    log.info(message)


@functools.cache
def _announce_compilation() -> None:
    from numba.core import event

    class Announcer(event.Listener):
        def on_start(self, started: Any) -> None:
            if str(started.data["dispatcher"].py_func.__module__).startswith(__name__.partition(".")[0]):
                _say_once("Compiling for this processor; later runs start faster.")

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Announcer())
