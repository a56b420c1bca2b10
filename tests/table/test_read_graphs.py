"""Saved graphs for NetworkX and for graph networks."""

import networkx
import numpy as np
import polars
import pyarrow.parquet as pq
import pytest

from asvd_gpu import AsvdError, DroppedRowsWarning, communities, envelope, extract, read_graphs, visibility_graph
from tests import sounds
from tests.conftest import STORED


@pytest.mark.parametrize(("kind", "output"), [("natural", "g.parquet"), ("horizontal", "g/")])
def test_graphs_come_back_as_they_were_built(tmp_path, kind, output):
    paths = [sounds.write(tmp_path / "in" / label / "a.wav", sounds.music(2, seed)) for seed, label in enumerate("ab")]
    sounds.write(tmp_path / "in" / "a" / "silent.wav", np.zeros(9000))
    (tmp_path / "in" / "a" / "text.wav").write_text("no audio")
    extract(tmp_path / "in", graph=kind, save_graphs=f"{tmp_path}/{output}")
    with pytest.warns(DroppedRowsWarning, match=r"2 rows without a graph.*silent\.wav"):
        graphs = list(read_graphs(tmp_path / output))
    assert [(graph.path, graph.label) for graph in graphs] == [(path.as_posix(), path.parent.name) for path in paths]
    for graph, path in zip(graphs, paths):
        built = visibility_graph(envelope(path), kind=kind)
        assert np.array_equal(graph.edges, built.edges) and np.array_equal(graph.envelope, envelope(path))
        assert np.array_equal(communities(graph).labels, graph.community)


@pytest.mark.parametrize("version", range(1, 8))
def test_the_conversions_of_each_stored_format(version):
    graphs = list(read_graphs(STORED / f"graphs-{version}.parquet"))
    assert len(graphs) == 4
    graph = graphs[1]
    network = graph.to_networkx()
    assert [value for _, value in network.nodes(data="envelope")] == graph.envelope.tolist()
    parts = networkx.utils.groups(dict(network.nodes(data="community"))).values()
    assert networkx.community.modularity(network, parts) == pytest.approx(graph.row["asvd_modularity"])
    assert graph.to_igraph().modularity(graph.to_igraph().vs["community"]) == pytest.approx(
        graph.row["asvd_modularity"]
    )
    assert graph.edge_index.dtype == np.int64 and graph.edge_index.shape == (2, 2 * graph.row["asvd_edges"])
    assert set(map(tuple, graph.edge_index.T.tolist())) == set(network.to_directed().edges)


def test_a_table_that_a_data_frame_has_filtered(tmp_path):
    polars.read_parquet(STORED / "graphs-6.parquet").filter(label="b").write_parquet(tmp_path / "b.parquet")
    assert [graph.node_count for graph in read_graphs(tmp_path / "b.parquet")] == [200, 250]


def test_other_files_are_refused_at_once(tmp_path):
    with pytest.raises(AsvdError, match=r"table-6\.parquet holds no graphs"):
        read_graphs(STORED / "table-6.parquet")
    with pytest.raises(AsvdError, match="no such file"):
        read_graphs(tmp_path / "absent.parquet")


@pytest.mark.parametrize("wrong", [-1, 100, None])
def test_damaged_edges_are_refused(tmp_path, wrong):
    table = pq.read_table(STORED / "graphs-6.parquet")[:1]
    sources = [[wrong, *table["graph_source"][0].as_py()[1:]]]
    pq.write_table(table.drop_columns("graph_source").append_column("graph_source", [sources]), tmp_path / "g.parquet")
    with pytest.raises(AsvdError, match=r"0\.wav is damaged"):
        list(read_graphs(tmp_path / "g.parquet"))
