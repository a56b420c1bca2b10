"""Files that hold more or less than their headers say."""

import re
import struct

import numpy as np
import pytest

from asvd_gpu import AsvdError
from asvd_gpu.audio.formats.chunks import find_samples
from tests import sounds
from tests.asvd_only import describe
from tests.audio.formats.test_whole_files import COVER, id3v2
from tests.audio.samples import RATE, SECONDS, STEREO, complaints, content, decoded, opened, rate_of


@pytest.mark.parametrize(
    "name",
    [
        "a.wav",
        "24.wav",
        "float.wav",
        "adpcm.wav",
        "big.wav",
        "rf64.wav",
        "a.w64",
        "a.aiff",
        "little.aiff",
        "a.au",
        "a.caf",
    ],
)
def test_a_header_that_was_last_written_after_two_seconds(name):
    start = find_samples(sounds.Memory(content(name))).start
    samples, recording = decoded(content(name, 2)[:start] + content(name)[start:])
    assert complaints(recording) == ["understated"]
    assert np.allclose(samples, decoded(content(name))[0], rtol=0, atol=0.002 if "adpcm" in name else 0)


@pytest.mark.parametrize(("name", "width"), [("a.wav", 4), ("24.wav", 6)])
@pytest.mark.parametrize("after", [b"", b"LIST\4\0\0\0INFO"])
def test_a_size_that_has_wrapped_past_32_bits(tmp_path, name, width, after):
    data, size = bytearray(content(name)), 25200 * RATE * width
    start = data.index(b"data") + 8
    struct.pack_into("<I", data, start - 4, size % 2**32)
    with open(tmp_path / name, "wb") as file:
        file.write(data)
        file.truncate(start + size)
        file.seek(start + size - RATE * width)
        file.write(data[start:][: RATE * width] + after)
    row = describe(tmp_path / name, offset=25199)
    assert row["duration_s"] == 25200 and "understates" in row["warnings"][0]
    assert row["asvd_edges"] == describe(STEREO, RATE, duration=1)["asvd_edges"]


@pytest.mark.parametrize("name", ["a.ogg", "a.opus", "flac.oga", "a.flac", "a.mp3", "low.mp3", "a.aac", "a.ac3"])
@pytest.mark.parametrize("lengths", [(4, 9), (9, 4), (7, 7), (1, 9, 1)])
def test_files_that_were_joined(name, lengths):
    samples, recording = decoded(b"".join(content(name, seconds) for seconds in lengths))
    assert [len(samples), recording.length] == pytest.approx([sum(lengths) * rate_of(name)] * 2, abs=8000)
    assert complaints(recording) == []


def pitch(samples, rate):
    return np.abs(np.fft.rfft(samples)).argmax() * rate / len(samples)


@pytest.mark.parametrize(
    ("suffix", "codec"),
    [("mp3", "libmp3lame"), ("aac", "aac"), ("ac3", "ac3"), ("flac", "flac"), ("oga", "flac"), ("ogg", "vorbis")],
)
@pytest.mark.parametrize("rates", [(32000, 44100), (44100, 32000), (48000, 32000, 48000)])
def test_the_sample_rate_changes(tmp_path, suffix, codec, rates):
    parts = []
    for number, rate in enumerate(rates):
        tone = (sounds.tone(500 + 200 * number, 5, rate=rate)[:, None] * [9000, 9000]).astype(np.int16)
        parts.append(sounds.encode(tmp_path / f"a.{suffix}", tone, rate, codec).read_bytes())
    samples, recording = decoded(b"".join(parts))
    assert recording.rate == max(rates) and complaints(recording) == []
    assert len(samples) / recording.rate == pytest.approx(5 * len(rates), abs=0.25)
    for number in range(len(rates)):
        second = samples[(5 * number + 2) * recording.rate :][: recording.rate]
        assert pitch(second, recording.rate) == 500 + 200 * number
        assert second.std() == pytest.approx(9000 / 32768 / 2**0.5, rel=0.1)


@pytest.mark.parametrize(
    "name",
    [
        "a.flac",
        "a.ogg",
        "a.opus",
        "flac.oga",
        "a.mp3",
        "low.mp3",
        "a.aac",
        "a.m4a",
        "alac.m4a",
        "a.ac3",
        "a.wv",
        "flac.mka",
        "a.webm",
        "a.ts",
    ],
)
@pytest.mark.parametrize("share", [0.01, 0.1])
def test_a_gap_is_reported(name, share):
    data = bytearray(content(name))
    start, count = len(data) // 3, round(share * len(data))
    data[start : start + count] = bytes(count)
    assert complaints(decoded(data)[1]) == ["damaged"]


