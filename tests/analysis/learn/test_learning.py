import json
import os
import pickle

import numpy as np
import pyarrow as pa
import pytest
import skops.io
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import confusion_matrix, roc_auc_score
from sklearn.model_selection import StratifiedKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from asvd_gpu import AsvdError, analysis
from asvd_gpu.analysis.estimators import CorrelationSelection, KStar, OneRule
from asvd_gpu.analysis.learn import model_file
from asvd_gpu.analysis.learn.learners import CLASSIFIERS
from asvd_gpu.analysis.options import DECLARATIONS
from asvd_gpu.features import resolve
from tests import sounds
from tests.asvd_only import extract


def noise_table(rows, columns, **others):
    values = np.random.default_rng(0).normal(size=(columns, rows))
    return pa.table(
        {"label": np.resize(["a", "b"], rows), **{f"x{n}": column for n, column in enumerate(values)}, **others}
    )


def test_evaluate_equals_scikit_learn(labelled):
    frame = labelled.slice(10).to_pandas()
    result = analysis.evaluate(frame, "asvd_degree,asvd_density", repeats=1, group="none")
    pipeline, folds = (
        make_pipeline(StandardScaler(), LogisticRegression()),
        StratifiedKFold(5, shuffle=True, random_state=0),
    )
    chances = cross_val_predict(
        pipeline, frame[["asvd_degree", "asvd_density"]], frame.label, cv=folds, method="predict_proba"
    )
    guesses = np.array(["a", "b", "c"])[chances.argmax(axis=1)]
    assert result["accuracy"] == np.mean(guesses == frame.label)
    assert result["confusion"] == confusion_matrix(frame.label, guesses).tolist()
    assert result["roc_area"] == pytest.approx(
        roc_auc_score(frame.label, chances, multi_class="ovr", average="weighted")
    )


@pytest.mark.parametrize("name", CLASSIFIERS)
def test_every_classifier_learns_and_survives_saving(labelled, tmp_path, name):
    assert name in DECLARATIONS["classifier"].help
    result = analysis.evaluate(labelled, classifier=name, repeats=1, folds=3)
    assert result["accuracy"] > 0.8 and result["roc_area"] > 0.9
    analysis.train(
        labelled[::2], tmp_path / "m.skops", classifier=name, selection="serra" if name == "svm-rbf" else "none"
    )
    rows = analysis.predict(tmp_path / "m.skops", labelled[1::2])["predictions"]
    assert np.mean([row["label"] == y for row, y in zip(rows, labelled[1::2]["label"].to_pylist())]) > 0.8
    assert sum(rows[0]["probabilities"].values()) == pytest.approx(1)


def test_lda_copes_with_more_columns_than_rows_but_not_with_one_row_a_class(tmp_path):
    values = np.random.default_rng(0).normal(size=(200, 40)) + 0.5 * (np.arange(40) % 2)
    table = {f"x{number}": column for number, column in enumerate(values)} | {"label": ["a", "b"] * 20}
    assert analysis.evaluate(table, classifier="lda", repeats=1)["accuracy"] > 0.9
    with pytest.raises(AsvdError, match="more than the number of classes"):
        analysis.train({"label": ["a", "b"], "x": [1, 2]}, tmp_path / "m.skops", classifier="lda")


def test_noise_scores_at_chance_even_with_selection():
    result = analysis.evaluate(noise_table(60, 300), classifier="logistic,knn", selection="serra", repeats=2)
    assert all(0.3 < each["accuracy"] < 0.68 for each in result["results"])


@pytest.mark.parametrize("tie", ["copies", "windows", "artist"])
def test_related_rows_never_straddle_folds(tie):
    """Each row has four twins, so a leak would score 100%."""
    frame = noise_table(40, 8).to_pandas().loc[np.repeat(range(40), 5)]
    frame["path"] = frame.index.astype(str) if tie == "windows" else list(map(str, range(200)))
    frame["artist"] = frame.index.astype(str) if tie == "artist" else None
    frame["x0"] += np.arange(200) * 1e-4 * (tie != "copies")
    frame = frame.reset_index(drop=True)
    assert analysis.evaluate(frame, classifier="random-forest", repeats=1)["accuracy"] < 0.7
    ungrouped = analysis.evaluate(frame, classifier="random-forest", repeats=1, group="none")["accuracy"]
    assert (ungrouped > 0.95) == (tie == "artist")


def test_a_given_split(labelled):
    table = labelled.append_column("part", pa.array(np.resize(["train", "train", "Test"], 90)))
    result = analysis.evaluate(table, split="part", group="none")
    assert np.sum(result["confusion"]) == 30 and result["accuracy"] > 0.9
    with pytest.raises(AsvdError, match="artist is in the training rows too"):
        analysis.evaluate(table, split="part")


