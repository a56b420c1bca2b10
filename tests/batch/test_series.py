"""Many series that are not audio."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asvd_gpu import AsvdError, AsvdWarning, communities, describe, describe_series, envelope, visibility_graph
from asvd_gpu.graph import visibility
from tests import naive, sounds

WALKS = np.random.default_rng(0).normal(size=(40, 300)).cumsum(axis=1)


def assert_as_one_by_one(table, batch, graph="natural", **options):
    for row, series in zip(table.to_pylist(), batch, strict=True):
        built = visibility_graph(series, kind=graph)
        found = communities(built, **options)
        ours = [row[f"asvd_{name}"] for name in ("nodes", "edges", "modularity", "communities")]
        assert ours == [len(series), built.edge_count, found.modularity, found.count]


@pytest.mark.parametrize(("graph", "edges"), [("natural", naive.natural_edges), ("horizontal", naive.horizontal_edges)])
@settings(max_examples=50, deadline=None)
@given(batch=st.lists(sounds.integer_series.filter(lambda series: len(series) > 2), max_size=5))
def test_any_whole_numbers(graph, edges, batch):
    table = describe_series(batch, graph=graph)
    assert table["asvd_edges"].to_pylist() == [len(edges(series)) for series in batch]
    assert_as_one_by_one(table, batch, graph)


@pytest.mark.parametrize("graph", ["natural", "horizontal"])
def test_floats_and_extreme_series(graph):
    wide = np.array([0, 2**60 + 1, 2**61 + 3, 5])
    extreme = [np.arange(900.0) ** 2, np.zeros(9), wide, [0, 2**80 + 1, 2**81 + 3], np.arange(50) * 0.1, WALKS[0] > 0]
    batch = [*WALKS, WALKS[0] * 1e-310, WALKS[1] * 1e300, WALKS[2].astype(np.float32), WALKS[3, ::-2], *extreme]
    table = describe_series(batch, graph=graph, jobs=3)
    assert_as_one_by_one(table, batch, graph)
    assert table.equals(describe_series(batch, graph=graph, jobs=1))


@pytest.mark.parametrize("options", [{"resolution": 2}, {"seed": 3}, {"method": "leiden"}])
def test_the_options_of_the_communities(options):
    keywords = {"communities" if name == "method" else name: value for name, value in options.items()}
    assert_as_one_by_one(describe_series(WALKS[:5], **keywords), WALKS[:5], **options)


def test_arrays_frames_and_generators_are_alike():
    table = describe_series(WALKS)
    column = pa.chunked_array([pa.array(list(WALKS))])
    for same in WALKS.tolist(), np.asfortranarray(WALKS), pd.DataFrame(WALKS), iter(WALKS), column:
        assert describe_series(same).equals(table)
    assert describe_series([]).schema == table.schema


def test_an_envelope_gives_its_clips_row():
    (row,) = describe_series([envelope(sounds.music(), sounds.RATE)]).to_pylist()
    expected = describe(sounds.music(), sounds.RATE)
    assert all(row[name] == value for name, value in expected.items() if name.startswith("asvd_"))


def test_every_series_gets_a_row(monkeypatch):
    monkeypatch.setattr(visibility, "MAX_EDGES", 100_000)
    masked = np.ma.masked_equal([1, 2, 3], 2)
    batch = [[1, 2], np.array([1, np.nan, 2]), ["a", "b", "c"], None, masked, np.arange(900) ** 2, [3, 1, 2]]
    with pytest.warns(AsvdWarning, match="5 rows failed, such as that of series 1: .*NaN"):
        table = describe_series(batch).to_pydict()
    assert table["status"] == ["ok", *["error"] * 5, "ok"] and "edges, the limit" in table["error"][5]
    assert table["asvd_density"] == [*[None] * 6, 1.0]
    assert table["warnings"] == [["asvd: the series is too short: a graph needs 3 points"], *[[]] * 6]


@pytest.mark.parametrize("wrong", [WALKS[0], [1, 2, 3], WALKS[None], "a.csv", {"a": [1, 2, 3]}, 7, np.float64(7)])
def test_what_is_not_several_series_is_refused(wrong):
    with pytest.raises(AsvdError, match="series must"):
        describe_series(wrong)


@pytest.mark.usefixtures("emulated_gpu")
@pytest.mark.parametrize(("graph", "engine"), [("horizontal", "cpu"), ("natural", "auto")])
def test_on_a_gpu(graph, engine):
    batch = [*WALKS[:6], [0, 2**80 + 1, 2**81 + 3]]
    table = describe_series(batch, graph=graph, backend="cuda", community_engine=engine)
    ours = describe_series(batch, graph=graph)
    assert table["backend"].to_pylist()[:6] == ["cuda"] * 6 and table["asvd_edges"].equals(ours["asvd_edges"])
    assert table["community_engine"][0].as_py() == {"auto": "cugraph"}.get(engine, engine)
    tolerance = 0 if engine == "cpu" else 0.05
    assert table["asvd_modularity"].to_pylist() == pytest.approx(ours["asvd_modularity"].to_pylist(), abs=tolerance)
