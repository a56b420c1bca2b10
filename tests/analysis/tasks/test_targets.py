"""Numbers, tags, given folds and picked rows, each against scikit-learn or SciPy."""

import csv
import json
from unittest import mock

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy import stats
from scipy.io import arff
from sklearn import metrics
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier, RidgeCV
from sklearn.model_selection import KFold, PredefinedSplit, cross_val_predict
from sklearn.multiclass import OneVsRestClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from asvd_gpu import AsvdError, DroppedRowsWarning, analysis
from asvd_gpu.analysis.data import table
from asvd_gpu.analysis.learn import folds, learners
from asvd_gpu.analysis.learn.learners import REGRESSORS
from asvd_gpu.analysis.steps import Standardiser
from asvd_gpu.analysis.tasks.regression import REGRESSION

X = ["asvd_modularity", "asvd_degree", "asvd_density"]
SHUFFLED = KFold(5, shuffle=True, random_state=0)


@pytest.fixture
def frame(labelled):
    """With a number, three tags and folds. As in a list, those are text."""
    frame, noise = labelled.to_pandas(), np.random.default_rng(1).normal(size=(4, 90))
    frame["arousal"] = (100 * frame.asvd_modularity + 20 * noise[0]).round(1).astype(str)
    for name, column, own in zip(("loud", "no voice", "odd"), X, noise[1:]):
        frame[name] = (frame[column] + own / 2 > 0.7).astype(int).astype(str)
    frame["tags"] = [
        ";".join(name for name in ("loud", "no voice", "odd") if row[name] == "1") for _, row in frame.iterrows()
    ]
    frame.loc[[3, 50], "asvd_degree"] = None
    return frame.rename(columns={"artist": "album"}).assign(fold=np.resize(["1", "2", "3"], 90))


def peer(estimator):
    return make_pipeline(SimpleImputer(strategy="median"), StandardScaler(), estimator)


def test_a_number_is_regression_and_that_is_said(frame, tmp_path, caplog):
    y = frame.arousal.astype(float)
    with caplog.at_level("INFO", "asvd_gpu"):
        result = analysis.evaluate(frame, label="arousal", repeats=1)
    guesses = cross_val_predict(peer(RidgeCV(np.logspace(-1, 4, 11))), frame[X], y, cv=SHUFFLED)
    assert "--task classification" in caplog.text and result["task"] == "regression"
    assert result["r2"] == pytest.approx(metrics.r2_score(y, guesses))
    assert result["mean_absolute_error"] == pytest.approx(metrics.mean_absolute_error(y, guesses))
    found = analysis.compare(frame, label="arousal")["descriptors"]["asvd_density"]
    for name, test in {"pearson": stats.pearsonr, "spearman": stats.spearmanr}.items():
        assert list(found[name].values()) == pytest.approx(list(test(frame.asvd_density, y)))
    best = analysis.rank(frame, label="arousal", top=1)["ranking"]
    assert [each["column"] for each in best] == X[:1] and best[0]["r2"] > 0.9
    analysis.export(frame, tmp_path / "t.arff", label="arousal")
    assert arff.loadarff(tmp_path / "t.arff")[0]["arousal"].tolist() == y.tolist()
    assert analysis.report(frame, tmp_path / "r.html", label="arousal")["evaluations"][0]["r2"] > 0.9
    commas = frame.assign(arousal=frame.arousal.str.replace(".", ","))
    assert analysis.evaluate(commas, label="arousal", repeats=1) == result


def test_a_stray_word_among_numbers_is_named(frame, caplog):
    frame.loc[:2, "arousal"] = ["#DIV/0!", "\uff13.\uff15", "1E+01"]
    assert analysis.compare(frame, label="arousal")["rows"]["without_label"] == 1
    frame.loc[5:6, "arousal"] = "about 3"
    with caplog.at_level("INFO", "asvd_gpu"):
        analysis.compare(frame, label="arousal")
    assert "'about 3' is none" in caplog.text