def test_an_ogg_file_goes_on_after_a_large_gap():
    data = content("a.ogg")
    samples, recording = decoded(data[:50000] + bytes(300_000) + data[60000:])
    assert complaints(recording) == ["damaged"] and np.array_equal(samples[-RATE:], decoded(data)[0][-RATE:])


def test_a_gap_in_opus_of_a_low_rate():
    data = bytearray(content("a.opus", rate=16000))
    data[len(data) // 3 : len(data) // 3 + 500] = bytes(500)
    recording = opened(data)
    assert sum(map(len, recording.read(0, 8 * 16000))) and complaints(recording) == ["damaged"]


def test_opus_of_a_low_rate_keeps_its_pitch_where_its_timestamps_waver():
    """As they do in what FFmpeg converts from Vorbis. libsndfile then gives up, and FFmpeg decodes at 48 kHz."""
    whole = content("a.opus", rate=16000)
    data, starts = bytearray(whole), [found.start() for found in re.finditer(b"OggS", whole)]
    page = memoryview(data)[starts[5] : starts[6]]
    page[6:14], page[22:26], check = struct.pack("<q", struct.unpack_from("<q", page, 6)[0] - 278), bytes(4), 0
    for byte in page:
        check ^= byte << 24
        for _ in range(8):
            check = check << 1 ^ (0x104C11DB7 if check >> 31 else 0)
    page[22:26] = struct.pack("<I", check)
    (samples, recording), expected = decoded(data), decoded(whole)[0]
    assert recording.rate == 16000 and not complaints(recording) and len(samples) == len(expected)
    assert np.corrcoef(samples, expected)[0, 1] > 0.98


def test_a_short_gap_in_an_mp3_is_reported_without_reading_to_the_end(tmp_path):
    data = bytearray(content("a.mp3"))
    data[30000:30600] = bytes(600)
    (tmp_path / "a.mp3").write_bytes(data)
    assert "damaged" in describe(tmp_path / "a.mp3", duration=5)["warnings"][0]
    assert describe(tmp_path / "a.mp3", duration=1.5)["warnings"] == []


def with_vbri(mp3):
    first = mp3.index(b"\xff\xfb")
    frames = mp3[mp3.index(b"\xff\xfb", first + 200) :]
    count = mp3[mp3.index(b"Info") + 8 :][:4]
    return (b"\xff\xfb\x90\0" + bytes(32) + b"VBRI\0\1\0\0\0\0" + (417 + len(frames)).to_bytes(4) + count).ljust(
        417, b"\0"
    ) + frames


@pytest.mark.parametrize("whole", [lambda mp3: id3v2(COVER * 2) + mp3, with_vbri], ids=["a cover", "VBRI"])
def test_a_cut_mp3_is_truncated(whole):
    data = whole(content("a.mp3"))
    assert complaints(decoded(data)[1]) == []
    samples, recording = decoded(data[:-40000])
    assert complaints(recording) == ["truncated"] and len(samples) / RATE == pytest.approx(SECONDS - 2.5, abs=0.1)


@pytest.mark.parametrize("name", ["a.mp3", "a.flac", "a.ogg"])
def test_a_download_whose_end_is_still_zeros_is_truncated(name):
    data = content(name)
    assert "truncated" in complaints(decoded(data[: len(data) // 2].ljust(len(data), b"\0"))[1])


def test_an_mp3_whose_header_counts_too_few_frames():
    data = bytearray(content("a.mp3"))
    struct.pack_into(">I", data, data.index(b"Info") + 8, 100)
    assert opened(data).length / RATE == pytest.approx(SECONDS, abs=0.1)


def test_a_voc_file_of_many_blocks():
    assert np.array_equal(decoded(content("a.voc"))[0], decoded(content("a.wav"))[0])


def test_files_that_hold_no_sound_say_what_they_lack(tmp_path):
    mp3 = content("a.mp3")
    for data, words in [
        (id3v2(COVER), "tags but no audio"),
        (id3v2(COVER)[:999], "tags but no audio"),
        (mp3[: mp3.index(b"\xff\xfb", mp3.index(b"Info"))], "tags but no audio"),
        (content("a.m4a")[:20000], "incomplete: its index is missing"),
        (content("a.m4a")[:-1500], "incomplete: its index is missing"),
    ]:
        (tmp_path / "a.mp3").write_bytes(data)
        with pytest.raises(AsvdError, match=words):
            describe(tmp_path / "a.mp3")