def test_presets_run_as_far_as_the_table_allows(labelled):
    columns = [name for each in resolve("asvd,aspd,beat,spectral") for name in each.named_columns]
    table = noise_table(40, len(columns)).rename_columns(["label", *columns])
    melo = analysis.evaluate(table, preset="melo", folds=2)["results"]
    assert [(each["columns"], each["classifier"]) for each in melo] == [
        (4, "mlp"),
        (6, "mlp"),
        (22, "mlp-32-32"),
        (24, "mlp-32"),
    ]
    serra = analysis.evaluate(table, preset="serra", repeats=1)
    assert [each["columns"] for each in serra["results"]] == [82] * 8 and serra["protocol"]["folds"] == 3
    with pytest.raises(AsvdError, match="--features recurrence,spectral"):
        analysis.evaluate(labelled, preset="serra")


def test_our_own_estimators_by_theory():
    random = np.random.default_rng(0)
    codes = np.repeat([0, 1, 2, 3], 60)
    first, second = codes // 2 + random.normal(0, 0.1, 240), codes % 2 + random.normal(0, 0.1, 240)
    values = np.column_stack([random.normal(size=240), first, 2 * first, second])
    assert CorrelationSelection(1).fit(values, codes).selected_.tolist() == [1, 3]
    assert len(CorrelationSelection(3).fit(values, codes).selected_) == 4
    rule = OneRule().fit(values, codes % 2)
    assert rule.attribute_ == 3 and rule.cuts_ == pytest.approx([0.5], abs=0.15)
    # With no blend K* is the nearest neighbour, and with all of it the class frequencies.
    line, few = np.array([[0.0], [1], [2], [3]]), np.array([0, 1, 1, 1])
    assert KStar(0).fit(line, few).predict_proba(line[:1] + 0.2)[0] == pytest.approx([1, 0], abs=1e-3)
    assert KStar(1).fit(line, few).predict_proba(line[:1])[0] == pytest.approx([0.25, 0.75], abs=1e-2)


@pytest.mark.parametrize(
    ("rows", "options", "words"),
    [
        (30, {}, "only one class"),
        (33, {}, "'c' has only 3 rows, fewer than the 5 folds"),
        (90, {"features": "aspd"}, "--features aspd"),
        (90, {"features": "asvd_degre"}, "did you mean 'asvd_degree'"),
        (90, {"label": "mood"}, "no column 'mood'"),
        (90, {"group": "label"}, "one group"),
    ],
)
def test_what_cannot_be_evaluated_says_why(labelled, rows, options, words):
    with pytest.raises(AsvdError, match=words):
        analysis.evaluate(labelled[:rows], **options)


def test_a_model_extracts_new_audio_with_its_own_settings(collection, tmp_path):
    table = extract(collection, "asvd,dfa", offset=0.5, duration=1, resolution=2)
    analysis.train(table, tmp_path / "m.skops", "asvd")
    pooled = extract(collection, window=1, pool=True, resolution=2)
    expected = analysis.predict(tmp_path / "m.skops", pooled)["predictions"]
    sounds.write(collection / "silent.wav", np.zeros(30_000))
    *rows, silent = analysis.predict(tmp_path / "m.skops", collection)["predictions"]
    assert rows == expected and (silent["label"], silent["error"]) == (None, "the clip is silent")
    with pytest.raises(AsvdError, match=r"trained with 2"):
        analysis.predict(tmp_path / "m.skops", extract(collection, duration=1))


def test_a_model_outlives_its_scikit_learn_and_runs_no_code(labelled, tmp_path):
    path = tmp_path / "m.skops"
    analysis.train(labelled, path)
    expected, content = analysis.predict(path, labelled), skops.io.load(path)
    older = json.dumps(json.loads(content["about"]) | {"scikit-learn": "0.1"})
    skops.io.dump(content | {"about": older, "pipeline": np.zeros(3, np.uint8)}, path)
    assert analysis.predict(path, labelled) == expected
    for change, words in [
        ({"asvd_model_format": 99}, "newer"),
        ({"values": os.getcwd}, "not safe"),
        ({"pipeline": np.frombuffer(skops.io.dumps(os.getcwd), np.uint8)}, "not safe"),
    ]:
        skops.io.dump(content | change, path)
        with pytest.raises(AsvdError, match=words):
            model_file.load(path)
    path.write_bytes(pickle.dumps(content))
    with pytest.raises(AsvdError, match="not a model"):
        model_file.load(path)


def test_models_learn_from_quality_only_when_asked(labelled, tmp_path):
    table = labelled.append_column("quality_bandwidth", [np.repeat([16e3, 19e3, 22e3], 30)])
    assert analysis.evaluate(table, repeats=1)["columns"] == 3
    assert analysis.evaluate(table, "all", repeats=1)["columns"] == 4
    assert "quality_bandwidth" not in analysis.train(table, tmp_path / "m.skops")["columns"]
    assert analysis.report(table, tmp_path / "r.html")["evaluations"][0]["columns"] == 3
    assert analysis.evaluate(table.select(["label", "quality_bandwidth"]), repeats=1)["columns"] == 1