def test_whole_numbers_stay_classes_unless_told(frame):
    ids = frame.assign(label=np.repeat([0, 1, 2.0], 30))
    assert analysis.evaluate(ids, repeats=1)["labels"] == ["0", "1", "2"]
    assert analysis.evaluate(ids, task="regression", repeats=1)["r2"] > 0.8
    assert analysis.compare(frame.assign(year=1950 + frame.index % 40), label="year")["task"] == "regression"
    halves = frame.assign(label=np.repeat([0.5, 1, 2], 30))
    assert analysis.compare(halves, task="classification")["labels"] == ["0.5", "1", "2"]


@pytest.mark.parametrize("name", REGRESSORS)
def test_every_regressor_learns_and_survives_saving(frame, tmp_path, name):
    analysis.train(frame[::2], tmp_path / "m.skops", label="arousal", classifier=name)
    values = [row["value"] for row in analysis.predict(tmp_path / "m.skops", frame[1::2])["predictions"]]
    assert metrics.r2_score(frame.arousal[1::2].astype(float), values) > 0.6


def test_tags_as_columns_or_in_one(frame, tmp_path):
    names = ["loud", "no voice", "odd"]
    y, result = frame[names].astype(int), analysis.evaluate(frame, label="loud,no voice,odd", repeats=1)
    tagger = peer(OneVsRestClassifier(LogisticRegression()))
    chances = cross_val_predict(tagger, frame[X], y, cv=SHUFFLED, method="predict_proba")
    for key, area in {"roc_area": metrics.roc_auc_score, "pr_area": metrics.average_precision_score}.items():
        assert [result["by_tag"][name][key] for name in names] == pytest.approx(area(y, chances, average=None))
        assert [result[key], result[f"micro_{key}"]] == pytest.approx(
            [area(y, chances, average=a) for a in ("macro", "micro")]
        )
    assert analysis.evaluate(frame, label="*", repeats=1) == result
    tagged = frame[frame.tags != ""]
    long = tagged.assign(tags=tagged.tags.str.split(";")).explode("tags")
    expected = analysis.evaluate(tagged, label=names, repeats=1)["by_tag"]
    assert all(
        analysis.evaluate(each, label="tags", tags=True, repeats=1)["by_tag"] == expected for each in (frame, long)
    )
    analysis.train(frame, tmp_path / "m.skops", label=names)
    rows = analysis.predict(tmp_path / "m.skops", frame)["predictions"]
    assert [[name in row["tags"] for name in names] for row in rows] == tagger.fit(frame[X], y).predict(
        frame[X]
    ).tolist()


def test_given_folds_and_k(frame):
    results = analysis.evaluate(frame, split="fold", k=[1, 20, 28])["results"]
    for result, k in zip(results, (1, 20, 28), strict=True):
        guesses = cross_val_predict(
            peer(KNeighborsClassifier(k)), frame[X], frame.label, cv=PredefinedSplit(frame.fold.astype(int))
        )
        assert (result["k"], result["confusion"]) == (k, metrics.confusion_matrix(frame.label, guesses).tolist())


def test_training_validation_and_test(frame):
    part = np.resize(["training", "Training", "validation", "test", "?"], 90)
    part[(part == "test") & (frame.label == "a") & (frame.index > 65)] = "training"
    result = analysis.evaluate(frame.assign(part=part), split="part")
    fitted = peer(LogisticRegression()).fit(
        frame[X][np.char.lower(part) == "training"], frame.label[np.char.lower(part) == "training"]
    )
    for own, rows in ((result, frame[part == "test"]), (result["validation"], frame[part == "validation"])):
        assert own["balanced_accuracy"] == pytest.approx(
            metrics.balanced_accuracy_score(rows.label, fitted.predict(rows[X]))
        )
    assert result["chance"] == 6 / 13


