"""Hugging Face's audio columns, sidecars, and the names in old ZIP files."""

import json
import lzma
import struct
import subprocess
import sys
import zipfile
import zlib

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import soundfile

from asvd_gpu import AsvdError, describe, extract
from tests import sounds
from tests.conftest import values
from tests.storage.test_archives import pack

AUDIO = pa.struct({"bytes": pa.binary(), "path": pa.string()})


@pytest.fixture
def clips(tmp_path):
    stereo = [np.c_[sounds.music(1, seed), sounds.noise(1, seed)] for seed in range(2)]
    return [sounds.write(tmp_path / "clips" / f"{number}.wav", each) for number, each in enumerate(stereo)]


def test_every_form_of_an_audio_column(clips, tmp_path):
    held = [{"bytes": path.read_bytes(), "path": path.name} for path in clips]
    beside = [{"bytes": None, "path": f"clips/{path.name}"} for path in clips]
    arrays = [soundfile.read(path)[0] for path in clips]
    decoded = [{"array": each.T.tolist(), "sampling_rate": sounds.RATE, "path": None} for each in arrays]
    tables = [
        {"audio": pa.array(beside, AUDIO)},
        {"audio": pa.array([held[0], beside[1]], AUDIO)},
        {"audio": decoded},
        {"audio": [each | {"array": array.mean(axis=1)} for each, array in zip(decoded, arrays)]},
        {"audio": [soundfile.read(path, dtype="int16")[0].tolist() for path in clips], "sr": [sounds.RATE] * 2},
        {"audio": [held]},
    ]
    expected = values(extract(clips))
    for columns in tables:
        table = pa.table(columns)
        pq.write_table(table.append_column("label", pa.repeat("x", len(table))), tmp_path / "a.parquet")
        table = extract(tmp_path / "a.parquet")
        assert values(table) == expected and table["label"].to_pylist() == ["x", "x"], columns.keys()
    frame = pa.table({"audio": pa.array([{"path": str(path)} for path in clips], AUDIO)})
    assert values(extract(frame)) == values(extract(frame.to_pandas())) == expected
    pq.write_table(pa.table({"audio": [{"array": [0.5], "sampling_rate": None}]}), tmp_path / "a.parquet")
    assert "no whole sampling_rate" in extract(tmp_path / "a.parquet")["error"][0].as_py()


def test_one_of_two_audio_columns_is_taken_with_a_notice(clips, tmp_path, caplog):
    columns = {name: [{"bytes": path.read_bytes()}] for name, path in zip(("noisy", "clean"), clips)}
    pq.write_table(pa.table(columns), tmp_path / "a.parquet")
    with caplog.at_level("INFO", "asvd_gpu"):
        assert values(extract(tmp_path / "a.parquet", output=tmp_path / "t/")) == values(extract(clips[0]))
    assert "column 'noisy'; --path-column chooses clean" in caplog.text
    table = extract(tmp_path / "a.parquet", output=tmp_path / "t/", path_column="clean")
    assert values(table) == values(extract(clips[1]))
    with pytest.raises(AsvdError, match="takes noisy or clean"):
        extract(tmp_path / "a.parquet", path_column="other")


