#!/usr/bin/env bash
# Builds the wheel from the source archive, installs it in a new environment, and runs it outside the checkout.
set -euo pipefail
python=$(realpath --no-symlinks "${1:-$(command -v python3)}")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

"$python" -m build --outdir "$work/dist" . >"$work/build.log" 2>&1 || { cat "$work/build.log"; exit 1; }
cd "$work"
"$python" -m venv env
env/bin/pip install --quiet --no-compile dist/*.whl
env/bin/asvd demo
env/bin/python - <<'PYTHON'
from importlib.resources import files

import asvd_gpu
from asvd_gpu.backends.cuda.sources import kernel_source

assert "site-packages" in asvd_gpu.__file__
assert all(files(asvd_gpu).joinpath(name).is_file() for name in ("py.typed", "__init__.pyi", "dsp/metre_weights.txt"))
assert all("__global__" in kernel_source(name) for name in ("visibility", "louvain", "mp3"))
assert all(files("asvd_gpu.audio.decoders.mp3").joinpath(name).is_file() for name in ("huffman.csv", "window.txt"))
assert asvd_gpu.extract("asvd-demo/music")["asvd_modularity"].null_count == 0
PYTHON
