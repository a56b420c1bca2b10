"""Motifs and the mutual information between bands."""

import collections
import itertools

import numpy as np
import pytest
from hypothesis import given
from sklearn.metrics import mutual_info_score

from asvd_gpu import describe
from asvd_gpu.graph import multiplex
from asvd_gpu.graph.grid import to_grid
from asvd_gpu.graph.motifs import MOTIF_NAMES, motif_shares, mutual_informations
from tests import naive, sounds
from tests.sounds import RATE

NAMES = {"": "path", "ac_ad_bd": "complete", "ad_bd": "bd_ad"}


def motifs(signal, features="motifs"):
    row = describe(signal, RATE, features)
    return {name.removeprefix("motifs_"): value for name, value in row.items() if name.startswith("motifs")}


@given(sounds.integer_series.filter(lambda series: len(series) > 3))
def test_shares_equal_those_of_each_windows_own_graph(series):
    counts = collections.Counter()
    for first in range(len(series) - 3):
        name = "_".join("abcd"[a] + "abcd"[b] for a, b in naive.natural_edges(series[first : first + 4]) if b - a > 1)
        counts[NAMES.get(name, name)] += 1 / (len(series) - 3)
    (shares,) = motif_shares(to_grid(np.array(series) - min(series))[None])
    assert shares == pytest.approx([counts[name] for name in MOTIF_NAMES]) and shares.sum() == pytest.approx(1)


def test_information_equals_scikit_learns():
    random = np.random.default_rng(0)
    degrees = [random.geometric(0.2, 500), random.geometric(0.01, 500), np.full(500, 2)]
    degrees.append(degrees[0] + random.integers(2, size=500))
    expected = [mutual_info_score(*pair) for pair in itertools.combinations(degrees, 2)]
    assert mutual_informations(degrees) == pytest.approx(expected, abs=1e-12)


def test_reversing_time_mirrors_the_motifs_and_common_hits_are_informative():
    hits = sounds.noise(10) * np.resize(np.exp(-np.arange(RATE // 4) / 1200), 10 * RATE)
    forwards, backwards, steady = motifs(hits), motifs(hits[::-1]), motifs(sounds.noise(10))
    assert forwards["full_10ms_ac_ad"] > forwards["full_10ms_bd_ad"] + 0.02
    assert backwards["full_10ms_ac_ad"] < backwards["full_10ms_bd_ad"] - 0.02
    assert forwards["high_air_40ms_information"] > 2 * steady["high_air_40ms_information"]


def test_an_empty_band_is_null_with_a_warning():
    row = describe(sounds.tone(3000, 3) * np.hanning(3 * RATE), RATE, "motifs")
    assert row["motifs_bass_10ms_path"] is row["motifs_bass_high_10ms_information"] is None
    assert row["motifs_high_10ms_path"] > 0 and "these bands are empty: bass" in row["warnings"][0]


def test_it_builds_no_graph_that_multiscale_has_built(monkeypatch):
    built, build = [], multiplex.natural_graph
    monkeypatch.setattr(multiplex, "natural_graph", lambda heights: built.append(heights.tobytes()) or build(heights))
    motifs(sounds.music(3), "multiscale,motifs")
    assert len(built) == len(set(built)) == 2 * 13
