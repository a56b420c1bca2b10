"""Every example in the manual, the help and the docstrings runs."""

import doctest
import inspect
import re
import shlex
import shutil

import matplotlib
import pytest
import soundfile
import typer.main
from typer.testing import CliRunner

import asvd_gpu
from asvd_gpu import analysis, cli, extract, toolbox, trial
from asvd_gpu.features import resolve
from tests import data_sets, sounds
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMANDS = typer.main.get_command(cli.app).commands


def blocks(language):
    for page in PAGES:
        if page.stem in ("datasets", "tutorial"):  # They have tests of their own.
            continue
        for number, code in enumerate(re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)):
            yield pytest.param(code, id=f"{page.stem}-{number}")


def run_commands(text):
    for line in re.findall(r"(?m)^\s*asvd (.*)", text):
        if not re.search("--scheduler|--backend cuda|://", line):  # These have tests of their own.
            result = CliRunner().invoke(cli.app, shlex.split(line, comments=True), catch_exceptions=False)
            assert result.exit_code == 0, (line, result.output)
            assert "Failed:" not in result.output, result.output  # `doctor` says so, but exits with 0 without a GPU.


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
    monkeypatch.setattr(trial, "FILES_A_CORE", {features: {"cpu": 2, "cuda": 2} for features in trial.FILES_A_CORE})
    before = set(prepared.rglob("*"))
    yield
    for path in sorted(set(prepared.rglob("*")) - before, reverse=True):
        path.rmdir() if path.is_dir() else path.unlink()


@pytest.mark.parametrize("code", list(blocks("python")))
def test_python_in_the_manual(home, code):
    exec(code, {"__name__": "__main__"})


@pytest.mark.parametrize("code", list(blocks("sh")))
def test_commands_in_the_manual(home, code):
    run_commands(code)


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


def public():
    """Functions, classes and their own methods."""
    for module in (asvd_gpu, analysis, toolbox):
        for name in module.__all__:
            yield pytest.param(value := getattr(module, name), id=name)
            for method, each in inspect.getmembers(value, inspect.isfunction) if inspect.isclass(value) else ():
                if method[0] != "_" and each.__module__.startswith("asvd_gpu"):
                    yield pytest.param(each, id=f"{name}.{method}")


@pytest.mark.parametrize("value", list(public()))
def test_a_docstring_explains_each_parameter_and_its_example_runs(value, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(value)
    is_exception = inspect.isclass(value) and issubclass(value, Exception)
    made_by_us = asvd_gpu.Communities, asvd_gpu.SavedGraph, asvd_gpu.VisibilityGraph
    if is_exception or value in made_by_us:
        assert text
        return
    parameters = [name for name in inspect.signature(value).parameters if name != "self"]
    assert re.findall(r"(?m)^    (\w+): ", re.split(r"\n\n", text.partition("Args:")[2])[0]) == parameters
    assert inspect.isclass(value) or value is toolbox.save or "Returns:" in text
    failed, tried = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, "", None, None))
    assert not failed and (tried or value.__qualname__.startswith("Descriptors."))  # Its class has the example.


def test_the_toolboxs_own_example_and_the_citations_version():
    failed, tried = doctest.testmod(toolbox)
    assert tried and not failed
    assert f"\nversion: {asvd_gpu.__version__}\n" in (ROOT / "CITATION.cff").read_text()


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
