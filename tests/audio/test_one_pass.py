"""A file is decoded once, whichever sets are asked for, and that changes no value."""

import numpy as np
import pytest

from asvd_gpu import describe, toolbox
from asvd_gpu.audio import excerpt, mixing
from asvd_gpu.audio.decoders.mp3 import huffman, low_band
from asvd_gpu.audio.recording import ArrayRecording, FileRecording
from asvd_gpu.backends.backend import Backend
from asvd_gpu.batch.rows.builder import RowBuilder
from asvd_gpu.batch.spec import ExtractionSpec
from asvd_gpu.features import resolve
from asvd_gpu.settings import Settings
from tests import sounds
from tests.audio.decoders.mp3 import writer
from tests.audio.decoders.mp3.test_low_band import lame, signal, song

LEVEL = toolbox.feature_set("level", {"rms": toolbox.rms})
CHANNELS = toolbox.feature_set("channels", {"rms": toolbox.rms}, mono=False)


@pytest.fixture
def decoded(monkeypatch):
    """How many samples the libraries and our MP3 reader have decoded."""
    counts = {"library": 0, "reader": 0}
    read, decode_lines = mixing.Mixer.read, huffman.decode_lines

    def counted_read(self, position, count):
        counts["library"] += count
        return read(self, position, count)

    def counted_lines(granules, *more):
        counts["reader"] += 576 * len(granules)
        return decode_lines(granules, *more)

    monkeypatch.setattr(mixing.Mixer, "read", counted_read)
    monkeypatch.setattr(huffman, "decode_lines", counted_lines)
    return counts


@pytest.mark.parametrize("is_short", [True, False])
def test_the_recommended_sets_decode_an_mp3_once(tmp_path, decoded, monkeypatch, is_short):
    monkeypatch.setattr(excerpt, "_SHORT_SECONDS", 99 if is_short else 1)
    pause = np.zeros((9000, 2))
    (tmp_path / "a.mp3").write_bytes(lame(samples := np.r_[pause, song(12), pause]))
    describe(tmp_path / "a.mp3", features="recommended,dfa")
    assert decoded["library"] == 0 and len(samples) < decoded["reader"] < 1.1 * len(samples)


@pytest.mark.parametrize("features", ["recommended", "all", ["timbre", LEVEL]], ids=["recommended", "all", "own"])
@pytest.mark.parametrize("rate", [22050, 37800, 48000])
def test_other_formats_are_decoded_once(tmp_path, decoded, rate, features):
    describe(sounds.write(tmp_path / "a.flac", song(4, rate=rate), rate), features=features)
    assert decoded == {"library": 4 * rate, "reader": 0}


@pytest.mark.parametrize("features", ["recommended", "all"])
@pytest.mark.parametrize("hop", [None, 17])
def test_pooled_windows_and_the_whole_recording_share_an_mp3s_decoding(tmp_path, decoded, features, hop):
    (tmp_path / "a.mp3").write_bytes(lame(samples := np.tile(song(9), (10, 1))))
    describe(tmp_path / "a.mp3", features=features, window=20, hop=hop, pool=True)
    assert len(samples) < decoded["reader"] < 1.1 * len(samples)
    assert decoded["library"] == (len(samples) if features == "all" else 0)


@pytest.mark.parametrize("options", [{"pool": True}, {"pool": True, "hop": 3.3}, {"hop": 3.3}], ids=str)
@pytest.mark.parametrize("features", ["recommended,quality", ["fingerprint", CHANNELS]], ids=["ours", "own"])
def test_windows_read_each_frame_once(monkeypatch, features, options):
    counts, read = [], ArrayRecording.read

    def counted(self, position, count):
        counts.append(count)
        return read(self, position, count)

    monkeypatch.setattr(ArrayRecording, "read", counted)
    samples = np.tile(song(9), (5, 1))
    spec = ExtractionSpec(resolve(features), Settings(window=8, **options))
    builder = RowBuilder(spec, Backend(spec.method), {})
    for row, excerpt_, sets in builder.begin(ArrayRecording(samples, 44100), {}, spec.sets):
        if excerpt_:
            builder.fill(row, excerpt_, sets)
        assert row["status"] == "ok" and not row["unfinished_sets"]
    assert len(samples) - 44100 < sum(counts) <= len(samples)


@pytest.mark.parametrize("rate", [32000, 44100, 48000])
@pytest.mark.parametrize("is_damaged", [False, True])
def test_one_pass_gives_the_samples_of_a_pass_for_each_rate(monkeypatch, rate, is_damaged):
    monkeypatch.setattr(low_band, "_PIECE_SECONDS", 1)
    frames = writer.stream(3, "mid-side", rate)
    middle = frames[:8] + b"\xff" * 2 + frames[10:] if is_damaged else frames
    content = writer.with_info_frame(frames * 4 + middle + frames, 360)
    together, *alone = (excerpt.select(FileRecording(sounds.Memory(content)), 0.0123, "all") for _ in range(5))
    together.load(rates := (11025, 22050, 44100), with_envelope=True)
    assert np.array_equal(together.full_band_envelope(), alone.pop().full_band_envelope())
    for each, own in zip(rates, alone):
        assert np.array_equal(signal(together, each), signal(own, each))
