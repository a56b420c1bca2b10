"""The right stream is decoded."""

import shutil
import subprocess
from pathlib import Path

import av
import numpy as np
import pytest

from asvd_gpu import extract
from tests import sounds
from tests.audio.samples import RATE, STEREO, complaints, content, decoded

MUSIC = STEREO[: 4 * RATE]


def likeness(samples):
    """To the music, whatever the codec's delay."""
    mono = MUSIC.mean(axis=1)[:RATE]
    spectra = np.fft.rfft(samples[: 3 * RATE], 4 * RATE), np.fft.rfft(mono, 4 * RATE)
    delay = np.fft.irfft(spectra[0] * spectra[1].conj()).argmax()
    return np.corrcoef(samples[delay:][:RATE], mono)[0, 1]


def dts(folder, bit_rate):
    if not shutil.which("ffmpeg"):
        pytest.skip("PyAV has no DTS encoder, and the ffmpeg command is not installed")
    source = sounds.write(folder / "source.wav", MUSIC, RATE)
    subprocess.run(
        ["ffmpeg", "-v", "error", "-i", source, "-strict", "-2", "-b:a", str(bit_rate), folder / "a.dts"], check=True
    )
    return folder / "a.dts"


def in_14_bits(words):
    """As on a DTS CD, where the top two bits of a sample only repeat its sign."""
    frames = np.unpackbits(words.astype(">u2").view(np.uint8)).reshape(-1, 14)
    return np.packbits(np.c_[frames[:, :1], frames[:, :1], frames]).view(">i2").astype(np.int16)


@pytest.mark.parametrize("suffix", ["wav", "aiff", "flac"])
@pytest.mark.parametrize("form", ["dts", "swapped", "14 bits", "spdif"])
def test_a_bitstream_that_passes_for_samples_is_decoded(tmp_path, suffix, form):
    if form == "spdif":
        words = np.fromfile(sounds.encode(tmp_path / "a", MUSIC, RATE, "ac3", "spdif", bit_rate=448_000), "<i2")
    else:
        path = dts(tmp_path, 1_234_800 if "14" in form else 1_411_200)
        words = np.fromfile(path, "<i2" if form == "swapped" else ">i2").astype(np.int16)
        words = in_14_bits(words) if "14" in form else words
    samples, recording = decoded(sounds.write(tmp_path / f"a.{suffix}", words.reshape(-1, 2), RATE).read_bytes())
    assert likeness(samples) > 0.95 and complaints(recording) == []
    assert recording.length == pytest.approx(len(MUSIC), abs=2000)


def test_samples_that_only_look_like_a_sync_word_stay_samples(tmp_path):
    samples = MUSIC.copy()
    samples[::512] = 0x1FFF, -0x1800
    assert np.array_equal(
        decoded(sounds.write(tmp_path / "a.wav", samples, RATE).read_bytes())[0], samples.mean(axis=1) / 32768
    )


@pytest.mark.parametrize(
    ("suffix", "defaults", "music_track"),
    [
        ("mp4", (1, 1), 0),
        ("mkv", (1, 1), 0),
        ("mkv", (0, 0), 0),
        ("ts", (0, 0), 0),
        ("mp4", (0, 1), 1),
        ("mkv", (0, 1), 1),
    ],
)
def test_of_equal_tracks_the_first_is_taken(tmp_path, suffix, defaults, music_track):
    noise = np.random.default_rng(0).integers(-9000, 9000, MUSIC.shape, np.int16)
    with av.open(str(tmp_path / f"a.{suffix}"), "w") as output:
        tracks = [output.add_stream("ac3", RATE, layout="stereo", bit_rate=rate) for rate in (192_000, 448_000)]
        for track, is_default in zip(tracks, defaults):
            track.disposition = av.stream.Disposition.default.value * is_default
        for number, track in enumerate(tracks):
            samples = MUSIC if number == music_track else noise
            frame = av.AudioFrame.from_ndarray(samples.reshape(1, -1), "s16", "stereo")
            frame.sample_rate, frame.pts = RATE, 0
            output.mux([*track.encode(frame), *track.encode(None)])
    assert likeness(decoded((tmp_path / f"a.{suffix}").read_bytes())[0]) > 0.95


def test_files_that_ffmpeg_reads_get_rows_in_a_folder(tmp_path):
    files = {"a.ts": "a.ts", "a.rm": "a.rm", "a.ec3": "a.eac3", "a.latm": "a.latm", "tta": "a.tta", "flv": "a.flv"}
    for name, kind in files.items():
        (tmp_path / name).write_bytes(content(kind))
    (tmp_path / "script.ts").write_text("G" * 999)
    (tmp_path / "notebook.rm").write_bytes(b"reMarkable .lines file, version=6" + bytes(999))
    rows = extract(tmp_path, duration=1).to_pylist()
    assert [(Path(row["path"]).name, row["asvd_nodes"]) for row in rows] == [(name, 100) for name in sorted(files)]


def test_a_stream_that_begins_in_mid_broadcast():
    data = bytearray(content("a.ts", 1))
    for packet in range(len(data) - 188 * 10, len(data), 188):
        if data[packet + 1] & 31 == 1:
            data[packet + 2] = 7  # Another packet identifier.
    assert len(decoded(data)[0]) > 0.7 * RATE
