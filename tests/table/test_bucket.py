"""A table in a bucket, on moto's server."""

import itertools
import os
import tempfile

import pytest

from asvd_gpu import AsvdError, analysis
from asvd_gpu.storage import remote
from asvd_gpu.table.bucket import destination_of
from asvd_gpu.table.reading import read_table
from tests.asvd_only import extract
from tests.conftest import ROOT, computed


class MachineLost(BaseException):
    pass


def lose_machine_at(monkeypatch, step):
    """From that change to the bucket on, none arrives."""
    steps = itertools.count()

    def changing(real):
        def change(*arguments):
            if next(steps) >= step:
                raise MachineLost
            real(*arguments)

        return change

    for name in ("write", "remove"):
        monkeypatch.setattr(remote, name, changing(getattr(remote, name)))


def test_tables_and_graphs_go_to_a_bucket_and_are_read_there(asvd, s3, collection, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", tempfile.mkdtemp(dir=tmp_path))
    expected, url = extract(collection), f"{s3.url}/out/table/"
    assert extract(collection, output=url, save_graphs=f"{s3.url}/graphs.parquet").equals(expected)
    assert s3.objects() == ["graphs.parquet", "out/table/part-00000.parquet"] and not os.listdir(tempfile.tempdir)
    assert computed(collection, output=url) == (expected, 0)
    assert extract(f"{s3.url}/graphs.parquet").equals(expected)
    assert analysis.compare(url) == analysis.compare(expected)
    asvd("export", url, "-o", "t.csv")
    assert len((tmp_path / "t.csv").read_text().splitlines()) == 7
    assert "COPY" not in {method for method, *_ in s3.requests}


def test_outputs_that_are_refused(s3, collection):
    s3.put("full/notes.txt", b"mine")
    for output, words in {
        f"{s3.url}/full/": "not a table of ours",
        "s3://no-bucket/t/": "cannot write.*no such bucket",
    }.items():
        with pytest.raises(AsvdError, match=words):
            extract(collection, output=output)
    assert s3.objects() == ["full/notes.txt"]
    with pytest.raises(AsvdError, match="holds no table"):
        analysis.compare(f"{s3.url}/full")
    with pytest.raises(AsvdError, match="name a local file"):
        analysis.export(ROOT / "tests/stored/table-1.parquet", f"{s3.url}/t.csv")


def test_a_run_goes_on_wherever_its_machine_was_lost(s3, collection, monkeypatch):
    """The update changes two parts and removes the third. Readers see the old table or the new, or are told to wait."""
    monkeypatch.setattr("asvd_gpu.table.publishing.PART_ROWS", 2)
    old = extract(collection, output=f"{s3.url}/first/")
    parts = {key: s3.client.get_object(Bucket=s3.name, Key=key)["Body"].read() for key in s3.objects()}
    # Files that are renamed fill a journal without any worker, which keeps these many runs quick.
    (collection / "jazz/0.wav").rename(collection / "jazz/00.wav")
    (collection / "jazz/2.wav").rename(collection / "jazz/22.wav")
    for name in ("1.wav", "2.wav"):
        (collection / "rock" / name).unlink()
    new = extract(collection)
    for step in itertools.count():
        url = f"{s3.url}/{step}/"
        for key, content in parts.items():
            s3.put(key.replace("first", str(step)), content)
        try:
            with monkeypatch.context() as patch:
                lose_machine_at(patch, step)
                extract(collection, output=url)
            break
        except MachineLost:
            pass
        try:
            assert any(map(read_table(url).equals, (old, new)))
        except AsvdError as error:
            assert "half replaced" in str(error)
        assert computed(collection, output=url) == (new, 0)
        assert s3.objects(f"{step}/") == [f"{step}/part-00000.parquet", f"{step}/part-00001.parquet"]
    assert step > 10


def test_saved_rows_are_not_computed_again_and_the_newest_run_takes_over(s3, collection, monkeypatch):
    monkeypatch.setattr("asvd_gpu.batch.run._SAVE_SECONDS", 0)
    url, saved = f"{s3.url}/t.parquet", []

    def start_another(done, total):
        if done >= 4 and not saved:
            saved.append(done)
            destination_of(url).lock()

    with pytest.raises(AsvdError, match="another run has taken over"):
        extract(collection, output=url, progress=start_another)
    assert sum("journal" in key for key in s3.objects()) >= 1
    assert computed(collection, output=url) == (extract(collection), 6 - saved[0])
    assert s3.objects() == ["t.parquet"]