def test_nanoseconds_need_no_pandas(clips, tmp_path):
    times = pa.array([10**18 + 1], pa.timestamp("ns"))
    others = {
        "when": times,
        "nested": pa.StructArray.from_arrays([times], ["at"]),
        "span": pa.array([1], pa.duration("ns")),
    }
    pq.write_table(pa.table({"audio": [clips[0].read_bytes()]} | others), tmp_path / "a.parquet")
    pq.write_table(pa.table({"path": [str(clips[0])]} | others), tmp_path / "b.parquet")
    code = "import sys, asvd_gpu; print(*asvd_gpu.extract(sys.argv[1:], jobs=1)['nested_at'].to_pylist(), sep='|')"
    (tmp_path / "pandas.py").write_text("raise ImportError")
    done = subprocess.run(
        [sys.executable, "-c", code, "a.parquet", "b.parquet"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == "2001-09-09 01:46:40|2001-09-09 01:46:40\n", done.stderr


def test_sidecars_of_any_name_or_size(clips, tmp_path, caplog):
    pairs = {
        "rock.00000.wav": "rock.00000.json",
        "rock.00001.wav": "rock.00001.JSON",
        "Mr.wav": "Mr.json",
        "Mr. Blue 2.0.wav": "Mr. Blue 2.0.json",
        "video.wav": "video.info.json",
        "whole.wav": "whole.wav.json",
        "v1.0/key.left.wav": "v1.0/key.meta.json",
    }
    sound, beats = clips[0].read_bytes(), list(range(20_000))
    members = [(name, json.dumps({"genre": audio, "beats": beats}).encode()) for audio, name in pairs.items()]
    members += [(name, sound) for name in (*pairs, "rock.00002.wav", "Mr. X.wav")] + [("rock.00003.json", b"{}")]
    with caplog.at_level("INFO", "asvd_gpu"):
        table = extract(pack(tmp_path / "a.tar", members))
    genres = {
        path.partition("::")[2]: genre for path, genre in zip(*table.select(["path", "genre"]).to_pydict().values())
    }
    assert genres == {name: name for name in pairs} | {"rock.00002.wav": None, "Mr. X.wav": None}
    assert "Left out 8 sidecars" in caplog.text and "'beats' is too long" in caplog.text


def legacy_zip(path, raw_name, content, extra=b""):
    with zipfile.ZipFile(path, "w") as archive:
        entry = zipfile.ZipInfo("x" * len(raw_name))
        entry.extra = extra
        archive.writestr(entry, content)
    path.write_bytes(path.read_bytes().replace(b"x" * len(raw_name), raw_name))
    return path


def test_names_in_an_old_zip_file(clips, tmp_path, caplog):
    name, sound, path = "音楽/ソの表.wav", clips[0].read_bytes(), tmp_path / "a.zip"
    raw = name.encode("cp932")
    caplog.set_level("INFO", "asvd_gpu")
    field = struct.pack("<HHBI", 0x7075, 5 + len(name.encode()), 1, zlib.crc32(raw)) + name.encode()
    assert extract(legacy_zip(path, raw, sound, field))["path"].to_pylist() == [f"{path}::{name}"]
    assert extract(legacy_zip(path, "Zoé.wav".encode("cp437"), sound))["path"].to_pylist() == [f"{path}::Zoé.wav"]
    assert "--encoding" not in caplog.text
    extract(legacy_zip(path, raw, sound), output=tmp_path / "t.parquet")
    assert "--encoding" in caplog.text
    (row,) = extract(path, output=tmp_path / "t.parquet", encoding="cp932").to_pylist()
    assert row["label"] == "音楽" and describe(f"{path}::{name}", encoding="cp932").items() <= row.items()


def test_a_split_zip_file_says_so(clips, tmp_path):
    content = bytearray(pack(tmp_path / "a.zip", [("a.wav", clips[0].read_bytes())]).read_bytes())
    content[-18] = content[-16] = 2  # The numbers of this file, and of the one with the index.
    (tmp_path / "a.zip").write_bytes(content[1000:])
    with pytest.raises(AsvdError, match="split into several files"):
        extract(tmp_path / "a.zip")


def test_lzmas_dictionary_is_no_larger_than_its_member(clips, tmp_path, monkeypatch):
    content = bytearray(pack(tmp_path / "lzma.zip", [("a.wav", clips[0].read_bytes())]).read_bytes())
    content[30 + len("a.wav") + 5 : 30 + len("a.wav") + 9] = b"\xff" * 4
    (tmp_path / "lzma.zip").write_bytes(content)
    sizes, real = [], lzma.LZMADecompressor
    monkeypatch.setattr(
        lzma, "LZMADecompressor", lambda *a, filters: sizes.append(filters[0]["dict_size"]) or real(*a, filters=filters)
    )
    assert describe(f"{tmp_path}/lzma.zip::a.wav")["asvd_edges"] == describe(clips[0])["asvd_edges"]
    assert sizes == [clips[0].stat().st_size]
