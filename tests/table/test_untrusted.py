"""A table, a journal or a model may come from anyone."""

import contextlib
import functools
import json
import shutil

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import skops.io

from asvd_gpu import AsvdError, analysis, extract
from asvd_gpu.table.journal import Journal
from tests.conftest import STORED

STRANGE = [None, True, -1, 10**30, 1.5, float("nan"), "x", "\ud800", [], [1], ["x"], {}, {"x": 1}, {"asvd": "x"}]


def variants(stored):
    """With each field, and each setting, missing or strange."""
    for key in stored:
        yield {name: value for name, value in stored.items() if name != key}
        yield from (stored | {key: value} for value in STRANGE)
    for name in stored["settings"]:
        yield from (stored | {"settings": stored["settings"] | {name: value}} for value in STRANGE)


def outcomes(attempts):
    """Anything but success or an AsvdError fails the test."""
    found = set()
    for attempt in attempts:
        try:
            attempt()
            found.add("read")
        except AsvdError:
            found.add("refused")
    return found


def with_about(path, change):
    content = skops.io.load(STORED / "model-1.skops")
    skops.io.dump(content | {"about": json.dumps(change(json.loads(content["about"])))}, path)
    return path


@pytest.mark.parametrize("name", ["output", "save_graphs", "scheduler", "jobs"])
def test_a_model_cannot_pass_other_options_to_extract(collection, tmp_path, name):
    (tmp_path / "mine.parquet").write_text("mine")
    extra = {name: str(tmp_path / "mine.parquet"), "overwrite": True}
    model = with_about(tmp_path / "m.skops", lambda about: about | {"settings": about["settings"] | extra})
    with pytest.raises(AsvdError, match=f"m.skops has the unknown setting '{name}'"):
        analysis.predict(model, collection)
    assert (tmp_path / "mine.parquet").read_text() == "mine"


def test_strange_fields_in_a_model(tmp_path):
    table, about = (
        pq.read_table(STORED / "table-1.parquet"),
        json.loads(skops.io.load(STORED / "model-1.skops")["about"]),
    )
    models = (with_about(tmp_path / "m.skops", lambda _, each=each: each) for each in variants(about))
    assert outcomes(lambda model=model: analysis.predict(model, table) for model in models) == {"read", "refused"}


@pytest.mark.parametrize("use", ["export", "output", "input"])
def test_strange_fields_in_a_table(tmp_path, use, monkeypatch):
    monkeypatch.setattr("asvd_gpu.batch.run.dispatch", lambda workers, recipe, planner, timeout: stop(planner))
    table, path = (
        pq.read_table(STORED / ("graphs-1.parquet" if use == "input" else "table-1.parquet")),
        tmp_path / "t.parquet",
    )

    def stop(planner):
        planner.take(9, byte_budget=1)
        if planner.total:  # Starting workers for each variant would take minutes.
            raise Planned
        return []

    def attempt(metadata):
        pq.write_table(table.replace_schema_metadata({"asvd": json.dumps(metadata)}), path)
        with contextlib.suppress(Planned):
            if use == "export":
                analysis.export(path, tmp_path / "t.arff", overwrite=True)
            else:
                graphs, output = (path, None) if use == "input" else (STORED / "graphs-1.parquet", path)
                extract(graphs, output=output, backend="cpu")

    attempts = (functools.partial(attempt, each) for each in variants(json.loads(table.schema.metadata[b"asvd"])))
    assert outcomes(attempts) == {"read", "refused"}


class Planned(Exception):
    pass


@pytest.mark.parametrize("column", ["path", "status", "warnings", "start_s", "file_size", "asvd_edges"])
@pytest.mark.parametrize("cells", [[None] * 4, ["x"] * 4, [[1]] * 4, [{"a": 1}] * 4])
def test_strange_columns_in_a_table(tmp_path, column, cells):
    table = pq.read_table(STORED / "table-1.parquet")
    pq.write_table(table.set_column(table.column_names.index(column), column, pa.array(cells)), tmp_path / "t.parquet")
    assert outcomes([lambda: extract(STORED / "graphs-1.parquet", output=tmp_path / "t.parquet", backend="cpu")])


def test_a_journal_with_a_batch_that_points_outside_itself(tmp_path):
    stored = Journal(shutil.copy(STORED / "journal-1", tmp_path))
    metadata, schema = stored.header()
    content = stored.read(0, schema.names).to_batches()[0].serialize().to_pybytes()
    length = len(stored.read(0, ["path"])["path"][0].as_py())
    offsets = bytes(4) + length.to_bytes(4, "little")
    (tmp_path / "t.parquet.unfinished").mkdir()
    journal = Journal.create(tmp_path / "t.parquet.unfinished" / "journal", metadata, schema)
    journal._append(content.replace(offsets, bytes(4) + b"\xff\xff\xff\x7f"))
    with pytest.raises(AsvdError, match="damaged"):
        extract(STORED / "graphs-1.parquet", output=tmp_path / "t.parquet", backend="cpu")


@pytest.mark.parametrize("name", ["journal", "lock"])
def test_a_link_in_the_work_folder_is_not_written_through(collection, tmp_path, name):
    (tmp_path / "t.parquet.unfinished").mkdir()
    (tmp_path / "t.parquet.unfinished" / name).symlink_to(tmp_path / "mine")
    with pytest.raises(AsvdError, match="cannot write"):
        extract(collection, output=tmp_path / "t.parquet")
    assert not (tmp_path / "mine").exists()
