import json
import os
import shutil
import signal
import sys
import time

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from asvd_gpu import AsvdError, __version__, toolbox
from asvd_gpu.audio import excerpt
from asvd_gpu.audio.decoders import guard
from tests import sounds
from tests.asvd_only import describe, extract
from tests.conftest import computed


def test_rows_equal_describe_in_input_order_for_any_jobs(collection):
    sounds.write(collection / "rock" / "\udce9.wav", sounds.music())
    table = extract(collection, jobs=1)
    assert table.equals(extract(collection, jobs=3), check_metadata=True)
    assert table["label"].to_pylist() == ["jazz"] * 3 + ["rock"] * 4
    for row, path in zip(table.to_pylist(), sorted(collection.glob("*/*")), strict=True):
        assert describe(path).items() <= row.items()
    metadata = json.loads(table.schema.metadata[b"asvd"])
    assert (metadata["format"], metadata["package"], metadata["feature_sets"]) == (7, __version__, {"asvd": 2})
    assert metadata["settings"]["window"] == 30 and metadata["settings"]["pool"]


def test_windows_equal_excerpts(tmp_path):
    path = sounds.write(tmp_path / "a.flac", sounds.music(7))
    rows = extract(path, window=3).to_pylist()
    assert [(row["start_s"], row["analysed_s"]) for row in rows] == [(0, 3), (3, 3), (6, 1)]
    assert all(describe(path, offset=row["start_s"], duration=3).items() <= row.items() for row in rows)
    assert len(extract(path, window=3.45)) == 2


def test_a_streamed_clip_equals_a_kept_one(tmp_path, monkeypatch):
    path = sounds.write(tmp_path / "a.flac", sounds.music(13))
    whole = describe(path, features="all")
    monkeypatch.setattr(excerpt, "_BLOCK", 50_000)
    kept = describe(path, features="all")
    numbers = [name for name, value in whole.items() if isinstance(value, int | float)]
    assert [kept[name] for name in numbers] == pytest.approx([whole[name] for name in numbers], rel=1e-4, abs=1e-6)
    monkeypatch.setattr(excerpt, "_SHORT_SECONDS", 0)
    long = describe(path, features="all")
    assert [long[name] for name in numbers] == pytest.approx([kept[name] for name in numbers], rel=1e-6)
    monkeypatch.setattr(excerpt, "_KEEP_LOW_RATES_SECONDS", 0)
    assert describe(path, features="all") == long


def test_a_rerun_computes_only_new_changed_and_failed_files(collection, tmp_path):
    path = tmp_path / "t.parquet"
    extract(collection, output=path)
    written = path.stat().st_mtime_ns
    assert computed(collection, output=path)[1] == 0 and path.stat().st_mtime_ns == written
    (collection / "bad.wav").touch()
    (collection / "jazz" / "0.wav").unlink()
    sounds.write(collection / "rock" / "1.wav", sounds.music(3, 99))
    table, count = computed(collection, output=path)
    assert count == 2 and table.equals(extract(collection))
    assert computed(collection, output=path)[1] == 1
    assert sorted(os.listdir(tmp_path)) == ["music", "t.parquet"]


def test_a_list_is_carried_along_and_can_change_without_recomputing(collection, tmp_path):
    listing, path = collection / "list.csv", tmp_path / "t.parquet"
    listing.write_text("path,label,status\nrock/0.wav,a,x\njazz/0.wav,b,y\nrock/0.wav,c,z\n")
    first = extract(listing, output=path, window=1)
    assert first["label"].to_pylist() == [*"aaabbccc"] and first["list_status"].to_pylist() == [*"xxxyyzzz"]
    listing.write_text("path,label\njazz/0.wav,d\nrock/0.wav,e\n")
    second, count = computed(listing, output=path, window=1)
    assert count == 0 and second["label"].to_pylist() == [*"ddeee"]
    assert second["asvd_edges"].equals(first["asvd_edges"].slice(3))


def test_nothing_is_replaced_or_dropped_without_overwrite(collection, tmp_path):
    path = tmp_path / "t.parquet"
    both = [collection / "jazz", collection / "rock"]
    extract(both, output=path)
    before = path.read_bytes()
    for inputs, options, words in [
        (both, {"duration": 1}, "without --duration"),
        (both[:1], {}, "not among these inputs"),
    ]:
        with pytest.raises(AsvdError, match=words):
            extract(inputs, output=path, **options)
    assert path.read_bytes() == before
    gutted = pq.read_table(path).drop_columns("file_size")
    for write_foreign in (
        path.touch,
        lambda: pq.write_table(pa.table({"a": [1]}), path),
        lambda: pq.write_table(gutted, path),
    ):
        path.unlink()
        write_foreign()
        with pytest.raises(AsvdError, match="--overwrite"):
            extract(collection, output=path)
    assert len(extract(collection, output=path, overwrite=True)) == 6


