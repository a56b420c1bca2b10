"""Each fold's score, and each row's prediction from the fold that held it out."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import r2_score, roc_auc_score
from sklearn.model_selection import StratifiedKFold, cross_val_predict, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from asvd_gpu import AsvdError, analysis

READERS = {"csv": pd.read_csv, "parquet": pd.read_parquet, "jsonl": lambda path: pd.read_json(path, lines=True)}


@pytest.fixture
def frame():
    random, codes = np.random.default_rng(0), np.arange(60) % 3
    about = {"path": [f"{number}.wav" for number in range(60)], "label": np.array(["a", "b", "c"])[codes]}
    return pd.DataFrame(about | {"x": codes + random.normal(0, 0.7, 60), "y": random.normal(size=60)})


@pytest.mark.parametrize("suffix", READERS)
def test_predictions_and_scores_equal_scikit_learns(frame, tmp_path, suffix):
    result = analysis.evaluate(frame, repeats=2, predictions=tmp_path / f"p.{suffix}")
    lines = READERS[suffix](tmp_path / f"p.{suffix}")
    for repeat, own in lines.groupby("repeat"):
        arguments = make_pipeline(StandardScaler(), LogisticRegression()), frame[["x", "y"]], frame.label
        folds = StratifiedKFold(5, shuffle=True, random_state=repeat - 1)
        assert own.path.tolist() == frame.path.tolist() and own.label.tolist() == frame.label.tolist()
        assert own.predicted.tolist() == cross_val_predict(*arguments, cv=folds).tolist()
        expected = cross_val_predict(*arguments, cv=folds, method="predict_proba")
        assert own[["p_a", "p_b", "p_c"]].to_numpy() == pytest.approx(expected, abs=1e-6)
        assert result["accuracy_by_fold"][5 * repeat - 5 : 5 * repeat] == cross_val_score(*arguments, cv=folds).tolist()
    by_fold = (lines.label == lines.predicted).groupby([lines["repeat"], lines.fold]).mean()
    assert by_fold.tolist() == result["accuracy_by_fold"]


def test_several_results_picked_rows_and_groups(frame, tmp_path):
    frame["artist"] = (frame.index // 6).astype(str)
    frame.loc[7, "label"] = None
    options = {"classifier": "svm-rbf,knn", "k": [1, 3], "group": "artist", "where": "artist!=0", "folds": 3}
    results = analysis.evaluate(frame, ["x", "x,y"], repeats=1, predictions=tmp_path / "p.csv", **options)["results"]
    runs = pd.read_csv(tmp_path / "p.csv").groupby(["features", "classifier", "k"], sort=False, dropna=False)
    for result, ((features, classifier, _), own) in zip(results, runs, strict=True):
        assert (features, classifier) == (result["features"], result["classifier"])
        assert own.row.tolist() == [6, *range(8, 60)] and own.path.tolist() == frame.path[own.row].tolist()
        assert (own.label == own.predicted).mean() == result["accuracy"]
        assert (own.groupby("group").fold.nunique() == 1).all() and own.p_a.isna().all() == (classifier == "svm-rbf")


def test_a_given_split_has_its_test_and_validation_rows(frame, tmp_path):
    frame["part"] = np.repeat(["train", "test", "valid"], [30, 18, 12])
    result = analysis.evaluate(frame, split="part", predictions=tmp_path / "p.csv")
    lines = pd.read_csv(tmp_path / "p.csv")
    accuracies = (lines.label == lines.predicted).groupby(lines.split).mean().to_dict()
    assert accuracies == {"test": result["accuracy"], "valid": result["validation"]["accuracy"]}


def test_numbers_and_tags(frame, tmp_path):
    result = analysis.evaluate(frame, "x", label="y", repeats=1, predictions=tmp_path / "numbers.parquet")
    folds = pd.read_parquet(tmp_path / "numbers.parquet").groupby("fold")
    assert result["r2_by_fold"] == pytest.approx([r2_score(own.label, own.predicted) for _, own in folds])
    result = analysis.evaluate(frame, tags=True, repeats=1, folds=2, predictions=tmp_path / "tags.parquet")
    lines = pd.read_parquet(tmp_path / "tags.parquet")
    areas = [
        np.mean([roc_auc_score(own.label.str[0] == tag, own[f"p_{tag}"]) for tag in "abc"])
        for _, own in lines.groupby("fold")
    ]
    assert result["roc_area_by_fold"] == pytest.approx(areas)
    assert ["a" in tags for tags in lines.predicted] == (lines.p_a >= 0.5).tolist()


def test_the_command_prints_each_fold_and_keeps_an_existing_file(frame, tmp_path, asvd):
    frame.assign(label=frame.label.replace("a", "=a")).to_parquet(tmp_path / "t.parquet")
    command = "evaluate", "t.parquet", "--repeats", "1", "--predictions", "p.csv"
    printed = asvd(*command).stdout.splitlines()
    lines = pd.read_csv(tmp_path / "p.csv")
    expected = (lines.label == lines.predicted).groupby(lines.fold).mean().map("{:.1%}".format).tolist()
    assert expected in [line.split() for line in printed] and lines.label[0] == "'=a"
    assert "--overwrite" in asvd(*command, status=2).stderr


def test_a_wrong_output_is_refused_and_a_failure_leaves_no_file(frame, tmp_path):
    with pytest.raises(AsvdError, match=r"must end in \.csv"):
        analysis.evaluate(frame, predictions=tmp_path / "p.txt")
    with pytest.raises(AsvdError, match="k is 50"):
        analysis.evaluate(frame, k=50, predictions=tmp_path / "p.parquet")
    assert not list(tmp_path.iterdir())
