"""Files of each released format, made from four synthetic clips. They must open in every later release."""

import dataclasses
import json
import os
import shutil

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from asvd_gpu import AsvdWarning, analysis
from asvd_gpu.features import asvd
from tests import sounds
from tests.asvd_only import extract
from tests.conftest import STORED, computed

FORMATS = [1, 2, 3, 4, 5, 6, 7]


def holds_the_stored_table(table, version):
    stored = pq.read_table(STORED / f"table-{version}.parquet")
    return table.select(stored.column_names).equals(stored)


@pytest.fixture
def uncorrected(monkeypatch):
    """The set asvd has the version of the stored files, so that only their format decides what is computed again."""
    monkeypatch.setattr(asvd, "ASVD", dataclasses.replace(asvd.ASVD, version=1))


@pytest.mark.parametrize("is_corrected", [False, True])
@pytest.mark.parametrize("version", FORMATS)
@pytest.mark.parametrize(
    ("name", "place"), [("table-{}.parquet", "t.parquet"), ("journal-{}", "t.parquet.unfinished/journal")]
)
def test_a_run_goes_on_from_a_stored_table_or_journal(request, tmp_path, version, name, place, is_corrected):
    if not is_corrected and version < 4:
        request.getfixturevalue("uncorrected")
    (tmp_path / place).parent.mkdir(exist_ok=True)
    shutil.copy(STORED / name.format(version), tmp_path / place)
    table, count = computed(STORED / f"graphs-{version}.parquet", output=tmp_path / "t.parquet", backend="cpu")
    assert count == 4 * (is_corrected and version < 4) and holds_the_stored_table(table, version)


@pytest.mark.parametrize("version", FORMATS)
def test_stored_graphs_and_models(version):
    table = extract(STORED / f"graphs-{version}.parquet", backend="cpu")
    assert holds_the_stored_table(table, version)
    for each in (table, STORED / f"table-{version}.parquet"):
        assert [row["label"] for row in analysis.predict(STORED / "model-1.skops", each)["predictions"]] == [*"aabb"]


def test_a_stored_model_of_a_number():
    """It was trained on the stored table's `duration_s`."""
    rows = analysis.predict(STORED / "model-2.skops", STORED / "table-1.parquet")["predictions"]
    assert [row["value"] for row in rows] == pytest.approx([1, 1.5, 2, 2.5], abs=0.2)


def test_a_stored_model_knows_its_clips(tmp_path):
    """It was trained on the stored table, whose files last up to 2.5 s."""
    song = sounds.write(tmp_path / "song.wav", sounds.music(7))
    rows = analysis.predict(STORED / "model-3.skops", song, pool=False)["predictions"]
    assert [row["start_s"] for row in rows] == [0, 2.5, 5]
    rows = analysis.predict(STORED / "model-3.skops", STORED / "table-7.parquet")["predictions"]
    assert [row["label"] for row in rows] == [*"aabb"]


@pytest.fixture
def library(tmp_path):
    """Files with the stored tables' names and sizes, but elsewhere and with other sound."""
    for number in range(4):
        sounds.write(tmp_path / "moved" / "aabb"[number] / f"{number}.wav", sounds.music(1 + number / 2, 50 + number))
    return tmp_path / "moved"


@pytest.mark.usefixtures("uncorrected")
@pytest.mark.parametrize(
    ("name", "place"), [("table-1.parquet", "t.parquet"), ("journal-1", "t.parquet.unfinished/journal")]
)
def test_format_1_finds_its_files_by_name_and_size_and_gains_digests_and_sets(library, tmp_path, name, place):
    (tmp_path / place).parent.mkdir(exist_ok=True)
    shutil.copy(STORED / name, tmp_path / place)
    stored = pq.read_table(STORED / "table-1.parquet")
    renamed = (library / "b" / "3.wav").rename(library / "b" / "renamed.wav")
    os.utime(renamed, ns=(0, stored["file_modified_ns"][3].as_py()))
    if renamed.stat().st_mtime_ns != stored["file_modified_ns"][3].as_py():  # Windows keeps no single nanoseconds.
        renamed.rename(renamed.with_name("3.wav"))
    table, fresh = extract(library, "tonal", output=tmp_path / "t.parquet"), extract(library, "asvd,tonal")
    old = [column for column in table.column_names if column.startswith("asvd_")]
    assert table.select(old).equals(stored.select(old)) and not table.select(old).equals(fresh.select(old))
    assert table.drop_columns(old).equals(fresh.drop_columns(old))


