"""Uneven times, limited penetrability, directions and weights."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asvd_gpu import AsvdError, visibility_graph
from tests import naive
from tests.sounds import integer_series

SERIES, TIMES = [5, 2, 4, 1, 5, 6, 4, 7, 2, 5], [0, 1, 3, 4, 9, 9.5, 10, 14, 15, 20]


@pytest.mark.parametrize("kind", ["natural", "horizontal"])
@given(integer_series, st.integers(0, 3), st.sampled_from([1, 3, 10**16, 10**25]), st.randoms(use_true_random=True))
def test_edges_equal_the_triple_loop(kind, series, limit, longest, random):
    series = series[:40]
    times = np.cumsum([random.randint(1, longest) for _ in series], dtype=object).tolist()
    expected = naive.general_edges(series, times, limit, kind == "natural")
    assert visibility_graph(series, kind=kind, times=times, penetrable_limit=limit).edges.tolist() == expected
    if longest < 10:
        for same in (np.array(times, float) / 8 + 1e9, np.array(times, "datetime64[D]"), np.array(times, np.uint8)):
            assert visibility_graph(series, kind=kind, times=same, penetrable_limit=limit).edges.tolist() == expected
    if longest == 1:
        assert visibility_graph(series, kind=kind, penetrable_limit=limit).edges.tolist() == expected


@pytest.mark.parametrize("directed", [None, "left_to_right", "top_to_bottom"])
def test_directions_and_weights_in_every_conversion(directed):
    graph = visibility_graph(SERIES, times=TIMES)
    pairs = naive.general_edges(SERIES, TIMES, 0, True)
    pairs = [(b, a) if directed == "top_to_bottom" and SERIES[b] > SERIES[a] else (a, b) for a, b in pairs]
    for name, weigh in {
        "distance": math.hypot,
        "sq_distance": lambda run, rise: run * run + rise * rise,
        "v_distance": lambda run, rise: rise,
        "h_distance": lambda run, rise: run,
        "abs_slope": lambda run, rise: abs(rise / run),
        "angle": lambda run, rise: math.atan(rise / run),
    }.items():
        expected, options = np.zeros((10, 10)), {"directed": directed, "weighted": name}
        for a, b in pairs:
            expected[a, b] = weigh(TIMES[b] - TIMES[a], SERIES[b] - SERIES[a])
        matrix, network, other = graph.to_scipy(**options), graph.to_networkx(**options), graph.to_igraph(**options)
        assert matrix.toarray() == pytest.approx(expected if directed else expected + expected.T)
        assert matrix.nnz == len(pairs) * (1 if directed else 2) and other.get_edgelist() == pairs
        weights = [expected[pair] for pair in pairs]
        assert [network.edges[pair]["weight"] for pair in pairs] == other.es["weight"] == pytest.approx(weights)
        assert network.is_directed() == other.is_directed() == bool(directed)


def test_dates_weigh_in_seconds_and_bytes_do_not_wrap():
    dates = pd.to_datetime(["2020-01-01", "2020-01-02"]).tz_localize("CET")
    graph = visibility_graph(np.uint8([200, 3]), times=dates)
    assert graph.to_scipy(weighted="slope")[0, 1] == -197 / 86400


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"times": [0, 1]}, "2 times for 3 points"),
        ({"times": [0, 2, 2]}, "index 2"),
        ({"times": np.uint8([3, 2, 5])}, "index 1"),
        ({"times": [0, np.nan, 2]}, "times: .*NaN"),
        ({"times": np.array([0, "NaT", 2], "datetime64[s]")}, "times: .*NaN"),
        ({"penetrable_limit": 0.5}, "whole number"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(AsvdError, match=words):
        visibility_graph([1, 2, 3], **options)
