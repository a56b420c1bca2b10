import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.conftest import ROOT

IMPORT = "from asvd_gpu.system.jit import kernel"


def run(folder, code, **environment):
    environment = os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(folder / "cache")} | environment
    return subprocess.run(
        [sys.executable, "-B", "-c", code], cwd=folder, env=environment, capture_output=True, text=True
    )


def test_cached_code_does_not_outlive_a_change_to_what_it_uses(tmp_path):
    (tmp_path / "outer.py").write_text("from inner import *\n@kernel\ndef outer(): return inner()")
    for number in (1, 2):
        (tmp_path / "inner.py").write_text(f"{IMPORT}\n@kernel\ndef inner(): return {number}")
        assert run(tmp_path, "import outer; print(outer.outer())").stdout == f"{number}\n"
    assert list((tmp_path / "cache").rglob("outer*.nbc"))


def test_processes_that_start_together_compile_a_kernel_once(tmp_path):
    (tmp_path / "one.py").write_text(f"{IMPORT}\n@kernel\ndef inner(): return 1\n@kernel\ndef one(): return inner()")
    code = """
import os, pathlib, time
from one import one
one.dispatcher
pathlib.Path(f"ready-{os.getpid()}").touch()
while len(list(pathlib.Path().glob("ready-*"))) < 3:
    time.sleep(0.001)
print(one(), len(one.dispatcher.stats.cache_misses))
"""
    with ThreadPoolExecutor(3) as threads:
        said = [done.stdout for done in threads.map(run, [tmp_path] * 3, [code] * 3)]
    assert sorted(said) == ["1 0\n", "1 0\n", "1 1\n"]


def test_a_missing_kernel_starts_a_helper_that_compiles_those_of_the_sets(tmp_path):
    code = """
import pathlib, threading
from asvd_gpu.batch.compiling import shared_compiling
from asvd_gpu.features import resolve
from one import one
with shared_compiling(resolve("fingerprint"), 1):
    one()
    for thread in set(threading.enumerate()) - {threading.current_thread()}:
        thread.join()
print(len(list(pathlib.Path("cache").rglob("*link_natural*.nbc"))))
"""
    (tmp_path / "one.py").write_text(f"{IMPORT}\n@kernel\ndef one(): return 1")
    assert run(tmp_path, code).stdout == "1\n"


def test_bounds_checking_covers_vectors(tmp_path):
    code = """
import numba, numpy
from asvd_gpu.system.simd import load, store
copy = numba.njit(lambda array, position: store(array, 0, load(array, position)))
for position in (-1, 0, 4, 5):
    try:
        copy(numpy.zeros(20, "f4"), position)
    except IndexError:
        print(position)
"""
    assert run(tmp_path, code, NUMBA_BOUNDSCHECK="1").stdout == "-1\n5\n"


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_an_emptied_cache_file_is_replaced(tmp_path, suffix):
    (tmp_path / "one.py").write_text(f"{IMPORT}\n@kernel\ndef one(): return 1")
    code = "from one import one; print(one(), len(one.dispatcher.stats.cache_hits))"
    assert run(tmp_path, code).stdout == "1 0\n"
    (file,) = (tmp_path / "cache").rglob(f"*.{suffix}")
    file.write_bytes(b"")
    assert [run(tmp_path, code).stdout for _ in range(2)] == ["1 0\n", "1 1\n"]


HIDING = """
import numba.core.dispatcher, numba.core.caching, numba.core.cpu, sys

def hide(owner, name):
    def get(self, wanted):
        if wanted == name and sys._getframe(1).f_globals["__name__"].startswith("asvd_gpu"):
            print("missed", file=sys.stderr)
            raise AttributeError(name)
        return object.__getattribute__(self, wanted)
    owner.__getattribute__ = get

hide(numba.core.{owner}, "{name}")
"""


@pytest.mark.parametrize(
    ("owner", "name"),
    [
        ("dispatcher.Dispatcher", "_cache"),
        ("dispatcher.Dispatcher", "get_call_template"),
        ("caching.Cache", "_cache_file"),
        ("caching.Cache", "cache_path"),
        ("caching.Cache", "_load_overload"),
        ("caching.IndexDataCacheFile", "_source_stamp"),
        ("caching.IndexDataCacheFile", "_load_index"),
    ],
)
def test_plain_numba_serves_where_a_private_part_is_missing(tmp_path, owner, name):
    (tmp_path / "one.py").write_text(f"{IMPORT}\n@kernel\ndef one(): return 1")
    done = run(tmp_path, HIDING.format(owner=owner, name=name) + "from one import one; print(one())")
    assert done.stdout == "1\n" and "missed" in done.stderr
