"""The CUDA sources and how they are compiled."""

import re
from pathlib import Path

# Fused multiply-adds are written out where they are meant, to match the CPU's.
OPTIONS = ("--std=c++17", "--fmad=false")


def kernel_source(name: str) -> str:
    package = Path(__file__).parents[2]
    installed = package / "kernels"
    return _with_includes((installed if installed.is_dir() else package.parent / "kernels") / f"{name}.cu")


def _with_includes(path: Path) -> str:
    """A file's text with its includes filled in. CuPy's cache would not notice a change to an included file."""
    return re.sub(
        r'(?m)^#include "(.+)"$', lambda match: _with_includes(path.parent / match[1]), path.read_text("utf-8")
    )
