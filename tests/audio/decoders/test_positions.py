"""Reading from an offset gives the samples that reading from the start reaches there."""

import io
import struct

import av
import numpy as np
import pytest
import soundfile

from asvd_gpu.audio.mixing import Mixer
from asvd_gpu.audio.recording import FileRecording
from tests import sounds
from tests.audio.samples import NAMES, RATE, STEREO, complaints, content, decoded, opened


def assert_seeks_exactly(data, tolerance=1e-5):
    whole, recording = decoded(data)
    random = np.random.default_rng(len(data))
    for position in [*random.integers(len(whole), size=6).tolist(), *range(len(whole) - 2000, 5 * RATE, -19000)]:
        part = Mixer(opened(data) if position % 2 else recording).read(position, 2000)
        assert np.abs(part - whole[position:][:2000]).max() <= tolerance, position
    assert complaints(recording) == []


@pytest.mark.parametrize("name", NAMES)
def test_an_offset_finds_its_sample(name):
    # An AAC decoder fills some bands with noise of its own, which goes on differently after a seek.
    assert_seeks_exactly(
        content(name), 0.03 if name in ("a.aac", "a.latm", "a.m4a") else 1e-4 if name == "a.mp2" else 1e-5
    )


def remuxed(data, container, shift=lambda number: 0):
    """The same packets in another container, with their timestamps moved."""
    file = io.BytesIO()
    with av.open(io.BytesIO(data)) as source, av.open(file, "w", container) as output:
        stream = output.add_stream_from_template(source.streams.audio[0])
        for number, packet in enumerate(packet for packet in source.demux(audio=0) if packet.size):
            packet.pts = packet.dts = packet.pts + shift(number)
            packet.stream = stream
            output.mux(packet)
    return file.getvalue()


def test_timestamps_that_were_once_rounded_to_milliseconds():
    assert_seeks_exactly(remuxed(content("a.flv"), "mp4"))


def test_mp3s_that_were_joined():
    assert_seeks_exactly(content("a.mp3", 2) + content("a.mp3", 8) + content("a.mp3", 1))


def test_flac_in_ogg_whose_pages_count_wrongly():
    data = remuxed(content("flac.oga"), "oga", lambda number: 4608 * (number > 30))
    assert np.array_equal(decoded(data)[0], decoded(content("a.flac"))[0])
    assert_seeks_exactly(data, 0)


@pytest.mark.parametrize(
    ("name", "shift"),
    [("a.ogg", 0), ("a.ogg", -3000), ("a.ogg", -37000), ("a.ogg", 70000), ("a.opus", 0), ("a.opus", 70000)],
)
def test_ogg_has_the_length_and_samples_that_libsndfile_gives(name, shift):
    data = remuxed(content(name), "ogg", lambda number: shift) if shift else content(name)
    # A later start changes no sample, but libsndfile seeks wrongly in Opus that has one.
    theirs = soundfile.read(io.BytesIO(data if name == "a.ogg" else content(name)), dtype="float32")[0].mean(axis=1)
    ours, recording = decoded(data)
    assert len(ours) == recording.length == len(theirs)
    assert np.std(ours - theirs) < theirs.std() * (1e-6 if name == "a.ogg" else 3e-3)


def with_original_rate(opus, rate):
    page = bytearray(opus[: opus.index(b"OggS", 4)])
    struct.pack_into("<I", page, page.index(b"OpusHead") + 12, rate)
    page[22:26], checksum = bytes(4), 0
    for byte in page:
        checksum ^= byte << 24
        for _ in range(8):
            checksum = checksum << 1 ^ (0x104C11DB7 if checksum >> 31 else 0)
    struct.pack_into("<I", page, 22, checksum)
    return page + opus[len(page) :]


@pytest.mark.parametrize(("original", "rate"), [(0, 48000), (44100, 48000), (16000, 16000)])
def test_the_rate_of_opus(original, rate):
    samples, recording = decoded(with_original_rate(content("a.opus", 2), original))
    assert (recording.rate, len(samples)) == (rate, 2 * rate)


def test_an_m4a_keeps_its_last_frame_whole_under_every_pyav():
    samples, recording = decoded(content("a.m4a"))
    assert len(samples) == recording.length == len(STEREO) + -len(STEREO) % 1024


@pytest.mark.parametrize("name", ["a.flac", "a.ogg", "a.opus", "a.wav"])
def test_a_confirmed_length_costs_no_pass_through_the_file(tmp_path, name):
    noise = np.random.default_rng(0).integers(-300, 300, (120 * 48000, 2), np.int16)
    codec = {"a.flac": "flac", "a.ogg": "vorbis", "a.opus": "libopus", "a.wav": "pcm_s16le"}[name]
    source = sounds.Memory(sounds.encode(tmp_path / name, noise, 48000, codec, bit_rate=256_000).read_bytes())
    recording = FileRecording(source)
    assert recording.length == pytest.approx(len(noise), abs=1024) and len(Mixer(recording).read(0, 48000))
    assert source.bytes_read < source.size / 2
