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

_SHARED_FILES = ("bits.py", "integer_simd.py", "simd.py")

on_missing_code: Callable[[], None] | None = None
"""Called whenever this process needs a kernel that is not in the cache."""


class Kernel:
    """A function that Numba compiles on its first call.

    It may use the kernels and constants of its own folder, and those of `_SHARED_FILES`; its cached code is dropped
    when any of those files changes.
    """

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        self.python = function
        self._options = options

    @functools.cached_property
    def dispatcher(self) -> Any:
        import numba

        _announce_compilation()
        options = {name: value for name, value in self._options.items() if _is_known_option(name)}
        compiled = numba.njit(nogil=True, error_model="numpy", **options)(self.python)
        patches = [_compile_once_for_all_constants]
        try:
            compiled.enable_caching()
        except RuntimeError:
            _say_once("No folder for compiled code is writable; set NUMBA_CACHE_DIR to start faster.")
        else:
            patches += [_watch_folder, _ignore_damaged_files, _load_without_compiler, _compile_in_one_process]
        for patch in patches:
            # Each uses Numba's private parts. Where a release lacks them, Numba keeps its own behaviour.
            with contextlib.suppress(AttributeError, ImportError):
                patch(compiled)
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


def _is_known_option(name: str) -> bool:
    """Whether Numba has this option. Only a private one may be missing, and that only makes code faster."""
    if not name.startswith("_"):
        return True
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return False
    return hasattr(CPUTargetOptions, name)


def _compile_once_for_all_constants(dispatcher: Any) -> None:
    """Stops Numba from compiling a function anew for each constant that it is passed. LLVM folds those anyway."""
    from numba.core.types import unliteral

    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, keywords: resolve(tuple(map(unliteral, arguments)), keywords)


def _watch_folder(dispatcher: Any) -> None:
    """Drops cached code when any file of its folder changes. Numba watches only the kernel's own file."""
    index = dispatcher._cache._cache_file
    folder = Path(dispatcher.py_func.__code__.co_filename).parent
    index._source_stamp = index._source_stamp, _digest(folder)


@functools.cache
def _digest(folder: Path) -> str:
    files = [*sorted(folder.glob("*.py")), *map(Path(__file__).with_name, _SHARED_FILES)]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def _ignore_damaged_files(dispatcher: Any) -> None:
    """Treats a cache file that does not load as missing. A crash can leave one, and Numba would fail on it for ever."""
    index = dispatcher._cache._cache_file

    def or_else(load: Callable[..., Any], nothing: Callable[[], Any]) -> Callable[..., Any]:
        def attempt(*arguments: Any) -> Any:
            try:
                return load(*arguments)
            except Exception:
                return nothing()

        return attempt

    index.load = or_else(index.load, lambda: None)
    index._load_index = or_else(index._load_index, dict)


def _compile_in_one_process(dispatcher: Any) -> None:
    """Compiles and saves under a lock, so that other processes wait for the result and do not compile it too.

    Two processes that saved at once could also pair one's index with the other's code.
    """
    from numba.core.compiler_lock import global_compiler_lock

    cache = dispatcher._cache
    load = cache.load_overload
    save = cache.save_overload
    compile_for = dispatcher.compile
    function = dispatcher.py_func
    lock_path = Path(cache.cache_path, f"{Path(function.__code__.co_filename).stem}.{function.__name__}.lock")
    claim = contextlib.ExitStack()

    def load_or_claim(signature: Any, context: Any) -> Any:
        if (code := load(signature, context)) is not None:
            return code
        if on_missing_code:
            on_missing_code()
        with contextlib.suppress(OSError):
            claim.enter_context(locked(lock_path, wait=True))
        return load(signature, context)

    def save_if_possible(signature: Any, code: Any) -> None:
        with contextlib.suppress(OSError):
            save(signature, code)

    def compile_and_release(signature: Any) -> Any:
        with global_compiler_lock, claim:  # In this order, or two threads could each wait for the other's lock.
            return compile_for(signature)

    cache.load_overload = load_or_claim
    cache.save_overload = save_if_possible
    dispatcher.compile = compile_and_release


def _load_without_compiler(dispatcher: Any) -> None:
    """Loads cached code without setting up Numba's whole compiler, which would double a short command's time."""
    cache = dispatcher._cache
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
        """Says once that kernels are being compiled."""

        def on_start(self, started: Any) -> None:
            if str(started.data["dispatcher"].py_func.__module__).startswith(__name__.partition(".")[0]):
                _say_once("Compiling for this processor; later runs start faster.")

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Announcer())
