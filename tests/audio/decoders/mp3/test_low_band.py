"""The low-band reader against the whole band from libsndfile or FFmpeg, mixed and resampled with soxr."""

import io
import re
import tracemalloc

import av
import numpy as np
import pytest
import soundfile
import soxr

from asvd_gpu.audio.decoders.mp3 import low_band
from asvd_gpu.audio.decoders.mp3.frames import parse_header
from asvd_gpu.audio.decoders.mp3.side_info import UnsupportedFrames
from asvd_gpu.audio.excerpt import Excerpt, select
from asvd_gpu.audio.recording import ArrayRecording, FileRecording
from tests import sounds
from tests.asvd_only import describe, extract
from tests.audio.decoders.mp3 import writer

RATE = 44100


def song(seconds, seed=0, rate=RATE):
    """Notes, with bursts of noise that call for short blocks; the channels are alike for a while, and then not."""
    left, right = (sounds.music(seconds, seed + side, rate) for side in (0, 100))
    times = np.arange(len(left)) / rate
    left += sounds.noise(seconds, seed, rate) * (times % 0.37 < 0.004) * 3
    return np.column_stack([left, np.where(times % 2 < 1, 0.9 * left, right)]) * 0.6


def lame(samples, rate=RATE, header=True, **options):
    file, layout = io.BytesIO(), "mono" if samples.shape[1] == 1 else "stereo"
    with av.open(file, "w", "mp3", container_options={"write_xing": str(int(header))}) as output:
        stream = output.add_stream("libmp3lame", rate, {"b": "128k", "compression_level": "7"} | options, layout=layout)
        frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(samples.T, np.float32), "fltp", layout)
        frame.sample_rate, frame.pts = rate, 0
        output.mux([*stream.encode(frame), *stream.encode(None)])
    return file.getvalue()


def by_libsndfile(content):
    return soundfile.read(io.BytesIO(content), dtype="float32", always_2d=True)[0].mean(axis=1, dtype=float)


def by_ffmpeg(content):
    with av.open(io.BytesIO(content), "r", "mp3") as file:
        return np.concatenate([frame.to_ndarray().mean(axis=0, dtype=float) for frame in file.decode(audio=0)])


class Unaided(FileRecording):
    """Fails if a library is asked for samples."""

    def read(self, position, count):
        pytest.fail(f"{count} samples from {position} were left to a library")


def signal(excerpt, rate):
    return np.concatenate(list(excerpt.blocks(rate)))


def assert_same(excerpt, whole, decibels=-110):
    for rate in (11025, 22050):
        ours = signal(excerpt, rate)
        theirs = soxr.resample(whole[excerpt.start :][: excerpt.length].astype(np.float32), excerpt.rate, rate)
        assert len(ours) == len(theirs)
        error, level = ours - theirs, np.sqrt(np.mean(theirs**2))
        for part in (error, error[:110], error[-110:]):
            assert np.sqrt(np.mean(part**2)) < level * 10 ** ((decibels + 15 * (part is not error)) / 20)


def assert_same_edges(path, whole, **options):
    assert describe(path, **options)["asvd_edges"] == describe(whole, RATE, **options)["asvd_edges"]


