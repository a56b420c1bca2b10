"""Tables that have been through data frames, and extraction inside scikit-learn."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from asvd_gpu import AsvdError, analysis, toolbox
from asvd_gpu.analysis import Descriptors
from asvd_gpu.analysis.learn import transformer
from tests import sounds
from tests.asvd_only import extract

NAMES = ["asvd_modularity", "asvd_communities", "asvd_degree", "asvd_density"]


def test_a_round_trip_costs_nothing(collection, tmp_path, caplog):
    own = toolbox.feature_set("mine", {"peak": lambda sound: sound.data.max()})
    table = extract(collection, ["asvd", own], output=tmp_path / "t.parquet", offset=0.5, duration=1, resolution=2)
    expected = analysis.train(table[1:], tmp_path / "m.skops")
    assert expected["columns"] == [*NAMES, "mine_peak"]
    bare = table[1:].replace_schema_metadata()  # As polars leaves it.
    pq.write_table(bare, tmp_path / "bare.parquet")
    trips = [
        pd.read_parquet(tmp_path / "t.parquet")[1:],
        bare.to_pandas().assign(year=1999.5),
        tmp_path / "bare.parquet",
    ]
    assert all(analysis.train(each, tmp_path / "m.skops", overwrite=True) == expected for each in trips)
    analysis.train(bare, tmp_path / "m.skops", "asvd", overwrite=True)
    pooled = extract(collection, window=1, pool=True, resolution=2)
    assert analysis.predict(tmp_path / "m.skops", collection) == analysis.predict(tmp_path / "m.skops", pooled)
    with caplog.at_level("INFO", "asvd_gpu"):
        assumed = analysis.train(bare.drop_columns("extracted_with"), tmp_path / "m.skops", overwrite=True)
    assert assumed["settings"]["window"] == 30 and "default settings" in caplog.text and "all: mine_peak" in caplog.text
    mixed = pa.concat_tables([bare, bare.set_column(len(bare.schema) - 1, "extracted_with", pa.nulls(5, pa.string()))])
    with pytest.raises(AsvdError, match="extracted differently"):
        analysis.compare(mixed)


def test_polars_frames_and_files(collection, tmp_path):
    table = extract(collection, output=tmp_path / "t.parquet", duration=1)
    frame = pl.read_parquet(tmp_path / "t.parquet").with_columns(pl.col("label").cast(pl.Categorical))
    frame.write_parquet(tmp_path / "again.parquet")
    found = []
    for each in (table, frame, tmp_path / "again.parquet"):
        options = {"where": "duration_s>2", "overwrite": True}
        analysis.export(each, tmp_path / "t.csv", **options)
        about = analysis.train(each, tmp_path / "m.skops", **options)
        found.append((about, analysis.predict(tmp_path / "m.skops", each), (tmp_path / "t.csv").read_text()))
    assert found[0] == found[1] == found[2]
    assert extract(frame.select("path", "label")[1:3], duration=1).equals(table[1:3])


@pytest.mark.parametrize(
    "cell", ["{", "[]", '{"settings": {"output": "x"}}', '{"settings": {"duration": []}}', '{"sets": 1}']
)
def test_a_strange_cell_is_refused(labelled, cell):
    with pytest.raises(AsvdError, match=r"damaged"):
        analysis.compare(labelled.append_column("extracted_with", [[cell] * 90]))


@pytest.mark.parametrize("in_workers", [False, True])
def test_descriptors_give_the_tables_values_in_the_inputs_order(collection, monkeypatch, in_workers):
    monkeypatch.setattr(transformer, "_WORTH_WORKERS_SECONDS", 0 if in_workers else 99)
    rows = extract(collection, duration=1, resolution=2).to_pandas().iloc[[4, 0, 4]]
    step = Descriptors(duration=1, settings={"resolution": 2})
    assert (
        np.array_equal(step.transform(rows[["path"]]), rows[NAMES]) and step.get_feature_names_out().tolist() == NAMES
    )
    paths = [*rows.path[:2], collection / "none.wav"]
    with pytest.raises(AsvdError, match=r"none\.wav: no such file"):
        step.transform(paths)
    assert np.isnan(clone(step).set_params(on_error="nan").transform(paths)).all(axis=1).tolist() == [0, 0, 1]
    clips = np.array([sounds.music(1), sounds.noise(1), np.zeros(22050)])
    values = Descriptors(sample_rate=22050).set_output(transform="pandas").fit_transform(clips)
    assert list(values) == NAMES and values.isna().all(axis=1).tolist() == [False, False, True]


def test_descriptors_in_a_grid_search():
    clips = [(sounds.music, sounds.noise)[seed % 2](1, seed) for seed in range(8)]
    pipeline = make_pipeline(Descriptors(sample_rate=22050), LogisticRegression())
    search = GridSearchCV(pipeline, {"descriptors__duration": [0.5, 1]}, cv=2, error_score="raise").fit(
        clips, [0, 1] * 4
    )
    assert search.best_score_ == 1 and search.predict([sounds.noise(1, 9)]).tolist() == [1]


@pytest.mark.parametrize(
    ("step", "inputs"),
    [
        *((Descriptors(), each) for each in ("a.wav", 3, [None], [1.5], ["a.wav", np.zeros(9)], [np.zeros(9)])),
        (Descriptors(sample_rate=8000), [["a", "b"]]),
        (Descriptors(sample_rate=8000), [[[1], [1, 2]]]),
        (Descriptors(3), []),
        (Descriptors(duration=[1]), []),
        (Descriptors(settings={"output": "x"}), []),
    ],
)
def test_wrong_types_get_our_error(step, inputs):
    with pytest.raises(AsvdError):
        step.fit_transform(inputs)
