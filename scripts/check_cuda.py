"""Checks the CUDA back end's calls against the installed cuDF, cuGraph and RMM. Needs no GPU.

Every such name in the source must exist, and every call must fit the real signature. check_cupy.py checks CuPy.
"""

import ast
import functools
import inspect
import sys
from pathlib import Path

import cudf
import cugraph
import rmm

import asvd_gpu.backends

# What the source's variables hold.
ROOTS = {
    "rmm": rmm,
    "cudf": cudf,
    "cugraph": cugraph,
    "union": cugraph.Graph(),
}
METHODS = {"to_cupy": cudf.Series}


def target_of(call):
    root, *path = ast.unparse(call.func).split(".")
    if root in ROOTS and all(map(str.isidentifier, path)):
        return functools.reduce(getattr, path, ROOTS[root]), 0
    if path and path[-1] in METHODS:
        return getattr(METHODS[path[-1]], path[-1]), 1
    return None, 0


def check(call, target, extra):
    keywords = {keyword.arg: None for keyword in call.keywords}
    try:
        signature = inspect.signature(target)
    except ValueError:  # Compiled, with its signature in the docstring.
        if missing := [name for name in keywords if name not in target.__doc__]:
            raise TypeError(f"no parameter {missing[0]}") from None
    else:
        signature.bind(*[None] * (len(call.args) + extra), **keywords)


def main():
    checked = failed = 0
    for path in sorted(Path(asvd_gpu.backends.__file__).parent.rglob("*.py")):
        for call in (node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Call)):
            try:
                target, extra = target_of(call)
                if target:
                    check(call, target, extra)
                    checked += 1
            except (AttributeError, TypeError) as error:
                print(f"{path.name}:{call.lineno}: {ast.unparse(call.func)}: {error}")
                failed += 1
    print(f"cuDF {cudf.__version__}, cuGraph {cugraph.__version__}: {checked} calls fit, {failed} do not.")
    return failed or not checked


if __name__ == "__main__":
    sys.exit(main())
