"""Our Louvain as a kernel must give the CPU's labels, and its modularity to the last bit."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asvd_gpu.graph.community import CommunityOptions, detect
from asvd_gpu.graph.grid import to_grid
from asvd_gpu.graph.visibility import natural_graph
from tests import sounds
from tests.backends.series import WALKS, build, real_envelopes

ORDERS = pytest.mark.parametrize("order", [0, 1, 2], ids=["forwards", "backwards", "shuffled"])


def plain(communities):
    return [(each.labels.tolist(), each.modularity, each.count) for each in communities]


def on_both(cuda, batch, options):
    graphs = build(cuda, batch)
    found = cuda.partition.finish_communities(graphs, cuda.louvain.find_labels(graphs, options), options)
    return plain(found), plain(detect(natural_graph(to_grid(series)), options) for series in batch)


@ORDERS
@settings(max_examples=40)
@given(
    batch=st.lists(sounds.integer_series.filter(lambda series: len(series) > 1), min_size=1, max_size=3),
    method=st.sampled_from(["louvain", "leiden"]),
    resolution=st.sampled_from([1.0, 1.0, 0.01, 0.7, 2.5, 1000]),
    seed=st.none() | st.integers(0, 9),
)
def test_series_full_of_ties(cuda, monkeypatch, order, batch, method, resolution, seed):
    monkeypatch.setenv("EMULATED_ORDER", str(order))
    found, expected = on_both(cuda, batch, CommunityOptions(method, resolution, seed))
    assert found == expected


@ORDERS
@pytest.mark.parametrize("options", [CommunityOptions(), CommunityOptions("leiden", np.pi / 3, 5)], ids=str)
def test_hubs_cliques_and_paths(cuda, monkeypatch, order, options):
    monkeypatch.setenv("EMULATED_ORDER", str(order))
    hub = np.r_[np.arange(90) % 3, 500, np.arange(110) % 2]
    found, expected = on_both(cuda, [*WALKS, hub, np.arange(80) ** 2, np.zeros(257)], options)
    assert found == expected


@pytest.mark.parametrize("options", [CommunityOptions(), CommunityOptions("leiden"), CommunityOptions(seed=3)], ids=str)
def test_real_clips(cuda, data, options):
    found, expected = on_both(cuda, list(real_envelopes(data, 2)), options)
    assert found == expected


def test_leiden_splits_a_community_that_has_fallen_apart(cuda):
    labels = cuda.launch.cupy.asarray(np.int32([4, 4, 1, 4, 4, 1, 1]))
    (found,) = cuda.partition.finish_communities(build(cuda, [np.zeros(7)]), labels, CommunityOptions("leiden"))
    assert found.labels.tolist() == [0, 0, 1, 2, 2, 3, 3]
    assert found.modularity == pytest.approx(3 / 6 - (3**2 + 2**2 + 4**2 + 3**2) / 12**2)
