"""Running a decoder's fuzzer in a process of its own, where Numba checks every array index."""

import os
import subprocess
import sys

from tests.conftest import ROOT


def run_fuzzer(codec, cases, cache_folder):
    """The counts that the fuzzer of `codec` prints after `cases` damaged files. It must end without an error."""
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(cache_folder)}
    command = [sys.executable, "-m", f"tests.audio.decoders.{codec}.fuzz", "0", str(cases)]
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return [int(count) for count in done.stdout.split()]
