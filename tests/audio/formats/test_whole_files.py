"""Tags, padding and placeholder sizes are no damage."""

import struct

import numpy as np
import pytest

from tests.audio.samples import NAMES, complaints, content, decoded

COVER = np.random.default_rng(0).bytes(150_000)
ID3V1 = b"TAG" + b"A title".ljust(125, b"\0")


def id3v2(body, footer=False):
    edge = bytes([4, 0, 16 * footer, *(len(body) >> shift & 127 for shift in (21, 14, 7, 0))])
    return b"ID3" + edge + body + (b"3DI" + edge) * footer


def ape(body):
    item = struct.pack("<II", len(body), 2) + b"Cover Art (Front)\0" + body
    return item.join(b"APETAGEX" + struct.pack("<4I8x", 2000, len(item) + 32, 1, flags << 29) for flags in (5, 4))


AROUND = {
    "ID3v1": (b"", ID3V1),
    "APE with a cover": (b"", ape(COVER) + ID3V1),
    "lyrics": (b"", b"LYRICSBEGININD0000210000021LYRICS200" + ID3V1),
    "ID3v2 at the end": (b"", id3v2(COVER, footer=True)),
    "two large ID3v2": (id3v2(COVER * 14) + id3v2(bytes(99)), b""),
    "zeros": (b"", bytes(3000)),
    "many zeros": (b"", bytes(200_000) + ID3V1),
}


@pytest.mark.parametrize("name", NAMES)
def test_what_is_put_around_a_file_changes_nothing(name):
    plain, recording = decoded(content(name))
    assert complaints(recording) == []
    for what, (before, after) in AROUND.items():
        if what == "many zeros" and name in ("a.wma", "a.rm"):  # FFmpeg then guesses their length from their size.
            continue
        samples, recording = decoded(before + content(name) + after)
        assert (what, complaints(recording), len(samples)) == (what, [], len(plain))
        # Before zeros, the last AC-3 frame is decoded at the second attempt, without the overlap of the one before.
        assert np.abs(samples - plain)[: -1536 if name.endswith("ac3") else None].max() < 1e-5, what


@pytest.mark.parametrize("size", [0, 2_000_000_000, 0x7F000008, 0x7FFFF000, 0x7FFFFFFF, 0xFFFFFFFF])
@pytest.mark.parametrize(("name", "mark", "order"), [("a.wav", b"data", "<I"), ("a.aiff", b"SSND", ">I")])
def test_a_writer_to_a_pipe_cannot_know_the_size(name, mark, order, size):
    data = bytearray(content(name))
    for position in (4, data.index(mark) + 4):
        struct.pack_into(order, data, position, size)
    samples, recording = decoded(data)
    assert complaints(recording) == [] and np.array_equal(samples, decoded(content(name))[0])


@pytest.mark.parametrize("name", ["a.wav", "24.wav", "float.wav"])
@pytest.mark.parametrize(
    "after",
    [
        b"LIST" + struct.pack("<I", 10**6) + bytes(range(99)) * 900,
        b"Mine" + struct.pack("<I", 90000) + b"\1\0\2" * 30000,
        COVER,
    ],
    ids=["a cut chunk", "an unknown chunk", "no chunk"],
)
def test_other_data_after_the_samples_is_not_taken_for_sound(name, after):
    samples, recording = decoded(content(name) + after)
    assert complaints(recording) == [] and np.array_equal(samples, decoded(content(name))[0])


def test_a_flac_file_whose_cue_sheet_has_only_a_lead_out():
    data = content("a.flac")
    samples, recording = decoded(data[:42] + b"\5" + (432).to_bytes(3) + bytes(395) + b"\1" + bytes(36) + data[42:])
    assert complaints(recording) == [] and np.array_equal(samples, decoded(data)[0])
