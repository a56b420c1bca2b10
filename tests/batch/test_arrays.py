import numpy as np
import pandas as pd
import pytest

from asvd_gpu import AsvdError, analysis, describe, extract
from asvd_gpu.batch.workers import in_process
from tests import sounds
from tests.conftest import ROOT, computed, values

CLIPS = np.array([sounds.music(1.5, seed) for seed in range(3)], np.float32)


def test_arrays_give_what_describe_gives():
    stereo, whole = np.stack([CLIPS[0], CLIPS[1]], axis=1), (CLIPS[2] * 30000).astype(np.int16)
    table = extract([stereo, (whole, 44100), CLIPS[0][::2], np.zeros(0)], sample_rate=22050)
    expected = [describe(*each)["asvd_edges"] for each in ((stereo, 22050), (whole, 44100), (CLIPS[0][::2], 22050))]
    assert table["asvd_edges"].to_pylist() == [*expected, None] and table["error"][3].as_py() == "there are no samples"
    assert table["path"].to_pylist() == [f"array-{number}" for number in range(4)]
    assert values(extract(CLIPS, sample_rate=22050)) == values(extract(iter(CLIPS), sample_rate=22050))
    assert values(extract((stereo, 22050))) == values(table)[:1]


def test_few_arrays_start_no_worker_and_get_the_workers_rows(monkeypatch):
    clips = [sounds.music(31, seed) for seed in range(3)]
    with monkeypatch.context() as patch:
        patch.setattr(in_process, "WORKERS_START_SECONDS", 1000)
        patch.setattr("asvd_gpu.batch.workers.pool.ChildProcess", None)
        here = extract(clips, sample_rate=22050)
    for seconds in (0, 1e-6):  # No array here, or only the first.
        monkeypatch.setattr(in_process, "WORKERS_START_SECONDS", seconds)
        assert extract(clips, sample_rate=22050).equals(here)


def test_named_arrays_are_computed_again_only_if_they_differ(tmp_path):
    options = {"sample_rate": 22050, "output": tmp_path / "t.parquet"}
    table, _ = computed({"jazz/a": CLIPS[0], "rock/b": CLIPS[1]}, **options)
    assert table["label"].to_pylist() == ["jazz", "rock"]
    changed, count = computed({"jazz/a": CLIPS[0], "rock/b": CLIPS[2]}, **options)
    assert count == 1 and changed["asvd_edges"][1].as_py() == describe(CLIPS[2], 22050)["asvd_edges"]
    with pytest.raises(AsvdError, match="would be lost"):
        extract({"jazz/a": CLIPS[0]}, **options)


def test_a_frame_is_a_list_for_extract_and_predict(collection, monkeypatch):
    monkeypatch.chdir(collection)
    frame, model = pd.DataFrame({"path": ["rock/1.wav", "jazz/0.wav"]}), ROOT / "tests/stored/model-1.skops"
    table = extract(frame)
    assert values(table) == [values(extract(collection))[row] for row in (4, 0)]
    assert analysis.predict(model, frame) == analysis.predict(model, table.to_pandas())


@pytest.mark.parametrize(
    ("inputs", "rate", "words"),
    [
        (CLIPS, None, "need their rate"),
        (CLIPS, 0.5, "whole sample_rate"),
        ("a.wav", 8000, "has its own"),
        (3, None, "not int"),
        ([None], 8000, "NoneType"),
    ],
)
def test_wrong_inputs(inputs, rate, words):
    with pytest.raises(AsvdError, match=words):
        extract(inputs, sample_rate=rate)