def test_one_fit_serves_the_validation_and_the_test(frame):
    fits = []

    class Counted(LogisticRegression):
        def fit(self, values, y):
            fits.append(len(values))
            return super().fit(values, y)

    parted = frame.assign(part=np.resize(["train", "train", "validation", "test", "test"], 90))
    both = analysis.evaluate(parted, classifier=[Counted(), "knn"], split="part")["results"]
    assert fits == [36]
    alone = analysis.evaluate(parted[parted.part != "test"], classifier=[Counted(), "knn"], split="part")["results"]
    assert [each["validation"]["confusion"] for each in both] == [each["confusion"] for each in alone]


@pytest.mark.parametrize(
    ("where", "query"),
    [
        ("fold=1, 3", "fold in ['1', '3']"),
        (["album != artist 2", "asvd_degree>=-0.25"], "album != 'artist 2' and asvd_degree >= -0.25"),
        ("Fold==2.0", "fold == '2'"),
        ("tags!=", "tags != ''"),
        ("label='a',\"b\"", "label != 'c'"),
    ],
)
def test_where_picks_what_pandas_does(frame, tmp_path, monkeypatch, where, query):
    monkeypatch.setattr(table, "_COLUMNS_AT_ONCE", 2)
    frame.to_parquet(tmp_path / "t.parquet", row_group_size=7)
    assert analysis.compare(tmp_path / "t.parquet", where=where) == analysis.compare(frame.query(query))
    analysis.export(tmp_path / "t.parquet", tmp_path / "t.csv", where=where)
    back = pd.read_csv(tmp_path / "t.csv")
    pd.testing.assert_frame_equal(
        back[["path", *X]], frame.query(query)[["path", *X]].reset_index(drop=True), rtol=1e-14
    )


def test_csv_gives_back_every_value_exactly(tmp_path):
    numbers = np.random.default_rng(0).integers(2**63, size=300).view(float)
    numbers = [*numbers[np.isfinite(numbers)].tolist(), -0.0, 1e21, None]
    columns = {"x": numbers, "text": ["null],["] * len(numbers), "far": [np.inf] * len(numbers)}
    analysis.export(pa.table(columns | {"list": [[-1.5, None]] * len(numbers)}), tmp_path / "t.csv")
    with open(tmp_path / "t.csv", encoding="utf-8-sig", newline="") as file:
        _, *rows = csv.reader(file)
    assert [float(row[0]) if row[0] else None for row in rows] == numbers
    assert {tuple(row[1:]) for row in rows} == {("null],[", "inf", "'-1.5; ")}


def test_small_classes_and_labels_that_look_alike(frame):
    frame["label"] = ["é", "e\u0301"] * 15 + ["Hip Hop"] * 28 + ["hiphop ", " HIP  HOP"] * 15 + ["rare"] * 2
    with pytest.warns(DroppedRowsWarning, match="'rare' has only 2 rows"):
        result = analysis.evaluate(frame, repeats=1)
    assert result == analysis.evaluate(frame, min_class=5, repeats=1)
    assert result["labels"] == ["Hip Hop", "é"] and result["rows"]["in_small_classes"] == 2
    shouted = frame.assign(tags=np.where(frame.index % 3, frame.tags, frame.tags.str.upper()))
    assert analysis.compare(shouted, label="tags", tags=True) == analysis.compare(frame, label="tags", tags=True)


def test_any_estimator_a_frame_of_labels_and_a_lists_numbers(frame, labelled, tmp_path):
    result = analysis.evaluate(
        labelled.drop_columns("artist"),
        "arousal",
        labels=frame[["path", "arousal", "fold"]],
        classifier=RidgeClassifier(),
        split="fold",
    )
    guesses = cross_val_predict(
        peer(RidgeClassifier()),
        frame[["arousal"]].astype(float),
        frame.label,
        cv=PredefinedSplit(frame.fold.astype(int)),
    )
    assert (result["classifier"], result["accuracy"]) == ("RidgeClassifier", np.mean(guesses == frame.label))
    trees = ExtraTreesClassifier(7, max_depth=2)
    analysis.train(frame, tmp_path / "m.skops", classifier=trees, seed=3)
    expected = peer(trees.set_params(random_state=3)).fit(frame[X], frame.label).predict_proba(frame[X]).max(axis=1)
    assert [
        row["probability"] for row in analysis.predict(tmp_path / "m.skops", frame)["predictions"]
    ] == pytest.approx(expected)
    for unsafe in (make_pipeline(FunctionTransformer(json.dumps), trees), make_pipeline(trees, memory=str(tmp_path))):
        with pytest.raises(AsvdError, match="cannot hold this estimator"):
            analysis.train(frame, tmp_path / "n.skops", classifier=unsafe)


