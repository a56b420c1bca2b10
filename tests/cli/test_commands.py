import csv
import json
import os
import pty
import subprocess
import sys
import termios

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy.io import arff

from asvd_gpu import __version__
from asvd_gpu.cli.printing import Pace
from tests import sounds
from tests.asvd_only import describe
from tests.conftest import COMMAND


def test_help_loads_no_heavy_library(asvd):
    assert asvd("--version").stdout == f"asvd {__version__}\n"
    code = "import sys, asvd_gpu.cli; print(*sys.modules); "
    code += "import asvd_gpu.features as f; f.resolve('all'); print(*sys.modules)"
    for_help, for_features = (
        set(line.split()) for line in subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()
    )
    assert "numpy" not in for_help and not for_features & {"numba", "sklearn", "av", "matplotlib", "scipy.fft"}


def test_exit_statuses(asvd, collection, tmp_path):
    done = asvd("extract", "music", "-o", "t.parquet", "--json")
    assert json.loads(done.stdout)["rows"] == 6 and "6 rows, 0 failed" in done.stderr
    (collection / "\x1b[31m.wav").touch()
    done = asvd("extract", "music", "-o", "t.parquet", status=1)
    assert "\\x1b[31m.wav: the file is empty" in done.stderr and done.stdout == ""
    for arguments, words in [
        (["nowhere", "-o", "u.parquet"], "no such file"),
        (["music/*.mp3", "-o", "u.parquet"], "no audio files"),
        (["music", "-o", "u.csv"], "asvd export"),
        (["music", "-o", "t.parquet/u.parquet"], "t.parquet"),
        (["music", "-o", "u.parquet", "--features", "asdv"], "did you mean"),
        (["music", "-o", "music/jazz/"], "--overwrite"),
        (["t.parquet", "-o", "u.parquet"], "no graphs"),
    ]:
        assert words in asvd("extract", *arguments, status=2).stderr
    assert sorted(os.listdir(tmp_path)) == ["music", "t.parquet"]
    asvd("extract", "music/*.wav", "-o", "u.parquet", status=2)


def test_a_terminal_gets_a_bar_with_rate_and_time_left(collection, tmp_path):
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "50"}
    subprocess.run(
        [*COMMAND, "extract", collection, "-o", tmp_path / "t.parquet"], stderr=theirs, env=environment, check=True
    )
    shown = os.read(ours, 1 << 16).decode(errors="replace")
    assert "0/6 files" in shown and "━" in shown


def test_messages_wrap_between_words_on_a_terminal_only(asvd, tmp_path):
    arguments = "describe", "a.wav", "--tempo-range", "fast"
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    subprocess.run([*COMMAND, *arguments], stderr=theirs, stdout=subprocess.DEVNULL)
    lines = os.read(ours, 4096).decode().splitlines()
    assert len(lines) > 1 and max(map(len, lines)) <= 80
    assert " ".join(lines) == asvd(*arguments, status=2).stderr.strip()


def test_describe_and_features(asvd, collection):
    path = collection / "jazz" / "0.wav"
    row = json.loads(asvd("describe", path, "--json", "--features", "all").stdout)
    assert row == describe(path, features="all")
    assert f"{row['asvd_edges']}" in asvd("describe", path, "--features", "asvd").stdout
    screen = asvd("describe", path).stdout
    assert len(screen.splitlines()) < 20 and f"{row['quality_lufs']:.1f} LUFS" in screen
    assert all(name in screen for name in ("beat_bpm", "tonal_key", f"{row['asvd_degree']:.4g}"))
    assert json.loads(asvd("describe", path, "--json").stdout) == describe(path, features="recommended,quality")
    listed = [column["name"] for each in json.loads(asvd("features", "--json").stdout) for column in each["columns"]]
    assert listed == list(row)[-len(listed) :] and "Melo" in asvd("features", "asvd").stdout
    assert "gone.wav: no such file" in asvd("describe", "gone.wav", status=2).stderr


