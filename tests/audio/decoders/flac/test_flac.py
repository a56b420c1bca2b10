"""Our FLAC decoder, against the libraries and against what was encoded."""

import io
import shutil
import subprocess
import zipfile

import av
import numpy as np
import pytest
import soundfile
from hypothesis import example, given, settings
from hypothesis import strategies as st

from asvd_gpu import describe, extract
from asvd_gpu.audio.decoders.flac.headers import crc16, read_stream_info
from asvd_gpu.audio.mixing import Mixer
from asvd_gpu.audio.recording import ArrayRecording
from tests import sounds
from tests.audio import samples
from tests.audio.decoders.flac import writer
from tests.audio.decoders.flac.fuzz import is_ours
from tests.audio.decoders.fuzzing import run_fuzzer

RATE = 8000


def signal(seed, bits, channels, length):
    """Music, with stretches of silence, of full-scale noise, and of samples whose lowest bits are 0."""
    random, top = np.random.default_rng(seed), 1 << bits - 1
    left, other = (sounds.music(length / RATE, seed + each, RATE) for each in range(2))
    values = np.rint(top * np.c_[left, left + other * random.choice([0, 0.05, 1])][:, :channels])
    first, second, third = np.array_split(values, 8)[1:6:2]
    first[:], second[:], third[:] = 0, random.integers(-top, top, second.shape), third // 16 * 16
    values = values.clip(-top, top - 1).astype(np.int32)
    return values.astype(np.int16) if bits == 16 else values << 8


def assert_we_decode(content, expected, seed=0):
    """As a whole and from random places, as frames and mixed."""
    recording, random = samples.opened(content), np.random.default_rng(seed)
    places = [(0, len(expected)), *np.sort(random.integers(len(expected), size=(4, 2))).tolist()]
    for start, end in places:
        found = np.concatenate(list(recording.read(start, end + 1 - start)))
        assert found.dtype == expected.dtype and np.array_equal(found, expected[start : end + 1])
        if len(expected) > 2:
            mixers = Mixer(recording), Mixer(ArrayRecording(expected, RATE))
            assert np.array_equal(*(each.read(start, end - start) for each in mixers))
            assert np.array_equal(*(np.concatenate([expected[:0], *each._probes.values()]) for each in mixers))
    assert is_ours(recording) and recording.length == len(expected) and not samples.complaints(recording)


SIGNALS = st.builds(signal, st.integers(0, 99), st.sampled_from([16, 24]), st.integers(1, 2), st.integers(17, 60_000))


@settings(max_examples=60)
@given(
    SIGNALS,
    st.fixed_dictionaries(
        {
            "compression_level": st.integers(0, 12),
            "min_partition_order": st.just(0),
            "max_partition_order": st.integers(0, 8),
        },
        optional={
            "frame_size": st.sampled_from([16, 192, 577, 1152, 4096, 4608, 16384, 65535]),
            "lpc_coeff_precision": st.integers(2, 15),
            "ch_mode": st.sampled_from(["indep", "left_side", "right_side", "mid_side"]),
        },
    ),
    st.sampled_from([8000, 11025, 44100, 96000, 352800]),
)
def test_ffmpegs_settings(values, options, rate):
    layout, kind = ("mono", "stereo")[values.shape[1] - 1], f"s{8 * values.itemsize}"
    with av.open(content := io.BytesIO(), "w", "flac") as output:
        stream = output.add_stream(
            "flac", rate, {key: str(each) for key, each in options.items()}, layout=layout, format=kind
        )
        frame = av.AudioFrame.from_ndarray(values.reshape(1, -1), kind, layout)
        frame.sample_rate, frame.pts = rate, 0
        output.mux([*stream.encode(frame), *stream.encode(None)])
    assert_we_decode(content.getvalue(), values)


@pytest.mark.skipif(not shutil.which("flac"), reason="needs the program flac")
@settings(max_examples=60)
@example(signal(0, 24, 2, 38357), 0, ["-b65535"])  # One frame of over 64 kB, whose size the header leaves open.
@given(
    SIGNALS,
    st.integers(0, 8),
    st.lists(
        st.sampled_from(
            ["-b16", "-b1000", "-b65535", "-l0", "-l12", "-q5", "-r15", "-M", "--no-mid-side", "-b4096 -l32"]
        ),
        max_size=2,
    ),
)
def test_libflacs_settings(values, level, options):
    soundfile.write(wav := io.BytesIO(), values, RATE, "PCM_16" if values.itemsize == 2 else "PCM_24", format="WAV")
    flags = " ".join(options).split() + ["-l15"] * ("-b16" in options)
    done = subprocess.run(
        ["flac", f"-{level}", "--lax", "-c", *flags, "-"], input=wav.getvalue(), capture_output=True, check=True
    )
    assert_we_decode(done.stdout, values)


