"""Writes the stubs from which editors learn the options of operators and analyses, the settings and a row's keys.

Decorators and declarations give those at run time, and no editor can follow that.
"""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import pyarrow as pa

import asvd_gpu
from asvd_gpu import analysis, toolbox
from asvd_gpu.analysis.options import OPTIONS_BY_FUNCTION
from asvd_gpu.batch.describe import ABOUT_COLUMNS
from asvd_gpu.features import resolve
from asvd_gpu.settings import Settings
from asvd_gpu.table.schema import TableContents

PACKAGE = Path(asvd_gpu.__file__).parent
_HEADER = """# Written by scripts/write_stubs.py.
from collections.abc import Callable, Iterable, Sequence
from os import PathLike
from typing import Any, TypedDict, overload

from pyarrow import Table

from asvd_gpu.features.base import FeatureSet
"""
_TYPES = {pa.types.is_integer: "int", pa.types.is_floating: "float", pa.types.is_string: "str"}
_NEVER_NULL = ("status", "warnings", "sample_rate", "channels", "duration_s", "start_s", "analysed_s", "backend")


def written(annotation):
    return re.sub(r"\b(\w+\.)+(?=[A-Za-z])", "", inspect.formatannotation(annotation))


def _parameters(parameters):
    for before, each in zip([None, *parameters], parameters):
        if each.kind is each.KEYWORD_ONLY and not (before and before.kind is each.kind):
            yield "*"
        is_literal = re.fullmatch(r"None|True|False|[-.\de]+|'.*'", repr(each.default))
        default = "" if each.default is each.empty else f" = {each.default!r}" if is_literal else " = ..."
        yield f"{each.name}: {written(each.annotation)}{default}"


def _imported(name, value):
    return f"from {value.__module__} import {name} as {name}"


def _type(arrow):
    if pa.types.is_list(arrow):
        return f"list[{_type(arrow.value_type)}]"
    return next(name for is_it, name in _TYPES.items() if is_it(arrow))


def of_package():
    sets = resolve("all")
    schema = TableContents.of(sets, Settings(), "descriptors").schema
    columns = [*ABOUT_COLUMNS, *(name for each in sets for name in each.named_columns)]
    returns = {"describe": "_Row", "extract": "Table"}
    yield "from asvd_gpu import analysis as analysis, toolbox as toolbox"
    yield from (_imported(name, getattr(asvd_gpu, name)) for name in asvd_gpu.__all__ if name not in returns)
    yield f"__all__ = {asvd_gpu.__all__}\n__version__: str"
    for name, result in returns.items():
        parameters = list(inspect.signature(getattr(asvd_gpu, name)).parameters.values())
        yield f"def {name}({', '.join(_parameters(parameters))}) -> {result}: ..."
    yield "class _Row(TypedDict):"
    yield from (
        f"    {name}: {_type(schema.field(name).type)}{' | None' * (name not in _NEVER_NULL)}" for name in columns
    )


def of_toolbox():
    values = {name: getattr(toolbox, name) for name in toolbox.__all__}
    operators = {name: each for name, each in values.items() if "sample_rate" in inspect.signature(each).parameters}
    yield from (_imported(name, each) for name, each in values.items() if name not in operators)
    yield "from asvd_gpu.toolbox.curves import Peaks\nfrom asvd_gpu.toolbox.operator import One, Several"
    yield f"__all__ = {toolbox.__all__}"
    for name, each in operators.items():
        options = list(_parameters(list(inspect.signature(each).parameters.values())[2:]))
        result = written(each.__annotations__["return"]).replace("Any", "Result")
        for source, returned in (("One", result), ("Several", f"Results[{result}]")):
            parameters = ", ".join([f"source: {source}", "sample_rate: float | None = None", *options])
            yield f"@overload\ndef {name}({parameters}) -> {returned}: ..."


def of_analysis():
    values = {name: getattr(analysis, name) for name in analysis.__all__}
    functions = {name: each for name, each in values.items() if name in OPTIONS_BY_FUNCTION}
    yield from (_imported(name, each) for name, each in values.items() if name not in functions)
    results = (each.__annotations__["return"].__name__ for each in functions.values())
    yield f"from asvd_gpu.analysis.results import {', '.join(results)}"
    yield f"__all__ = {analysis.__all__}"
    for name, each in functions.items():
        signature = inspect.signature(each)
        parameters = ", ".join(_parameters(list(signature.parameters.values())))
        yield f"def {name}({parameters}) -> {written(signature.return_annotation)}: ..."


def stubs():
    """Their texts by path."""
    found = {PACKAGE / "__init__.pyi": of_package(), PACKAGE / "toolbox" / "__init__.pyi": of_toolbox()}
    found[PACKAGE / "analysis" / "__init__.pyi"] = of_analysis()
    return {path: _tidied(path, "\n".join([_HEADER, *lines])) for path, lines in found.items()}


def _tidied(path, text):
    for command in (["format"], ["check", "--fix-only"], ["format"]):
        ruff = [sys.executable, "-m", "ruff", *command, "--quiet", "--stdin-filename", path]
        text = subprocess.run(ruff, input=text, capture_output=True, text=True, check=True).stdout
    return text


if __name__ == "__main__":
    for path, text in stubs().items():
        path.write_text(text)
