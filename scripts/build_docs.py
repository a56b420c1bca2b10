"""Builds the manual's site in build/docs, from the pages, the docstrings, the commands' help and the columns."""

import inspect
import shutil
import sys
import typing
from pathlib import Path

import sphinx.cmd.build
import typer.main
from typer.testing import CliRunner
from write_stubs import written

import asvd_gpu
from asvd_gpu import cli
from asvd_gpu.analysis import results
from asvd_gpu.features import resolve

ROOT = Path(__file__).parent.parent
SOURCE, SITE = ROOT / "build" / "docs-source", ROOT / "build" / "docs"
_SETTINGS = {
    "project": "asvd-gpu",
    "release": asvd_gpu.__version__,
    "extensions": ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"],
    "html_theme": "furo",
    "html_show_copyright": False,
    "smartquotes": False,
    "default_role": "literal",
    "myst_heading_anchors": 3,
    "autodoc_member_order": "bysource",
    "autodoc_typehints": "none",
    "add_module_names": False,
}
_CONTENTS = {
    "Guide": "tutorial extracting sources datasets updating messages analysis tracks toolbox gpu ../CHANGELOG",
    "Background": "method descriptors audio table figures architecture ../CONTRIBUTING",
    "Reference": "commands columns api-core api-analysis api-results api-toolbox",
}


def _commands():
    yield "# Commands"
    for name in ["", *typer.main.get_command(cli.app).commands]:
        shown = CliRunner().invoke(cli.app, [*name.split(), "--help"], prog_name="asvd", terminal_width=88).output
        yield f"## asvd {name}\n\n```text\n{shown}```"


def _columns():
    yield "# Columns\n\n[The table](table.md) explains the columns that describe the file."
    for each in resolve("all"):
        rows = "".join(f"| `{name}` | {own.unit} | {own.meaning} |\n" for name, own in each.named_columns.items())
        yield f"## {each.name}\n\n{each.summary} ({each.source}).\n\n| Column | Unit | Meaning |\n|---|---|---|\n{rows}"


def _api(module):
    yield f"# {module.__name__}\n\n```{{eval-rst}}\n.. automodule:: {module.__name__}\n"
    for name in module.__all__:
        is_class = inspect.isclass(getattr(module, name))
        inherited = "   :inherited-members: Sequence, object\n" * name.startswith("Result")
        yield f".. autoclass:: {name}\n   :members:\n{inherited}" if is_class else f".. autofunction:: {name}\n"
    yield "```"


def _results():
    yield f"# Results of the analysis\n\n{results.__doc__}"
    for name, each in vars(results).items():
        if typing.is_typeddict(each):
            yield f"## {name}\n\n{each.__doc__}"
            yield "\n".join(
                f"- `{key}: {written(kind)}`{' (not required)' * (key in each.__optional_keys__)}"
                for key, kind in typing.get_type_hints(each).items()
            )


def main():
    for folder in (SOURCE, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(ROOT / "docs", SOURCE / "docs")
    for name in ("CHANGELOG.md", "CONTRIBUTING.md", "CITATION.cff"):
        shutil.copy(ROOT / name, SOURCE)
    trees = (
        f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n"
        + "".join(f"docs/{name}\n" for name in names.split())
        + "```"
        for caption, names in _CONTENTS.items()
    )
    pages = {
        "README": [(ROOT / "README.md").read_text("utf-8"), *trees],
        "docs/commands": _commands(),
        "docs/columns": _columns(),
        "docs/api-core": _api(asvd_gpu),
        "docs/api-analysis": _api(asvd_gpu.analysis),
        "docs/api-results": _results(),
        "docs/api-toolbox": _api(asvd_gpu.toolbox),
    }
    for name, parts in pages.items():
        (SOURCE / f"{name}.md").write_text("\n\n".join(parts), "utf-8")
    settings = _SETTINGS | {"root_doc": "README"}
    (SOURCE / "conf.py").write_text("".join(f"{name} = {value!r}\n" for name, value in settings.items()))
    status = sphinx.cmd.build.main(["--quiet", "--fail-on-warning", str(SOURCE), str(SITE)])
    if not status:
        shutil.copy(SITE / "README.html", SITE / "index.html")
        print(f"The manual: {SITE.relative_to(ROOT) / 'index.html'}")
    return status


if __name__ == "__main__":
    sys.exit(main())
