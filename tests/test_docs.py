"""Every example in the manual, the help and the docstrings runs."""

import doctest
import importlib
import re
import shlex
import shutil

import matplotlib
import pytest
import soundfile
import typer.main
from typer.testing import CliRunner

from asvd_gpu import cli, extract, toolbox
from asvd_gpu.features import resolve
from tests import data_sets, sounds
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMANDS = typer.main.get_command(cli.app).commands


def blocks(language):
    for page in PAGES:
        if page.stem == "datasets":  # Its recipes have a test of their own.
            continue
        for number, code in enumerate(re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)):
            yield pytest.param(code, id=f"{page.stem}-{number}")


def run_commands(text):
    for line in re.findall(r"(?m)^\s*asvd (.*)", text):
        if not re.search("--scheduler|--backend cuda|://", line):  # These have tests of their own.
            result = CliRunner().invoke(cli.app, shlex.split(line, comments=True), catch_exceptions=False)
            assert result.exit_code == 0, (line, result.output)


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    """The files that the examples speak of."""
    folder = tmp_path_factory.mktemp("home")
    rows = [(f"Music/{('jazz', 'rock')[n % 2]}/{n}.wav", ("jazz", "rock")[n % 2], n // 2) for n in range(20)]
    for number, (path, genre, artist) in enumerate(rows):
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        with soundfile.SoundFile(folder / path, "w", sounds.RATE, 1) as file:
            file.genre, file.artist = genre, str(artist)
            file.write(sounds.music(3.2, number))
    shutil.make_archive(folder / "clips", "zip", folder / "Music")
    shutil.make_archive(folder / "shards" / "0", "tar", folder / "Music" / "jazz")
    for name in ("song.flac", "live/a.flac", "Downloads/a.flac"):
        sounds.write(folder / name, sounds.music(10))
    (folder / "labels.csv").write_text("path,label,artist\n" + "".join("{},{},{}\n".format(*row) for row in rows))
    (folder / "moods.csv").write_text("path,mood\n" + "".join(f"{path},calm;{label}\n" for path, label, _ in rows))
    extract(folder / "Music", output=folder / "music.parquet")
    extract(folder / "labels.csv", "all", output=folder / "all.parquet")
    return folder


@pytest.fixture
def home(prepared, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.setenv("HOME", str(prepared))
    monkeypatch.chdir(prepared)
    monkeypatch.setattr("asvd_gpu.trial.FILES_A_CORE", {"cpu": 2, "cuda": 2})
    before = set(prepared.rglob("*"))
    yield
    for path in set(prepared.rglob("*")) - before:
        if path.is_file():
            path.unlink()


@pytest.mark.parametrize("code", list(blocks("python")))
def test_python_in_the_manual(home, code):
    exec(code, {"__name__": "__main__"})


@pytest.mark.parametrize("code", list(blocks("sh")))
def test_commands_in_the_manual(home, code):
    run_commands(code)


@pytest.mark.usefixtures("one_worker")
@pytest.mark.parametrize(
    "recipe", (ROOT / "docs/datasets.md").read_text().split("\n## ")[1:], ids=lambda text: text.split()[0]
)
def test_recipes_for_data_sets(layouts, monkeypatch, recipe):
    monkeypatch.chdir(layouts)
    run_commands(recipe.partition("```")[2])


@pytest.fixture(scope="module")
def layouts(tmp_path_factory):
    return data_sets.write_layouts(tmp_path_factory.mktemp("layouts"))


@pytest.mark.parametrize("name", COMMANDS)
def test_examples_in_the_help(home, name):
    shown = CliRunner().invoke(cli.app, [name, "--help"]).output
    assert f"  asvd {name}" in shown
    run_commands("asvd train music.parquet -o genre.skops\n" * (name == "predict") + shown)


@pytest.mark.parametrize(
    "module", ["graph.visibility", "graph.community", "batch.describe", "toolbox", "analysis.transformer"]
)
def test_docstrings(module):
    failed, tried = doctest.testmod(importlib.import_module(f"asvd_gpu.{module}"))
    assert tried and not failed


def test_the_manual_names_every_set_and_operator_and_its_links_lead_somewhere():
    for each in resolve("all"):
        row = f"| `{each.name}` | {len(each.columns)} | {each.summary} | {each.source} |"
        assert row in (ROOT / "docs" / "table.md").read_text()
    assert [
        name for name in toolbox.__all__ if name.islower() and name not in (ROOT / "docs/toolbox.md").read_text()
    ] == []
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text()):
            headings = re.findall(r"(?m)^#+ (.*)", (page.parent / target).read_text(errors="ignore"))
            assert not anchor or anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
