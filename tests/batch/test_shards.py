"""Shards of the inputs, and merging their tables."""

import json
import shutil
import tarfile

import pyarrow.parquet as pq
import pytest

from asvd_gpu import AsvdError, AsvdWarning, DroppedRowsWarning, analysis, merge
from asvd_gpu.collection.shards import Shard
from asvd_gpu.table.reading import read_table
from tests import sounds
from tests.asvd_only import extract
from tests.conftest import STORED, computed


def shards(inputs, folder, count, **options):
    paths = [folder / f"{number}.parquet" for number in range(count)]
    for number, path in enumerate(paths):
        extract(inputs, output=path, shard=f"{number}/{count}", **options)
    return paths


def names(table):
    return ["/".join(path.split("/")[-2:]) for path in table["path"].to_pylist()]


def test_shares_are_even_and_never_change():
    paths = [f"/data/song {number}/stems/vocals.wav" for number in range(4000)]
    numbers = [[shard for shard in range(4) if Shard(shard, 4).has(path, "/data")] for path in paths]
    assert all(len(each) == 1 for each in numbers) and all(900 < numbers.count([each]) < 1100 for each in range(4))
    assert [each[0] for each in numbers[:8]] == [0, 1, 2, 3, 0, 3, 3, 0]


@pytest.mark.parametrize("given", ["2/2", "-1/2", "1", "0/0", "a/b", (0.5, 2), 3])
def test_a_wrong_shard_is_refused(collection, given):
    with pytest.raises(AsvdError, match="from 0 to N-1"):
        extract(collection, shard=given)


def test_a_share_depends_neither_on_other_files_nor_on_the_place(collection, tmp_path):
    before = names(extract(collection, shard=(1, 2)))
    moved = shutil.copytree(collection, tmp_path / "scratch" / "job 7")
    sounds.write(moved / "blues" / "new.wav", sounds.music())
    assert 0 < len(before) < 6 and [each for each in names(extract(moved, shard=(1, 2))) if "new" not in each] == before
    with pytest.raises(AsvdError, match="no such file"):
        extract(tmp_path / "mistyped", shard=(0, 100))


@pytest.mark.parametrize(("kind", "output"), [("folder", "all.parquet"), ("tar", "all/"), ("list", "all.parquet")])
def test_merged_shards_are_the_whole_table_and_can_be_updated(collection, tmp_path, kind, output):
    (collection / "jazz" / "broken.wav").write_bytes(b"RIFF")
    inputs, options = collection, {"features": "asvd,tonal", "window": 1}
    if kind == "tar":
        with tarfile.open(inputs := tmp_path / "a.tar.gz", "w:gz") as archive:
            archive.add(collection, "music")
    elif kind == "list":
        lines = [f"{path.relative_to(tmp_path)},{path.stem}" for path in sorted(collection.rglob("*.wav"))]
        (inputs := tmp_path / "a.csv").write_text("\n".join(["path,mood", *lines]))
    tables = shards(inputs, tmp_path / "shards", 9, **options)
    whole, result = extract(inputs, **options), merge(tables, f"{tmp_path}/{output}")
    assert min(map(len, map(pq.read_table, tables))) == 0, "an empty shard has a table too"
    assert result == {"tables": 9, "rows": len(whole), "failed_rows": 1, "repeated_rows": 0, "missing_shards": []}
    order = [("path", "ascending"), ("start_s", "ascending")]
    assert read_table(f"{tmp_path}/{output}").sort_by(order).equals(whole.sort_by(order))
    updated, count = computed(inputs, output=f"{tmp_path}/{output}", **options)
    assert count == 1 and updated.equals(whole), "only the broken file is tried again"


def test_a_shard_resumes_and_is_not_mistaken_for_another(collection, tmp_path):
    first, second = shards(collection, tmp_path, 2)
    assert computed(collection, output=first, shard="0/2")[1] == 0
    with pytest.raises(AsvdError, match="would be lost"):
        extract(collection, output=second, shard="0/2")


