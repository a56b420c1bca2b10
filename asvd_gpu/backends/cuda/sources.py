"""The CUDA sources and how they are compiled."""

from pathlib import Path

# Fused multiply-adds are written out where they are meant, to match the CPU's.
OPTIONS = ("--std=c++17", "--fmad=false")


def kernel_source(name: str) -> str:
    package = Path(__file__).parents[2]
    installed = package / "kernels"
    return ((installed if installed.is_dir() else package.parent / "kernels") / f"{name}.cu").read_text()
