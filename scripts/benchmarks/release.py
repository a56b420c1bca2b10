"""The last release as a peer, in a process of its own. As a script: that process."""

import contextlib
import io
import json
import os
import subprocess
import sys
import tarfile
import time
from pathlib import Path

REVISION = "1864176"
ROOT = Path(__file__).parents[2]


def checked_out(bench):
    """A folder with the release's package, from this repository's history."""
    folder = bench.work / REVISION
    if not folder.exists():
        archive = subprocess.run(["git", "archive", REVISION], cwd=ROOT, check=True, capture_output=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return folder


@contextlib.contextmanager
def describing(root, options, environment=None):
    """`describe` of a path, by the package in `root`. Its attribute `clock` gives the CPU time that it has taken."""
    environment = os.environ | {"PYTHONPATH": str(root)} | (environment or {})
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-P", __file__, json.dumps(options)], env=environment, **pipes) as child:
        seconds = [0.0]

        def describe(path):
            print(path, file=child.stdin, flush=True)
            taken, row = json.loads(child.stdout.readline())
            seconds[0] += taken
            return row

        describe.clock = lambda: seconds[0]
        yield describe


if __name__ == "__main__":
    import asvd_gpu

    assert asvd_gpu.__file__.startswith(os.environ["PYTHONPATH"])
    for line in sys.stdin:
        start = time.process_time()
        row = asvd_gpu.describe(line.rstrip("\n"), **json.loads(sys.argv[1]))
        print(json.dumps([time.process_time() - start, row]), flush=True)
