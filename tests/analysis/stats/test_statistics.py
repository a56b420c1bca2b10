import shutil
import subprocess

import numpy as np
import pyarrow as pa
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import lilliefors

from asvd_gpu import AsvdError, analysis
from asvd_gpu.analysis.stats.distributions import studentized_range_sf
from asvd_gpu.analysis.stats.information import gain_ratio


def test_compare_equals_scipy_and_pandas(labelled):
    frame = labelled.to_pandas()
    frame.loc[:3, "asvd_degree"] = None
    frame.loc[40, "status"], frame.loc[41, "label"] = "error", None
    result = analysis.compare(frame, group="none")
    assert result["rows"] == {
        "total": 90,
        "used": 88,
        "errors": 1,
        "without_values": 0,
        "without_label": 1,
        "with_some_nulls": 4,
    }
    assert result["descriptors"]["asvd_modularity"]["order"] == ["b", "c", "a"]
    used, tests = frame.drop([40, 41]), result["descriptors"]["asvd_degree"]
    groups = [used.asvd_degree[used.label == label].dropna() for label in tests["order"]]
    assert [each["std"] for each in tests["by_label"].values()] == pytest.approx([group.std() for group in groups])
    assert list(tests["anova"].values()) == pytest.approx(stats.f_oneway(*groups))
    expected = stats.tukey_hsd(*groups).pvalue[np.triu_indices(3, 1)]
    assert [pair["p"] for pair in tests["tukey"]["pairs"]] == pytest.approx(expected, abs=1e-4)
    assert tests["tukey"]["share_different"] == np.mean(expected < 0.05)
    assert result["correlations"]["matrix"] == pytest.approx(used[result["correlations"]["columns"]].corr().to_numpy())


@pytest.mark.parametrize(("groups", "freedom"), [(2, 1), (3, 10), (10, 990), (100, 50_000)])
def test_the_studentized_range(groups, freedom):
    q = np.array([0.5, 2, 4, 6, 20])
    assert studentized_range_sf(q, groups, freedom) == pytest.approx(
        stats.studentized_range.sf(q, groups, freedom), abs=1e-4
    )


def test_tags():
    random = np.random.default_rng(2)
    values = random.normal(size=600)
    is_party, is_odd = values + random.normal(size=600) > 1, np.abs(values) > 1
    tags = [
        ";".join(["party"] * int(a) + ["odd"] * int(b) + ["any"] * (n % 3 == 0))
        for n, (a, b) in enumerate(zip(is_party, is_odd))
    ]
    found = analysis.compare(pa.table({"label": tags, "dfa_alpha": values}), tags=True)["descriptors"]["dfa_alpha"]
    party, odd, anything = (found["tags"][name] for name in ("party", "odd", "any"))
    assert found["n"] == 600 and (party["mean_differs"], odd["mean_differs"], anything["mean_differs"]) == (
        True,
        None,
        False,
    )
    assert party["t"] == pytest.approx(stats.ttest_ind(values[is_party], values, equal_var=False).statistic)
    assert party["lilliefors_p"] == pytest.approx(lilliefors(values[is_party])[1], abs=0.08)
    assert (
        odd["chi2_p"] == pytest.approx(stats.chisquare(odd["deciles"]).pvalue)
        and odd["deciles_differ"] > anything["deciles_differ"]
    )


def test_gain_ratio_by_hand():
    assert gain_ratio(np.arange(40.0), np.repeat([0, 1], 20)) == 1
    assert gain_ratio(np.arange(40.0), np.resize([0, 1], 40)) == 0
    # One cut, of a quarter against the rest: 0.311 bits gained over 0.811 bits spent.
    assert gain_ratio(np.repeat([0.0, 1], [20, 60]), np.repeat([0, 1], 40)) == pytest.approx(0.3113 / 0.8113, abs=1e-4)


@pytest.mark.skipif(not shutil.which("weka"), reason="needs Debian's weka")
def test_gain_ratios_equal_wekas_on_our_arff(tmp_path):
    random = np.random.default_rng(0)
    codes = random.integers(5, size=300)
    columns = {f"c{n}": np.round(codes * n / 10 + random.normal(size=300), n % 4) for n in range(30)}
    columns["c29"][:40] = np.nan
    table = pa.table({"label": np.array(["=1+1", "it's", 'a "b", c', "?", "50% {x}\\"])[codes], **columns})
    analysis.export(table, tmp_path / "t.arff")
    command = ["java", "-cp", "/usr/share/java/weka.jar", "weka.attributeSelection.GainRatioAttributeEval"]
    printed = subprocess.check_output(
        [*command, "-s", "weka.attributeSelection.Ranker", "-i", tmp_path / "t.arff"], text=True
    )
    rows = [
        line.split()
        for line in printed.split("Ranked attributes:")[1].split("Selected")[0].splitlines()
        if line.strip()
    ]
    ours = {entry["column"]: entry["gain_ratio"] for entry in analysis.rank(table, folds=2)["ranking"]}
    assert ours == pytest.approx({name: float(ratio) for ratio, _, name in rows}, abs=0.001)


def test_labels_join_from_a_list_beside_the_music_or_not(labelled, tmp_path):
    for prefix in ("/music/", ""):
        (tmp_path / "l.csv").write_text(
            "File;Mood\n" + "".join(f"{prefix}{n}.wav;{('007', 'NA')[n % 2]}\n" for n in range(80))
        )
        result = analysis.compare(labelled, labels=tmp_path / "l.csv", label="Mood")
        assert result["labels"] == ["007", "NA"] and result["rows"]["without_label"] == 10
    (tmp_path / "l.csv").write_text("path,label\n1.wav,a\n1.wav,b\n")
    with pytest.raises(AsvdError, match="both 'a' and 'b'"):
        analysis.compare(labelled, labels=tmp_path / "l.csv")