@pytest.mark.parametrize("suffix", ["net", "gexf", "graphml", "csv"])
def test_networkx_reads_a_graph_back(asvd, collection, tmp_path, suffix):
    path, output = collection / "jazz" / "0.wav", tmp_path / f"g.{suffix}"
    asvd("graph", path, "-o", output)
    if suffix == "csv":
        edges = pd.read_csv(output)
        graph = nx.from_pandas_edgelist(edges)
        for end in ("source", "target"):
            for name in ("envelope", "community"):
                nx.set_node_attributes(graph, dict(zip(edges[end], edges[f"{end}_{name}"])), name)
    else:
        graph = nx.Graph({"net": nx.read_pajek, "gexf": nx.read_gexf, "graphml": nx.read_graphml}[suffix](output))
    graph, row = nx.relabel_nodes(graph, int), describe(path)
    envelope = [float(graph.nodes[node]["envelope"]) for node in range(row["asvd_nodes"])]
    assert nx.utils.edges_equal(graph.edges, nx.visibility_graph(envelope).edges)
    members = nx.utils.groups(nx.get_node_attributes(graph, "community")).values()
    assert nx.community.modularity(graph, members) == pytest.approx(row["asvd_modularity"])
    assert "--overwrite" in asvd("graph", path, "-o", output, status=2).stderr


@pytest.mark.parametrize(
    ("kind", "suffix", "start"),
    [
        ("graph", "png", b"\x89PNG"),
        ("degrees", "svg", b"<?xml"),
        ("dfa", "pdf", b"%PDF"),
        ("beats", "png", b"\x89PNG"),
        ("recurrence", "svg", b"<?xml"),
    ],
)
def test_plots(asvd, tmp_path, kind, suffix, start):
    path = sounds.write(tmp_path / "$a_{$.wav", sounds.music(5))
    asvd("plot", path, "--kind", kind, "-o", f"p.{suffix}")
    assert (tmp_path / f"p.{suffix}").read_bytes().startswith(start)


def test_segment_writes_audacity_labels(asvd, tmp_path):
    sounds.write(
        tmp_path / "a.wav",
        np.r_[sounds.tone(200, 20, (1, 2)) / 2 + sounds.noise(20) / 20, np.diff(sounds.noise(15), prepend=0)],
    )
    sections = json.loads(asvd("segment", "a.wav", "-o", "a.txt", "--json").stdout)["sections"]
    assert [each["end_s"] for each in sections] == pytest.approx([20, 35], abs=0.06)
    assert (tmp_path / "a.txt").read_text().splitlines()[1] == f"{sections[1]['start_s']:.6f}\t35.000000\tsection 2"


def test_exported_text_stays_text(asvd, tmp_path):
    labels = ["=1+1", 'say "hi", é', "@x", "007"]
    pq.write_table(pa.table({"label": labels, "asvd_degree": [-1.5, 0.1, None, 3]}), tmp_path / "t.parquet")
    asvd("export", "t.parquet", "-o", "t.csv")
    with open(tmp_path / "t.csv", encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [
            ["label", "asvd_degree"],
            ["'=1+1", "-1.5"],
            [labels[1], "0.1"],
            ["'@x", ""],
            ["007", "3.0"],
        ]
    pq.write_table(pa.table({"label": ["=1+1", "a b"], "asvd_degree": [-1.5, 0.1]}), tmp_path / "t.parquet")
    asvd("export", "t.parquet", "-o", "t.arff")
    assert arff.loadarff(tmp_path / "t.arff")[0].tolist() == [(-1.5, b"=1+1"), (0.1, b"a b")]


@pytest.mark.slow
def test_a_read_only_install_compiles_and_says_so(asvd, collection, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_LOCATOR_CLASSES", "UserProvidedCacheLocator")
    monkeypatch.setenv("NUMBA_CACHE_DIR", "/dev/null/cache")
    done = asvd("describe", collection / "jazz" / "0.wav")
    assert "Compiling" in done.stderr and "NUMBA_CACHE_DIR" in done.stderr and "asvd_modularity" in done.stdout


def test_names_cannot_turn_the_terminal_around_or_split_a_header(asvd, tmp_path):
    (tmp_path / "a\u202e3pm.wav").touch()
    (tmp_path / "list.csv").write_text('path,"x;=1+1",=2\na\u202e3pm.wav,a,b\n')
    said = asvd("extract", "list.csv", "-o", "t.parquet", status=2).stderr
    assert "\u202e" not in said and "a\\u202e3pm.wav" in said
    asvd("export", "t.parquet", "-o", "t.csv")
    assert (tmp_path / "t.csv").read_text("utf-8-sig").startswith('"path","label","x;=1+1","\'=2",')


def test_the_time_left_does_not_count_compiling():
    pace = Pace()
    assert [pace.update(now, done) for now, done in [(0, 0), (20, 0), (21, 100), (23, 300)]] == [0, 0, 0, 100]
    assert [pace.update(now, 10 * now + 70) for now in range(24, 99)][-1] == 10