@pytest.mark.usefixtures("uncorrected")
def test_a_set_that_failed_in_format_1_is_tried_again(library, tmp_path):
    table = pq.read_table(STORED / "table-1.parquet")
    warnings = pa.array([["asvd: out of memory"], ["asvd: the clip is too short"], [], ["asvd: unexpected OSError: x"]])
    pq.write_table(table.set_column(4, "warnings", warnings), tmp_path / "t.parquet")
    table, count = computed(library, output=tmp_path / "t.parquet")
    assert count == 2 and [len(each) for each in table["warnings"]] == [0, 1, 0, 0]


@pytest.mark.parametrize("version", FORMATS[1:])
def test_later_formats_do_not_take_other_files_of_the_same_name_and_size(library, tmp_path, version):
    shutil.copy(STORED / f"table-{version}.parquet", tmp_path / "t.parquet")
    table, count = computed(library, output=tmp_path / "t.parquet", prune=True)
    assert count == 4 and table.equals(extract(library))


def test_a_model_goes_on_predicting_after_its_set_was_corrected(library, caplog):
    for inputs in (library, extract(library)):
        caplog.clear()
        with caplog.at_level("INFO", "asvd_gpu"):
            assert len(analysis.predict(STORED / "model-1.skops", inputs)["predictions"]) == 4
        assert "trained on version 1 of the set asvd" in caplog.text


def test_stored_cells_that_were_set_aside_come_back(tmp_path):
    """The last file was empty when the table was written."""
    for number in range(4):
        sounds.write(tmp_path / "moved" / "aabb"[number] / f"{number}.wav", sounds.music(1 + number / 2, number))
    shutil.copy(STORED / "set-aside-4.parquet", tmp_path / "t.parquet")
    assert extract(tmp_path / "moved", output=tmp_path / "t.parquet", window=1)["mine"].to_pylist() == [*range(8)]


@pytest.mark.parametrize("version", [3, 4])
def test_users_columns_make_way_for_new_ones_of_ours(tmp_path, version):
    for number in range(3):  # The fourth file's drive is away.
        sounds.write(tmp_path / "moved" / "aabb"[number] / f"{number}.wav", sounds.music(1 + number / 2, number))
    table = pq.read_table(STORED / f"table-{version}.parquet")
    metadata = json.loads(table.schema.metadata[b"asvd"])
    metadata["columns"].insert(2, "error_code")
    table = table.add_column(2, "error_code", [[*"wxyz"]]).replace_schema_metadata({"asvd": json.dumps(metadata)})
    mine = {"file_codec": [*"abcd"], "user_file_codec": [1, 2, 3, 4], "tonal_camelot": [*"efgh"]}
    for name, cells in mine.items():
        table = table.append_column(name, [cells])
    pq.write_table(table, tmp_path / "t.parquet")
    with pytest.warns(AsvdWarning, match="your column of that name is called user_tonal_camelot"):
        extract(tmp_path / "moved", "tonal", output=tmp_path / "t.parquet")
    again, count = computed(tmp_path / "moved", output=tmp_path / "t.parquet")
    kept = again.select(["user_user_file_codec", "user_file_codec", "user_tonal_camelot"]).to_pydict()
    assert list(kept.values()) == list(mine.values()) and again["list_error_code"][3].as_py() == "z" and not count
    assert again["file_codec"].to_pylist()[:3] == ["pcm_s16le"] * 3
