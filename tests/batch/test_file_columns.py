"""The columns `file_codec`, `file_bit_rate` and `error_code`."""

import io
import zipfile

import av
import mutagen.flac
import pytest

from asvd_gpu import describe, extract
from asvd_gpu.errors import ErrorCode
from tests import sounds
from tests.audio import samples
from tests.conftest import ROOT


@pytest.mark.parametrize("name", samples.NAMES)
def test_the_codec_and_the_bit_rate_are_those_of_ffmpegs_packets(name):
    recording = samples.opened(samples.content(name))
    with av.open(io.BytesIO(samples.content(name))) as container:
        codec = container.streams.audio[0].codec_context.codec.canonical_name
        bits = 8 * sum(packet.size for packet in container.demux(audio=0))
    assert recording.codec == ("pcm_s16be" if name == "big.wav" else codec)  # FFmpeg misreads that one.
    assert recording.bit_rate == pytest.approx(bits * recording.rate / recording.length, rel=0.05)


def test_a_constant_rate_is_exact_and_a_cover_does_not_count(tmp_path):
    assert [samples.opened(samples.content(name)).bit_rate for name in ("a.mp3", "a.wav")] == [128_000, 1_411_200]
    (path := tmp_path / "a.flac").write_bytes(samples.content("a.flac"))
    before, tags, cover = describe(path), mutagen.flac.FLAC(path), mutagen.flac.Picture()
    cover.data, cover.mime = bytes(500_000), "image/png"
    tags.add_picture(cover)
    tags.save()
    assert describe(path)["file_bit_rate"] == before["file_bit_rate"] and before["file_codec"] == "flac"


def test_error_rows_have_a_code(tmp_path):
    contents = {"empty": b"", "not_audio": b"Dear all,\n" * 50, "damaged": samples.content("a.m4a")[:5000]}
    for code, content in contents.items():
        (tmp_path / f"{code}.m4a").write_bytes(content)
    sounds.write(tmp_path / "bad_excerpt.wav", sounds.music(0.5))
    sounds.write(tmp_path / "good.wav", sounds.music(2))
    (tmp_path / "cut.zip").write_bytes(b"PK\3\4" + bytes(99))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("other.wav", b"")
    expected = {f"{code}.m4a": code for code in contents} | {"bad_excerpt.wav": "bad_excerpt", "good.wav": None}
    expected |= {"gone.wav": "not_found", "a.zip::gone.wav": "not_found", "cut.zip": "damaged"}
    table = extract([f"{tmp_path}/{name}" for name in expected], offset=1)
    assert table["error_code"].to_pylist() == list(expected.values())


def test_the_manual_has_every_code():
    page = (ROOT / "docs" / "messages.md").read_text()
    assert not [code for code in ErrorCode if f"| `{code}` |" not in page]