def test_an_empty_list_is_refused_and_leaves_nothing(tmp_path):
    (tmp_path / "list.csv").touch()
    with pytest.raises(AsvdError, match="no audio files"):
        extract(tmp_path / "list.csv", output=tmp_path / "t.parquet")
    assert os.listdir(tmp_path) == ["list.csv"]


def test_a_newer_format_is_refused(collection, tmp_path):
    pq.write_table(pa.table({"a": [1]}, metadata={"asvd": '{"format": 99}'}), tmp_path / "t.parquet")
    with pytest.raises(AsvdError, match="newer"):
        extract(collection, output=tmp_path / "t.parquet")


@pytest.mark.parametrize("excerpt", [{}, {"window": 1}])
def test_saved_graphs_give_the_table_again_without_audio(collection, tmp_path, excerpt):
    (collection / "bad.wav").touch()
    sounds.write(collection / "silent.wav", np.zeros(999))
    graphs = tmp_path / "graphs.parquet"
    table = extract(collection, save_graphs=graphs, **excerpt)
    finer = extract(collection, resolution=3, **excerpt)
    shutil.rmtree(collection)
    assert extract(graphs).equals(table) and extract(graphs, resolution=3).equals(finer)
    row = pq.read_table(graphs).to_pylist()[1]
    assert len(row["graph_envelope"]) == len(row["graph_community"]) == row["asvd_nodes"]
    assert len(row["graph_source"]) == len(row["graph_target"]) == row["asvd_edges"]


def test_saved_edges_that_are_wrong_get_a_warning(collection, tmp_path):
    extract(collection, save_graphs=tmp_path / "g.parquet")
    graphs = pq.read_table(tmp_path / "g.parquet")
    position = graphs.column_names.index("graph_source")
    pq.write_table(graphs.set_column(position, "graph_source", graphs["graph_target"]), tmp_path / "g.parquet")
    assert "saved edges differ" in extract(tmp_path / "g.parquet")["warnings"][0][0].as_py()


def test_a_crash_or_a_hang_costs_one_file(collection):
    def misbehave(sound):
        seconds = round(len(sound.data) / sound.rate, 2)
        if seconds == 2.25:
            os.kill(os.getpid(), signal.SIGSEGV)
        if seconds == 3:
            with guard.decoding:
                time.sleep(600)
        return seconds

    table = extract(collection, [toolbox.feature_set("odd", {"seconds": misbehave})], timeout=2, jobs=1)
    errors = table["error"].to_pylist()
    assert "crashed" in errors.pop(1) and "timed out" in errors.pop(3) and errors == [None] * 4


def test_a_worker_that_is_killed_while_it_holds_one_file_gets_another_try(collection, tmp_path):
    def die_once(sound):
        if not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return 1

    table = extract(collection / "jazz" / "0.wav", [toolbox.feature_set("odd", {"one": die_once})])
    assert table["odd_one"].to_pylist() == [1] and (tmp_path / "died").exists()


def test_a_failing_set_costs_only_its_own_columns(collection):
    mine = toolbox.feature_set("mine", {"broken": lambda sound: 1 / 0, "level": toolbox.rms})
    row = extract(collection, ["asvd", mine]).to_pylist()[0]
    assert row["status"] == "ok" and row["mine_broken"] is None and "ZeroDivisionError" in row["warnings"][0]
    assert row["asvd_edges"] and row["mine_level"] == pytest.approx(np.sqrt(np.mean(sounds.music() ** 2)), rel=1e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"offset": -1},
        {"duration": "nan"},
        {"window": 5, "offset": 1},
        {"jobs": 0},
        {"backend": "tpu"},
        {"timeout": 0},
        {"recurrence_m": 0},
    ],
)
def test_wrong_usage_names_the_option(collection, options):
    with pytest.raises(AsvdError, match=next(iter(options))[:4]):
        extract(collection, **options)


def test_a_worker_loads_neither_arrow_nor_ffmpeg_for_a_wav(collection):
    loaded = {name: lambda sound, name=name: name in sys.modules for name in ("pyarrow", "av", "numpy")}
    row = extract(collection / "jazz", [toolbox.feature_set("has", loaded)]).to_pylist()[0]
    assert [row[f"has_{name}"] for name in loaded] == [0, 0, 1]