def test_large_tables_take_other_ways_to_the_same_answer(frame, monkeypatch):
    expected = analysis.evaluate(frame, repeats=1)
    monkeypatch.setattr(table, "_MAX_CELLS_IN_DOUBLES", 0)
    with mock.patch.object(Standardiser, "fit", autospec=True, side_effect=Standardiser.fit) as fit:
        assert analysis.evaluate(frame, repeats=1)["confusion"] == expected["confusion"]
    assert {call.args[1].dtype.name for call in fit.call_args_list} == {"float32"}
    for name in ("_MAX_LEAVES", "_MAX_ROWS_SEARCHED"):
        monkeypatch.setattr(learners, name, 30)
    assert type(learners.Learner("ridge").make(REGRESSION, "none", 0, 72)) is Ridge
    assert learners.Learner("random-forest").make(REGRESSION, "none", 0, 72).min_samples_leaf > 1
    assert analysis.evaluate(frame, label="arousal", classifier="ridge,random-forest", repeats=1)["r2"] > 0.9
    groups, codes = np.arange(3000) // 3, np.arange(3000) // 300
    dealt = folds._dealt(groups, codes, 5, 0)
    assert (dealt[::3] == dealt.reshape(-1, 3).T).all() and (pd.crosstab(dealt, codes).to_numpy() == 60).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"table": 3}, "not int"),
        ({"table": pd.DataFrame({"a": [1, "b"]})}, "cannot be read"),
        ({"features": [1]}, "features must be text"),
        ({"labels": 3}, "labels must be"),
        ({"label": None}, "name a column"),
        ({"folds": "5"}, "folds must be a whole number"),
        ({"classifier": LogisticRegression}, "not the class LogisticRegression"),
        ({"classifier": Ridge()}, "Ridge is no classifier"),
        ({"classifier": LogisticRegression(C=-1)}, "LogisticRegression failed"),
        ({"classifier": "logistic", "k": 3}, "knn"),
        ({"k": 100}, "only 72 rows"),
        ({"label": "arousal", "classifier": "naive-bayes"}, "unknown regressor"),
        ({"label": "album", "task": "regression"}, "holds text"),
        ({"label": "loud,fold"}, "must hold 0 and 1"),
        ({"where": "fold"}, "cannot read the condition"),
        ({"where": "album<3"}, "holds text"),
        ({"where": "fold=9"}, "no row"),
        ({"split": "status"}, "1 value"),
    ],
)
def test_wrong_arguments_get_our_error(frame, options, words):
    with pytest.raises(AsvdError, match=words):
        analysis.evaluate(**{"table": frame} | options)


def test_the_commands_print_each_task(frame, tmp_path, monkeypatch):
    from typer.testing import CliRunner

    from asvd_gpu.cli import app

    monkeypatch.chdir(tmp_path)
    pq.write_table(pa.table(frame.assign(part=np.resize(["train", "val", "test"], 90))), "t.parquet")
    for command, words in {
        "evaluate t.parquet --label arousal --split part": "on validation",
        "evaluate t.parquet --label tags --tags --split fold": "no voice",
        "compare t.parquet --label arousal": "Spearman",
        "compare t.parquet --label loud,odd": "Lilliefors",
        "rank t.parquet --label arousal": "R² alone",
        "train t.parquet --label arousal -o m.skops": "ridge",
        "predict m.skops t.parquet": "value",
    }.items():
        assert words in CliRunner().invoke(app, command.split(), catch_exceptions=False).output