@pytest.mark.parametrize("seed", range(40))
def test_every_choice_that_the_standard_allows(seed):
    head, frames, values = writer.stream(seed, 6000)
    content = head + b"".join(frames)
    assert np.array_equal(soundfile.read(io.BytesIO(content), dtype=values.dtype.name, always_2d=True)[0], values)
    assert_we_decode(content, values, seed)


@given(st.binary(max_size=100), st.integers(0, 20))
def test_the_checksum(data, start):
    start = min(start, len(data))
    assert crc16(np.frombuffer(data, np.uint8), start, len(data)) == writer.crc(data[start:], 0x18005, 16)


def test_real_files(data):
    taken = 0
    for path in data.rglob("*.flac"):
        recording = samples.opened(content := path.read_bytes())
        if is_ours(recording) and not samples.decoded(content)[1].damaged:
            kind = "int16" if soundfile.info(path).subtype == "PCM_16" else "int32"
            assert_we_decode(content, soundfile.read(path, dtype=kind, always_2d=True)[0])
            taken += 1
    assert taken >= 100


def test_a_seek_reads_little_even_where_the_bit_rate_is_uneven():
    values = np.r_[np.zeros((600 * RATE, 2), np.int16), np.tile(samples.STEREO, (6, 1))]
    soundfile.write(content := io.BytesIO(), values, RATE, format="FLAC")
    for position in (300 * RATE, 601 * RATE, len(values) - 5000):
        recording = samples.opened(content.getvalue())
        before = recording.source.bytes_read
        assert np.array_equal(next(recording.read(position, 999)), values[position:][:999]) and is_ours(recording)
        assert recording.source.bytes_read - before < recording.source.size / 15


@pytest.mark.parametrize("options", [{}, {"offset": 4}, {"offset": 1, "duration": 2}, {"window": 1.5}])
@pytest.mark.parametrize("share", [0.002, 0.2, 0.5, 0.655, 0.998])
def test_a_damaged_file_has_the_librarys_rows(tmp_path, monkeypatch, share, options):
    content = bytearray(samples.content("a.flac"))
    content[int(share * len(content))] ^= 4
    (path := tmp_path / "a.flac").write_bytes(content)

    def rows():
        return describe(path, features="asvd,quality", **options | {"pool": "window" in options})

    ours = rows()
    monkeypatch.setattr("asvd_gpu.audio.decoders.choice.read_stream_info", lambda audio: None)
    assert ours == rows() and (options or "damaged" in ours["warnings"][0] or share > 0.99)


@pytest.mark.parametrize(("subtype", "channels"), [("PCM_S8", 2), ("PCM_16", 3)])
def test_other_kinds_go_to_the_library(subtype, channels):
    soundfile.write(content := io.BytesIO(), np.tile(sounds.music()[:, None], channels), RATE, subtype, format="FLAC")
    mono, recording = samples.decoded(content.getvalue())
    assert not is_ours(recording) and mono == pytest.approx(sounds.music(), abs=0.01)


def test_archives_and_buckets_give_the_same_row(tmp_path, s3):
    (path := tmp_path / "a.flac").write_bytes(samples.content("a.flac"))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(path, "a.flac")
    table = extract([path, tmp_path / "a.zip", s3.put("a.flac", path.read_bytes())], offset=6)
    assert (
        table["asvd_modularity"].to_pylist()
        == [describe(samples.STEREO, samples.RATE, offset=6)["asvd_modularity"]] * 3
    )


@pytest.mark.slow
def test_no_damage_leads_outside_an_array_or_to_other_samples(tmp_path):
    by_us, by_library, _ = run_fuzzer("flac", 1500, tmp_path)
    assert by_us > 150 and by_library > 150


def test_metadata_that_reaches_past_the_end_is_the_librarys_to_judge():
    head, frames, _ = writer.stream(0)
    content = head[:4] + b"\0" + head[5:] + b"\x81\xff\xff\xff" + b"".join(frames)
    assert read_stream_info(sounds.Memory(content)) is None
