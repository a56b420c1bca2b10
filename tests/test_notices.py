"""What the command line says aloud reaches a Python caller as a warning."""

import subprocess
import sys
import warnings

import pytest

import asvd_gpu
from asvd_gpu import AsvdWarning, DroppedRowsWarning, GuessWarning, IgnoredOptionWarning, analysis
from tests import sounds


def test_dropped_rows_warn_at_the_callers_line(labelled):
    frame = labelled.to_pandas()
    frame.loc[::3, "label"] = None
    with pytest.warns(DroppedRowsWarning, match="60 of 90 rows; left out: 30 without a label") as caught:
        analysis.evaluate(frame, repeats=1)
    assert [each.filename for each in caught] == [__file__]


def test_guesses_and_ignored_options(labelled):
    with pytest.warns(GuessWarning, match="so this is regression"):
        analysis.compare(labelled, label="asvd_degree")
    with pytest.warns(IgnoredOptionWarning, match="--tempo-range"):
        asvd_gpu.describe(sounds.music(2), sounds.RATE, "asvd", tempo_range="90,180")


def test_a_healthy_run_has_no_warning_and_a_filter_can_stop_any_other(collection, labelled, tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("error", AsvdWarning)
        asvd_gpu.extract(collection, output=tmp_path / "t.parquet")
        analysis.evaluate(labelled, repeats=1, group="artist")
        sounds.write(collection / ".hidden" / "a.wav", sounds.music(2))
        with pytest.raises(DroppedRowsWarning, match="Skipped 1 audio file"):  # It comes from the search's thread.
            asvd_gpu.extract(collection)
    (collection / "rock" / "0.wav").unlink()
    with pytest.warns(DroppedRowsWarning) as caught:
        asvd_gpu.extract(collection, output=tmp_path / "t.parquet")
    assert "Removed the rows of 1 file" in str(caught[-1].message)


def test_the_command_says_a_warning_once(asvd, collection, monkeypatch):
    monkeypatch.setenv("PYTHONWARNINGS", "always")
    assert asvd("describe", collection / "rock/0.wav", "--recurrence-m", "5").stderr.count("has no effect") == 1


IMPORTING = """
import logging
loggers = [logging.getLogger(name) for name in ("", "urllib3", "gcsfs", "botocore", "numba", "matplotlib")]
import urllib3, gcsfs, botocore
state = lambda: [(each.level, each.propagate, each.disabled, list(each.handlers)) for each in loggers]
before = state()
import asvd_gpu.cli, asvd_gpu.batch.extract, asvd_gpu.toolbox
from asvd_gpu.storage.remote import gcs, s3, web
assert state() == before
"""


def test_importing_changes_no_other_logger():
    subprocess.run([sys.executable, "-c", IMPORTING], check=True)
