"""Significance that is not false, and scores that are not misled."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.oneway import anova_oneway

from asvd_gpu import analysis
from asvd_gpu.analysis.stats.distributions import studentized_range_sf_each
from asvd_gpu.analysis.tasks import classification


def clustered(tie, columns=400):
    """Each column is a trial: 30 files or artists of 4 to 15 like rows, with labels that mean nothing."""
    random = np.random.default_rng(0)
    units = np.repeat(np.arange(30), random.integers(4, 16, 30))
    frame = pd.DataFrame(random.normal(size=(30, columns))[units] + random.normal(0, 0.3, (len(units), columns)))
    paths = units if tie == "path" else np.arange(len(units))
    about = {"path": paths.astype(str), "artist": units.astype(str), "label": np.array([*"abc"])[units % 3]}
    return frame.add_prefix("x").assign(**about, number=random.normal(size=30)[units].astype(str))


@pytest.mark.parametrize("tie", ["path", "artist"])
def test_false_alarms_stay_near_five_percent(tie):
    frame, group = clustered(tie), "none" if tie == "path" else None
    tests = analysis.compare(frame, group=group)["descriptors"].values()
    rates = [np.mean([each[name]["p"] < 0.05 for each in tests]) for name in ("anova", "welch")]
    rates += [np.mean([each[name]["share_different"] > 0 for each in tests]) for name in ("tukey", "games_howell")]
    tests = analysis.compare(frame, group=group, label="number")["descriptors"].values()
    rates += [np.mean([each["pearson"]["p"] < 0.05 for each in tests])]
    assert all(0.02 < rate < 0.08 for rate in rates)
    tests = analysis.compare(frame, group=group, tags=True)["descriptors"].values()
    assert np.mean([each["tags"]["a"]["t_p"] < 0.05 for each in tests]) < 0.08
    as_rows = analysis.compare(frame.drop(columns="path"), group="none")["descriptors"].values()
    assert np.mean([each["anova"]["p"] < 0.05 for each in as_rows]) > 0.5


def test_windows_of_one_file_for_each_class_give_means_but_no_test(labelled):
    tests = analysis.compare(labelled.set_column(0, "path", labelled["label"]))["descriptors"]["asvd_modularity"]
    assert tests["order"] == ["b", "c", "a"] and tests["anova"] is tests["games_howell"] is None


def test_ranking_and_the_report_count_artists_too(tmp_path):
    frame = clustered("artist", 20)
    ratios = [
        [each["gain_ratio"] > 0 for each in analysis.rank(frame, group=group)["ranking"]] for group in ("none", None)
    ]
    assert np.mean(ratios[0]) > 0.6 and np.mean(ratios[1]) < 0.3
    result = analysis.report(frame, tmp_path / "r.html")
    expected = analysis.compare(frame, list(result["distributions"]), group="artist")
    assert result["distributions"] == expected["descriptors"] and result["units"] == {"unit": "artist", "count": 30}


def test_unequal_variances():
    random = np.random.default_rng(0)
    groups = [random.normal(mean, spread, size) for mean, spread, size in [(0, 0.1, 12), (0.6, 0.2, 7), (9, 5, 20)]]
    frame = pd.DataFrame({"label": np.repeat([*"abc"], [12, 7, 20]), "x": np.concatenate(groups)})
    tests, welch = analysis.compare(frame)["descriptors"]["x"], anova_oneway(groups, use_var="unequal")
    assert list(tests["welch"].values()) == pytest.approx([welch.statistic, welch.pvalue])
    assert [tests[name]["pairs"][0]["differs"] for name in ("tukey", "games_howell")] == [False, True]
    for pair, (a, b) in zip(tests["games_howell"]["pairs"], [(0, 1), (0, 2), (1, 2)]):
        unequal, pooled = (stats.ttest_ind(groups[b], groups[a], equal_var=each) for each in (False, True))
        assert pair["p"] == pytest.approx(
            stats.studentized_range.sf(unequal.statistic * 2**0.5, 3, unequal.df), abs=1e-4
        )
        d = pooled.statistic * np.sqrt(1 / len(groups[a]) + 1 / len(groups[b]))
        assert pair["hedges_g"] == pytest.approx(d * (1 - 3 / (4 * pooled.df - 1)))
    f = stats.f_oneway(*groups).statistic
    assert list(tests["effect_size"].values()) == pytest.approx(
        [2 * f / (2 * f + 36), 2 * (f - 1) / (2 * (f - 1) + 39)]
    )


def test_the_studentized_range_with_any_freedom():
    q, freedoms = np.array([3, 8, 4.5, 4, 3.5]), np.array([1, 1.3, 6.6, 77.7, 5e4])
    assert studentized_range_sf_each(q, 6, freedoms) == pytest.approx(
        stats.studentized_range.sf(q, 6, freedoms), abs=2e-4
    )


def test_very_many_pairs_are_counted_and_listed_on_request(labelled, monkeypatch):
    expected = analysis.compare(labelled)
    monkeypatch.setattr(classification, "_MAX_PAIRS", 8)
    tukey = analysis.compare(labelled)["descriptors"]["asvd_degree"]["tukey"]
    assert tukey == expected["descriptors"]["asvd_degree"]["tukey"] | {"pairs": None}
    assert analysis.compare(labelled, pairs=True) == expected


def test_a_weak_descriptor_is_not_drowned_by_the_folds_priors():
    """Each fold tests one artist, whose class is then the rarer one to learn from."""
    codes, artists = np.repeat([0, 1], 1500), np.repeat(np.arange(6), 500)
    values = 0.3 * codes + np.random.default_rng(0).normal(size=3000)
    frame = pd.DataFrame({"label": codes.astype(str), "artist": artists.astype(str), "x": values})
    assert analysis.evaluate(frame, classifier="naive-bayes", group="artist", folds=6, repeats=1)["accuracy"] < 0.5
    (entry,) = analysis.rank(frame, group="artist", folds=6)["ranking"]
    assert [entry["accuracy"], entry["balanced_accuracy"]] == pytest.approx(
        [np.mean((values > 0.15) == codes)] * 2, abs=0.015
    )
