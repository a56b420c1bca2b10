import csv
import os
import socket

import numpy as np
import pytest
import soundfile
import soxr

from asvd_gpu import AsvdError, toolbox, visibility_graph
from asvd_gpu.audio.mixing import Mixer
from asvd_gpu.audio.recording import ENCODING_COLUMNS, FileRecording, open_recording
from asvd_gpu.storage.opening import open_file
from tests import sounds
from tests.asvd_only import describe, extract

RATE = 44100
STEREO = (np.column_stack([sounds.music(16, seed, RATE) for seed in (1, 2)]) * 32767).astype(np.int16)
MONO = STEREO.mean(axis=1) / 32768
LOSSLESS = {
    "a.wav": {},
    "24.wav": {"subtype": "PCM_24"},
    "32.WAV": {"subtype": "PCM_32"},
    "big.wav": {"endian": "BIG"},
    "rf64.wav": {"format": "RF64"},
    "a.au": {},
    "a.aiff": {},
    "a.flac": {},
    "really-flac.mp3": {"format": "FLAC"},
    "a.raw": {"format": "WAV"},
    "alac.m4a": "alac",
    "a.wv": "wavpack",
    "flac.oga": "flac",
    "flac.mka": "flac",
}
LOSSY = {
    "a.mp3": "libmp3lame",
    "a.m4a": "aac",
    "a.aac": "aac",
    "a.wma": "wmav2",
    "a.opus": "libopus",
    "a.webm": "libopus",
    "video.mp4": "aac",
}


def values(row):
    return {name: value for name, value in row.items() if name not in ("path", "channels", *ENCODING_COLUMNS)}


@pytest.mark.parametrize("name", [*LOSSLESS, "FLOAT", "DOUBLE"])
def test_any_lossless_container_gives_the_same_row(tmp_path, name):
    how = LOSSLESS.get(name)
    if how is None:
        path = sounds.write(tmp_path / "a.wav", STEREO / 32768, RATE, subtype=name)
    elif isinstance(how, str):
        path = sounds.encode(tmp_path / name, STEREO, RATE, how)
    else:
        path = sounds.write(tmp_path / name, STEREO, RATE, **how)
    for excerpt in ({}, {"offset": 9.123, "duration": 2}, {"offset": "middle", "duration": 1}):
        assert values(describe(path, **excerpt)) == values(describe(MONO, RATE, **excerpt))


@pytest.mark.parametrize("name", [*LOSSY, "a.ogg"])
def test_lossy_files_and_seeking_in_them(tmp_path, name):
    rate = 48000 if LOSSY.get(name) == "libopus" else RATE
    if name in LOSSY:
        path = sounds.encode(tmp_path / name, STEREO, rate, LOSSY[name], picture="video" in name)
    else:
        path = sounds.write(tmp_path / name, STEREO[:, 0], rate)
    row, whole = describe(path, duration=1), toolbox.audio(path).data
    assert row["warnings"] == []
    assert row["duration_s"] == pytest.approx(len(STEREO) / rate, abs=0.08)
    assert row["duration_s"] == pytest.approx(len(whole) / rate, abs=0.002)
    part = toolbox.audio(path, offset=9, duration=1).data
    shifts = range(-100, 100) if name.endswith(("wma", "webm")) else [0]  # These count in milliseconds.
    assert max(np.corrcoef(part, whole[9 * rate + shift :][:rate])[0, 1] for shift in shifts) > 0.99


