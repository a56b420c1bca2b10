"""The tutorial prints what it shows, and the notebook runs."""

import os
import re
import shlex

import pytest
from typer.testing import CliRunner

from asvd_gpu import cli
from tests.conftest import ROOT

NUMBER = r"[-+]?\d+\.?\d*"


def words_and_numbers(text):
    """Without the lines of tables, which differ between terminals."""
    text = re.sub(r"(?m)^[-─+]+$|\|", " ", text)
    return re.sub(NUMBER, "#", text).split(), list(map(float, re.findall(NUMBER, text)))


def test_the_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, said = (ROOT / "docs" / "tutorial.md").read_text("utf-8"), ""
    for language, block in re.findall(r"(?s)```(\w+)\n(.*?)```", page):
        if language == "python":
            exec(block, {})
        for line, shown in re.findall(r"(?m)^\$ (.*)\n((?:(?!\$).*\n)*)", block):
            program, *arguments = shlex.split(line)
            if program == "cd":
                os.chdir(*arguments)
                continue
            done = CliRunner().invoke(cli.app, arguments, catch_exceptions=False)
            assert done.exit_code == 0, line
            said += done.stderr
            if shown:
                words, numbers = words_and_numbers(done.stdout.replace(os.getcwd().replace(os.sep, "/"), "..."))
                assert (words, pytest.approx(numbers, rel=0.05, abs=0.02)) == words_and_numbers(shown), line
    assert "{} with warnings".format(*re.findall(r"(\d+) rows with warnings", page)) in said


def test_the_notebook(tmp_path):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")

    def printed(notebook):
        return "".join(output.get("text", "") for cell in notebook.cells for output in cell.get("outputs", ()))

    notebook = nbformat.read(ROOT / "docs" / "graph-and-toolbox.ipynb", 4)
    words, numbers = words_and_numbers(printed(notebook))
    nbclient.execute(notebook, cwd=tmp_path)
    by_hand, described = re.findall(r"(?m)^(?:by hand|describe): +(.*)", printed(notebook))
    assert by_hand == described
    now = words_and_numbers(printed(notebook).replace("Compiling for this processor; later runs start faster.", ""))
    assert now == (words, pytest.approx(numbers, rel=0.02))
