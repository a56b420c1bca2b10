"""What editors and type checkers see of the public API, and that it is true."""

import inspect
import runpy
import subprocess
import sys
import typing

import numpy as np
import pytest

import asvd_gpu
from asvd_gpu import analysis
from tests import sounds
from tests.conftest import ROOT

PROGRAM = """
from pathlib import Path
from typing import assert_type

import asvd_gpu
from asvd_gpu import toolbox as tb

assert_type(asvd_gpu.toolbox.mfcc(tb.spectrum("a.flac", frame=True), bands=30), tb.Result)
assert_type(tb.rms(tb.segment(Path("a.flac")))[0].axis("frame"), tb.Axis)
assert_type(tb.tempo(["a.flac", "b.flac"]), tb.Results[tb.Result])
assert_type(tb.features([0.0, 1.0], 8000)["rms"], tb.Result)
assert_type(asvd_gpu.describe("a.flac", offset="sound")["beat_bpm"], float | None)
assert_type(asvd_gpu.analysis.evaluate("t.parquet")["results"][0]["confusion"], list[list[int]])


@tb.operator
def power(signal: tb.Result, *, exponent: int = 2) -> float:
    return float(signal) ** exponent


assert_type(power("a.flac", exponent=3), float)
# An ignore that is not needed is an error, so each of these mistakes must be caught.
power("a.flac", exponents=3)  # type: ignore[call-overload]
tb.mfcc("a.flac", band=30)  # type: ignore[call-overload]
tb.mfcc("a.flac").plots()  # type: ignore[attr-defined]
asvd_gpu.extract("music", windows=30)  # type: ignore[call-arg]
asvd_gpu.describe("a.flac")["beat_bmp"]  # type: ignore[typeddict-item]
asvd_gpu.analysis.rank("t.parquet")["rankings"]  # type: ignore[typeddict-item]
asvd_gpu.analysis.evalute  # type: ignore[attr-defined]
"""


def test_the_stubs_are_current():
    pytest.importorskip("ruff")
    for path, text in runpy.run_path(ROOT / "scripts" / "write_stubs.py")["stubs"]().items():
        assert path.read_text() == text, "run scripts/write_stubs.py"


def test_mypy_follows_a_users_program(tmp_path):
    pytest.importorskip("mypy")
    (program := tmp_path / "program.py").write_text(PROGRAM)
    done = subprocess.run([sys.executable, "-m", "mypy", program], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("asvd_gpu.toolbox.mfcc('a.flac', ", {"ranks=", "bands=", "delta=", "frame=", "sample_rate="}),
        ("asvd_gpu.toolbox.mfcc('a.flac').", {"plot", "data", "axis", "axes"}),
        ("asvd_gpu.toolbox.peaks(asvd_gpu.toolbox.spectrum('a.flac')).", {"heights"}),
        ("asvd_gpu.toolbox.segment('a.flac').", {"names"}),
        ("asvd_gpu.extract('music', ", {"window=", "tempo_range=", "output="}),
        ("asvd_gpu.describe('a.flac')['beat_c", {"'beat_confidence'"}),
        ("asvd_gpu.analysis.evaluate('t.parquet', ", {"group="}),
    ],
)
def test_jedi_completes(typed, offered, tmp_path_factory, monkeypatch):
    import jedi

    monkeypatch.setattr(jedi.settings, "cache_directory", tmp_path_factory.getbasetemp() / "jedi")
    script = jedi.Script(f"import asvd_gpu\n{typed}", project=jedi.Project(ROOT))
    assert offered <= {each.name for each in script.complete()}


def test_the_subpackages_are_reached_without_importing_them():
    code = "import sys, asvd_gpu; assert 'numpy' not in sys.modules; asvd_gpu.analysis.rank, asvd_gpu.toolbox.mfcc"
    subprocess.run([sys.executable, "-c", code], check=True)


def checked(function, *arguments, **options):
    """Fails on a key that is missing or not declared, or a value of another type."""
    import typeguard

    declared, every = typing.get_type_hints(inspect.unwrap(function))["return"], typeguard.CollectionCheckStrategy
    typeguard.check_type(function(*arguments, **options), declared, collection_check_strategy=every.ALL_ITEMS)


@pytest.mark.parametrize("label", ["label", "mood", "tags"])
def test_results_have_their_declared_keys(labelled, tmp_path, label):
    table = labelled.to_pandas().assign(mood=np.linspace(0, 1, 90), split=["train", "valid", "test"] * 30)
    table["tags"], table["asvd_degree"] = table.label + ";x" * (table.index % 2).to_numpy(object), [99.5, *range(89)]
    options = {"label": label, "tags": True} if label == "tags" else {"label": label}
    checked(analysis.compare, table, **options)
    checked(analysis.evaluate, table, split="split", group="none", classifier="knn", **options)
    checked(analysis.train, table, tmp_path / "m.skops", **options)
    checked(analysis.predict, tmp_path / "m.skops", table)
    if label != "tags":
        checked(analysis.rank, table, **options)
        checked(analysis.export, table, tmp_path / "t.arff", **options)
        checked(analysis.report, table.assign(warnings="odd"), tmp_path / "r.html", **options)


def test_tracks_have_their_declared_keys(tmp_path):
    clips = {"a": sounds.music(10), "copy": sounds.music(10) / 3, "b": sounds.music(10, 1)}
    table = asvd_gpu.extract(clips, "asvd,fingerprint", sample_rate=sounds.RATE)
    assert analysis.duplicates(table)["groups"]
    checked(analysis.duplicates, table)
    checked(analysis.similar, table, "a")