@pytest.mark.parametrize("rate", [44100, 48000, 32000])
@pytest.mark.parametrize(
    ("channels", "options"),
    [
        (1, {"b": "64k"}),
        (2, {}),
        (2, {"b": "320k", "joint_stereo": "0"}),
        (2, {"b": "32k"}),
        (2, {"b": "160k", "abr": "1", "reservoir": "0"}),
        (2, {"flags": "+qscale", "global_quality": "236"}),
    ],
)
def test_what_lame_writes_from_any_offset(rate, channels, options):
    content = lame(song(4, rate=rate)[:, :channels], rate, **options)
    recording, whole = Unaided(sounds.Memory(content)), by_libsndfile(content)
    assert recording.length == len(whole) == 4 * rate
    starts = np.random.default_rng(rate).integers(2 * rate, size=2).tolist()
    for start, length in [(0, 4 * rate), (3 * rate - 7, rate + 7), *((start, rate + start // 2) for start in starts)]:
        assert_same(Excerpt(recording, start, length, 1), whole, -100)


@pytest.mark.parametrize("mode", writer.MODES)
@pytest.mark.parametrize("rate", [44100, 48000, 32000])
def test_all_that_the_standard_allows(mode, rate):
    frames = writer.stream(rate + len(mode), mode, rate, checksums=rate == 48000)
    content = writer.with_info_frame(frames, 60)
    assert_same(select(Unaided(sounds.Memory(content)), 0, "all"), by_libsndfile(content), -105)
    assert_same(select(Unaided(sounds.Memory(frames)), 0.1, "all"), by_ffmpeg(frames), -105)


@pytest.mark.parametrize("rate", [44100, 48000, 32000])
def test_the_envelope_includes_the_treble(monkeypatch, rate):
    """Bursts of noise, half of whose power lies above the low band."""
    monkeypatch.setattr(low_band, "_PIECE_SECONDS", 2)
    bursts = sounds.noise(5.5, 0, rate) * (0.1 + np.sin(np.arange(round(5.5 * rate)) * 40 / rate) ** 8)
    content = lame(np.c_[bursts, bursts], rate, b="320k")
    ours = select(Unaided(sounds.Memory(content)), 0.0123, "all").full_band_envelope()
    whole = by_libsndfile(content)[round(0.0123 * rate) :]
    ratios = ours / whole[: 548 * rate // 100].reshape(548, -1).std(axis=1, ddof=1)
    assert ratios.mean() == pytest.approx(1, abs=0.005) and ratios.std() < 0.02


def runs_of_equal_channels(content):
    position, runs = 0, []
    while (frame := parse_header(content[position:])) and position + frame[1] <= len(content):
        if not runs or runs[-1][0] != frame[0]:
            runs.append((frame[0], []))
        runs[-1][1].append(content[position : position + frame[1]])
        position += frame[1]
    return [frames for _, frames in runs]


@pytest.mark.parametrize("name", ["compl", "he_32khz", "he_mode", "si", "si_block", "si_huff"])
def test_the_conformance_streams(data, name):
    path = data.parent / "mp3" / "streams" / f"l3-{name}.mp3"
    if not path.exists():
        pytest.skip("the conformance streams are not in mp3/streams beside ASVD_TEST_DATA")
    frames = max(runs_of_equal_channels(path.read_bytes()), key=len)
    content = writer.with_info_frame(b"".join(frames), len(frames), 0, 0)
    recording, whole = FileRecording(sounds.Memory(content)), by_libsndfile(content)
    reader, read = low_band.LowBand(recording.mp3, 0, len(whole)), []
    for first in range(0, len(whole) - 4608, 4608):
        try:
            ours = low_band._decode(reader.plan(recording.rate, first, first + 4608))  # The full band.
        except UnsupportedFrames:
            read.append(False)
        else:
            assert np.abs(ours - whole[first : first + 4608]).max() < 2e-6 * max(np.abs(whole).max(), 1)
            read.append(True)
    assert np.mean(read) > 0.6
    assert_same(select(recording, 0, "all"), whole, -90)


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_digital_silence_keeps_its_edges(tmp_path, header, seed):
    silences = [np.zeros((count, 2)) for count in np.random.default_rng(seed).integers(3000, 60000, size=3)]
    content = lame(np.concatenate([silences[0], song(4, seed), silences[1], song(1), silences[2]]), header=header)
    (tmp_path / "a.mp3").write_bytes(content)
    for options in ({}, {"duration": 3}, {"offset": 2}):
        assert_same_edges(tmp_path / "a.mp3", (by_libsndfile if header else by_ffmpeg)(content), **options)


def test_mono_with_many_pauses_keeps_its_edges(tmp_path):
    gate = np.arange(12 * RATE) / RATE % 1.37 < 0.6
    (tmp_path / "a.mp3").write_bytes(content := lame(song(12)[:, :1] * gate[:, None]))
    assert_same_edges(tmp_path / "a.mp3", by_libsndfile(content))


@pytest.mark.parametrize("position", [9000, 20000, 31000])
def test_frames_whose_data_was_cut_off_are_silent(position):
    content = lame(song(5), header=False)
    cut = content[content.index(b"\xff\xfb\x92", position) :]
    assert cut[4], "the first frame's data starts in the frame before"
    ours = signal(select(Unaided(sounds.Memory(cut)), 0, "all"), 22050)
    uncut = soxr.resample(by_ffmpeg(content), RATE, 22050)[-len(ours) :]
    assert np.abs(ours[:400]).max() < 1e-6
    assert ours[4000:] == pytest.approx(uncut[4000:], abs=1e-5)


def test_a_stream_that_was_cut_at_both_ends(tmp_path):
    """Its first frames lack their data, and its last is a stump."""
    content = lame(song(5), header=False)
    content = content[content.index(b"\xff\xfb\x92", 9000) : -2200]
    assert content[4]
    whole, recording = by_ffmpeg(content), FileRecording(sounds.Memory(content))
    assert recording.mp3.ends_in_cut_frame and recording.length == len(whole)
    assert_same(select(recording, 0, "all"), whole, -100)


def test_pieces_join_without_a_seam_and_memory_stays_bounded(monkeypatch):
    monkeypatch.setattr(low_band, "_PIECE_SECONDS", 1)
    frames = writer.stream(0, "mid-side")
    content = writer.with_info_frame(frames * 4, 240)
    assert_same(select(Unaided(sounds.Memory(content)), 0, "all"), by_libsndfile(content), -105)
    monkeypatch.setattr(low_band, "_PIECE_SECONDS", 10)
    monkeypatch.setattr("asvd_gpu.audio.excerpt._KEEP_LOW_RATES_SECONDS", 400)
    excerpt = select(Unaided(sounds.Memory(frames * 400)), 0, "all")
    tracemalloc.start()
    count = sum(map(len, excerpt.blocks(11025)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 400 * 60 * 1152 // 4 and peak < 4 * count / 5


def test_an_excerpt_reads_little_more_than_its_own_frames():
    source = sounds.Memory(writer.with_info_frame(writer.stream(0) * 100, 6000))
    signal(select(Unaided(source), 0, 10), 11025)
    assert source.bytes_read < source.size / 4


def test_a_forbidden_field_in_a_later_piece_hands_the_rest_to_the_library(monkeypatch):
    monkeypatch.setattr(low_band, "_PIECE_SECONDS", 1)
    frames = writer.stream(1)
    content = writer.with_info_frame(frames * 4 + frames[:8] + b"\xff" * 2 + frames[10:] + frames, 360)
    excerpt = select(FileRecording(sounds.Memory(content)), 0, "all")
    assert_same(excerpt, by_libsndfile(content), -105)
    theirs = signal(select(ArrayRecording(by_libsndfile(content), RATE), 0, "all"), 11025)
    ours = signal(excerpt, 11025)
    assert np.array_equal(ours[-11025:], theirs[-11025:]) and not np.array_equal(ours[:11025], theirs[:11025])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("polarity", [1, -1])
def test_only_channels_in_opposite_phase_are_suspected_of_cancelling(seed, polarity):
    """At a low bit rate, LAME gives the weaker of mid and side a high gain, and takes it back in the scale factors."""
    left, other = (sounds.music(3, seed + side, RATE) for side in (0, 100))
    samples = 0.5 * np.column_stack([left, polarity * (0.7 * left + 0.3 * other)])
    excerpt = select(FileRecording(sounds.Memory(lame(samples, b="96k", compression_level="5"))), 0, "all")
    stretch = excerpt.untried_low_band().plan(11025, 0, 3 * 11025)
    assert low_band.channels_may_cancel(stretch) == (polarity < 0)


def test_silence_cancelling_channels_and_treble_are_judged_on_the_full_band(tmp_path):
    left, path = song(3)[:, :1], tmp_path / "a.mp3"
    for samples, words in [(0 * left, "silent"), (left * [1, -1], "channels cancel")]:
        path.write_bytes(lame(samples))
        assert words in describe(path)["warnings"][0]
    whistle = sounds.tone(9000, 3, rate=RATE)[:, None] * np.hanning(3 * RATE)[:, None] / 2
    path.write_bytes(lame(whistle))
    assert describe(path)["warnings"] == []
    assert_same_edges(path, by_libsndfile(path.read_bytes()))


def test_a_sets_values_do_not_depend_on_the_other_sets(tmp_path):
    (tmp_path / "a.mp3").write_bytes(lame(np.r_[np.zeros((9000, 2)), song(5)]))
    names = ["asvd", "dfa", "spectral", "tonal"]
    together = describe(tmp_path / "a.mp3", features=names)
    for name in names:
        alone = describe(tmp_path / "a.mp3", features=name)
        assert alone == {column: together[column] for column in alone} | {"warnings": alone["warnings"]}


def test_windows_are_the_rows_of_their_offsets(tmp_path):
    (tmp_path / "a.mp3").write_bytes(lame(song(7)))
    whole, rows = by_libsndfile((tmp_path / "a.mp3").read_bytes()), extract(tmp_path, window=2.2).to_pylist()
    assert [row["asvd_nodes"] for row in rows] == [220, 220, 220, 40]
    for row in rows:
        assert row["asvd_edges"] == describe(whole, RATE, offset=row["start_s"], duration=2.2)["asvd_edges"]


def test_real_songs_keep_their_edges(data, tmp_path):
    differences = []
    for path in sorted((data / "songs").iterdir()):
        (tmp_path / "a.mp3").write_bytes(content := lame(soundfile.read(path, 40 * RATE)[0]))
        whole = by_libsndfile(content)
        for offset in range(10):
            ours, theirs = (
                describe(*each, offset=offset)["asvd_edges"] for each in ([tmp_path / "a.mp3"], [whole, RATE])
            )
            differences.append(abs(ours / theirs - 1))
    assert np.mean(np.equal(differences, 0)) >= 0.95 and max(differences) < 0.001


def with_changed_side_info(count):
    """Copies of an MP3, each with one byte of its side information set at random."""
    random, content = np.random.default_rng(0), lame(song(2))
    starts = [
        match.start() for match in re.finditer(rb"\xff\xfb", content) if parse_header(content[match.start() :][:4])
    ]
    for start in random.choice(starts[10:60], count):
        place = start + 4 + random.integers(32)
        yield content[:place] + random.bytes(1) + content[place + 1 :]


def test_a_changed_byte_of_side_information_gives_the_librarys_samples():
    for content in with_changed_side_info(150):
        ours, library = FileRecording(sounds.Memory(content)), FileRecording(sounds.Memory(content))
        library.mp3 = None
        found, expected = (np.concatenate(list(select(each, 0, 30).blocks(11025))) for each in (ours, library))
        assert np.abs(found - expected).max() <= 0.03 * np.abs(expected).max()