@pytest.mark.parametrize(("rate", "channels"), [(8000, 1), (11025, 2), (96000, 7), (1234, 3)])
def test_the_descriptor_follows_its_definition(tmp_path, rate, channels):
    samples = np.column_stack([sounds.music(4, seed, rate) for seed in range(channels)]).astype(np.float32)
    row = describe(sounds.write(tmp_path / "a.wav", samples, rate, subtype="FLOAT"), offset=0.5, duration=3)
    mono = samples[rate // 2 :][: 3 * rate].mean(axis=1, dtype=float).astype(np.float32)
    mono = mono if rate == 11025 else soxr.resample(mono, rate, 11025)
    edges = visibility_graph(mono[:33000].reshape(300, 110).astype(float).std(axis=1, ddof=1)).edge_count
    assert (row["asvd_nodes"], row["asvd_edges"], row["channels"]) == (300, edges, channels)
    assert (row["asvd_degree"], row["asvd_density"]) == pytest.approx((edges / 150, edges / (150 * 299)))


def test_other_projects_files_last_as_long_as_ffmpeg_says(data):
    with open(data / "formats.tsv") as file:
        expected = {row["file"]: row["seconds_ffmpeg"] for row in csv.DictReader(file, delimiter="\t")}
    rows = extract(data / "formats", duration=2).to_pylist()
    assert len(rows) == len(expected)
    for row in rows:
        if seconds := expected[os.path.basename(row["path"])]:
            assert row["duration_s"] == pytest.approx(float(seconds), abs=0.001)
        else:
            assert "no audio samples" in row["error"]


@pytest.mark.parametrize(
    "name", ["a.wav", "a.aiff", "a.au", "a.w64", "rf64.wav", "a.flac", "a.ogg", "a.mp3", "a.m4a", "a.wv", "a.mka"]
)
def test_a_truncated_file_gives_what_it_holds(tmp_path, name, capfd):
    if codec := {"a.m4a": "aac", "a.wv": "wavpack", "a.mka": "flac"}.get(name):
        path = sounds.encode(
            tmp_path / name, STEREO, RATE, codec, options={"movflags": "faststart"} if codec == "aac" else {}
        )
    else:
        path = sounds.write(tmp_path / name, STEREO[:, :1], RATE, **LOSSLESS.get(name, {}))
    os.truncate(path, path.stat().st_size // 2)
    capfd.readouterr()
    row = describe(path)
    assert 7 < row["analysed_s"] < 8.5 and row["duration_s"] == pytest.approx(row["analysed_s"], abs=0.01)
    assert "truncated" in row["warnings"][0]
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("claimed", [0, 1000, 2**36 - 1])
def test_a_flac_headers_length_is_not_trusted(tmp_path, claimed):
    content = bytearray(sounds.write(tmp_path / "a.flac", STEREO, RATE).read_bytes())
    content[21:26] = (int.from_bytes(content[21:26]) >> 36 << 36 | claimed).to_bytes(5)
    (tmp_path / "a.flac").write_bytes(content)
    row = describe(tmp_path / "a.flac", duration="all")
    assert (row["duration_s"], row["asvd_edges"]) == (16, describe(MONO, RATE, duration="all")["asvd_edges"])


@pytest.mark.parametrize("size", [0, 0xFFFFFFFF])
def test_a_wav_written_to_a_pipe(tmp_path, size):
    content = bytearray(sounds.write(tmp_path / "a.wav", STEREO, RATE).read_bytes())
    content[4:8] = content[40:44] = size.to_bytes(4, "little")
    (tmp_path / "a.wav").write_bytes(content)
    assert values(describe(tmp_path / "a.wav")) == values(describe(MONO, RATE))


def test_a_variable_rate_mp3_without_a_length(tmp_path):
    quiet_then_loud = np.r_[sounds.noise(3, rate=RATE), np.zeros(9 * RATE)]
    content = sounds.write(tmp_path / "a.mp3", quiet_then_loud, RATE, bitrate_mode="VARIABLE").read_bytes()
    (tmp_path / "a.mp3").write_bytes(content[content.index(b"\xff\xfb", 100) :])
    row = describe(tmp_path / "a.mp3", duration=1)
    assert row["duration_s"] == pytest.approx(12, abs=0.1) and row["warnings"] == []


@pytest.mark.parametrize("name", ["a.mp3", "a.ogg"])
def test_files_joined_end_to_end(tmp_path, name):
    parts = [sounds.write(tmp_path / name, STEREO[: 7 * RATE, side], RATE).read_bytes() for side in (0, 1)]
    (tmp_path / name).write_bytes(b"".join(parts))
    row = describe(tmp_path / name)
    assert (row["duration_s"], row["analysed_s"]) == pytest.approx((14, 14), abs=0.15)


@pytest.mark.parametrize(("name", "codec"), [("a.wmv", "wmav2"), ("a.mkv", "flac"), ("a.mp4", "aac")])
def test_sound_that_ends_before_the_picture_is_not_truncated(tmp_path, name, codec):
    assert describe(sounds.encode(tmp_path / name, STEREO[: RATE // 4], RATE, codec, picture=True))["warnings"] == []


def test_damage_in_mid_file_is_skipped_with_a_warning(tmp_path):
    content = bytearray(sounds.write(tmp_path / "a.flac", STEREO, RATE).read_bytes())
    content[len(content) // 2 : len(content) // 2 + 3000] = bytes(3000)
    (tmp_path / "a.flac").write_bytes(content)
    row = describe(tmp_path / "a.flac")
    assert row["analysed_s"] > 15 and row["warnings"]


def test_each_bad_file_gets_a_row_that_names_the_cause(tmp_path):
    (tmp_path / "empty.wav").touch()
    (tmp_path / "text.wav").write_text("Not really audio.\n" * 9)
    (tmp_path / "lfs.wav").write_text("version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 5\n")
    (tmp_path / "format.wav").write_bytes(bytes(range(256)) * 9)
    (tmp_path / "dangling.wav").symlink_to("gone.wav")
    (tmp_path / "symbolic links.wav").symlink_to("symbolic links.wav")
    os.mkfifo(tmp_path / "pipe.wav")
    sounds.encode(tmp_path / "without sound.mp4", None, RATE, None, picture=True)
    sounds.write(tmp_path / "nan.wav", np.r_[sounds.music(), np.nan], subtype="FLOAT")
    sounds.write(tmp_path / "past the end.wav", sounds.music(0.5))
    rows = extract(tmp_path, offset=1).to_pylist()
    assert len(rows) == 10
    for row in rows:
        assert row["status"] == "error" and os.path.basename(row["path"])[:-4] in row["error"].lower()


def test_no_permission(tmp_path, monkeypatch):
    def refuse(path, *arguments):
        raise PermissionError(13, "Permission denied", path)

    monkeypatch.setattr(os, "open", refuse)  # Modes do not stop root.
    with pytest.raises(AsvdError, match=r"a\.wav: permission denied"):
        describe(tmp_path / "a.wav")


def test_silence_cancelling_channels_and_very_quiet_sound():
    signal = sounds.music()
    for samples, words in [
        (np.zeros(9999), "silent"),
        (np.full(9999, 0.25), "silent"),
        (np.column_stack([signal, -signal]), "channels cancel"),
        (signal[:5], "too short"),
    ]:
        row = describe(samples, sounds.RATE)
        assert row["asvd_modularity"] is None and words in row["warnings"][0]
    assert values(describe(signal * 2.0**-60, sounds.RATE)) == values(describe(signal, sounds.RATE))


@pytest.mark.parametrize("padding", ["", "\0" * 99], ids=["text", "disguised"])
def test_a_playlist_opens_neither_a_url_nor_another_file(tmp_path, padding):
    sounds.write(tmp_path / "other.wav", sounds.music())
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        url = f"http://127.0.0.1:{server.getsockname()[1]}/a.ts"
        for text in (
            f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXT-X-MEDIA-SEQUENCE:0\n#EXTINF:1,\n{url}\n#EXT-X-ENDLIST\n",
            f"ffconcat version 1.0\nfile '{tmp_path}/other.wav'\nfile other.wav\n",
        ):
            (tmp_path / "a.mp3").write_text(text + padding)
            with pytest.raises(AsvdError, match="not audio"):
                describe(tmp_path / "a.mp3")
        with pytest.raises(BlockingIOError):
            server.accept()


def test_past_the_length_limit_a_file_is_refused_before_it_is_read(tmp_path):
    soundfile.write(tmp_path / "a.au", np.zeros(10), 8000)
    content = bytearray((tmp_path / "a.au").read_bytes())
    content[8:12] = b"\xff" * 4
    (tmp_path / "a.au").write_bytes(content)
    os.truncate(tmp_path / "a.au", 9 * 3600 * 16000)
    with pytest.raises(AsvdError, match="past the limit of 8"):
        describe(tmp_path / "a.au", duration="all")
    assert describe(tmp_path / "a.au")["duration_s"] == pytest.approx(9 * 3600, abs=1)


@pytest.mark.parametrize(("name", "codec"), [("a.m4a", "alac"), ("a.mka", "flac")])
def test_tags_that_are_not_utf8_cost_nothing(tmp_path, name, codec):
    content = sounds.encode(tmp_path / name, STEREO, RATE, codec).read_bytes()
    assert b"Lavf" in content
    (tmp_path / name).write_bytes(content.replace(b"Lavf", b"L\xe9\xff\xfe"))
    assert values(describe(tmp_path / name)) == values(describe(MONO, RATE))


@pytest.mark.parametrize("name", ["a.wav", "a.flac", "a.mp3", "a.ogg", "a.m4a"])
def test_any_source_of_bytes_is_read_like_a_file(tmp_path, name):
    if name == "a.m4a":
        path = sounds.encode(tmp_path / name, STEREO, RATE, "aac")
    else:
        path = sounds.write(tmp_path / name, STEREO[:, 0], RATE)
    in_memory = FileRecording(sounds.Memory(path.read_bytes()))
    with open_file(str(path), None) as file, open_recording(file) as on_disk:
        assert in_memory.length == on_disk.length
        assert np.array_equal(*(Mixer(each).read(9 * RATE, RATE) for each in (in_memory, on_disk)))