def test_own_columns_come_along_and_a_repeated_file_keeps_its_good_row(collection, tmp_path):
    content = (path := collection / "rock" / "0.wav").read_bytes()
    good = extract(collection / "rock")
    path.write_bytes(content[:20])
    pq.write_table(extract([collection / "jazz", path]), tmp_path / "a.parquet")
    pq.write_table(good.append_column("stars", [[3, 4, 5]]), tmp_path / "b.parquet")
    with pytest.warns(DroppedRowsWarning, match="Left out 1 row"):
        merge(f"{tmp_path}/[ab].parquet", tmp_path / "c.parquet")
    path.write_bytes(content)
    assert extract(collection, output=tmp_path / "c.parquet")["stars"].to_pylist() == [None] * 3 + [3, 4, 5]


@pytest.mark.parametrize("is_remote", [False, True])
def test_an_unfinished_shard_and_shards_of_two_runs_are_refused(collection, tmp_path, request, is_remote):
    folder = f"{request.getfixturevalue('s3').url}/shards" if is_remote else tmp_path
    tables = [f"{folder}/{number}.parquet" for number in range(3)]
    for table, shard in zip(tables, ("0/2", "1/2", "2/3")):
        extract(collection, output=table, shard=shard)
    with pytest.raises(AsvdError, match="missing: 0/3, 1/3"):
        merge(tables, tmp_path / "all.parquet")

    def stop(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        extract(collection, output=tables[1], shard="1/2", overwrite=True, progress=stop)
    with pytest.raises(AsvdError, match="unfinished"):
        merge(tables[:2], tmp_path / "all.parquet")
    extract(collection, output=tables[1], shard="1/2")
    assert merge(tables[:2], tmp_path / "all.parquet")["rows"] == 6


def test_the_command_refuses_what_does_not_fit_and_names_what_is_missing(collection, tmp_path, asvd):
    first, *_, last = shards(collection, tmp_path, 4)
    assert "missing: 1/4, 2/4" in asvd("merge", first, last, "-o", "all.parquet", status=2).stderr
    done = asvd("merge", first, last, "-o", "all.parquet", "--partial", "--json")
    assert json.loads(done.stdout)["missing_shards"] == [1, 2] and "missing: 1/4, 2/4" in done.stderr
    extract(collection, output=tmp_path / "short.parquet", duration=1)
    extract(collection, "asvd,tonal", output=tmp_path / "more.parquet")
    for table, output, words in [
        ("short.parquet", "x.parquet", "with --duration 1.0"),
        ("more.parquet", "x.parquet", "also has the set tonal"),
        ("gone.parquet", "x.parquet", "no such file"),
        ("3.parquet", "all.parquet", "--overwrite"),
        ("3.parquet", "3.parquet", "also an input"),
    ]:
        with pytest.raises(AsvdError, match=words):
            merge([first, tmp_path / table], tmp_path / output)
    assert not list(tmp_path.glob("x.*"))


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_stored_tables_merge_whole(tmp_path, version):
    stored = STORED / f"table-{version}.parquet"
    with pytest.warns(AsvdWarning):
        merge([stored, stored], tmp_path / "t.parquet")
    names = [name for name in pq.read_schema(stored).names if name != "file_has_tags"]
    assert pq.read_table(tmp_path / "t.parquet").select(names).equals(pq.read_table(stored).select(names))
    assert analysis.compare(tmp_path / "t.parquet")["rows"]["used"] == 4


def test_the_summary_has_the_hours(collection, asvd):
    done = asvd("extract", collection, "-o", "t.parquet", "--duration", 1, "--json")
    summary = json.loads(done.stdout)
    hours = [summary[f"{name}_hours"] * 3600 for name in ("audio", "analysed", "computed")]
    assert hours == pytest.approx([15.75, 6, 6], abs=1e-3) and summary["times_real_time"] == pytest.approx(
        6 / summary["seconds"]
    )
    assert "0.0044 hours" in done.stderr
