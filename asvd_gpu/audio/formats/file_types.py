"""Tells audio from other files, by name or by first bytes."""

import os
import re

from ...errors import AudioError, ErrorCode
from ...storage.source import ByteSource

# Others, such as .ts and .rm, name other kinds of file too, and are told by their content.
AUDIO_SUFFIXES = frozenset(
    """.3g2 .3gp .aac .ac3 .adts .aif .aifc .aiff .alac .amr .ape .asf .au .avi .bwf .caf .dff .dsf .dts .dtshd
    .eac3 .ec3 .flac .flv .latm .loas .m2a .m2ts .m4a .m4b .m4p .m4r .m4v .mka .mkv .mlp .mov .mp1 .mp2 .mp3 .mp4
    .mpc .mpeg .mpg .mpga .mts .oga .ogg .ogv .opus .rf64 .rmvb .shn .snd .sph .spx .tak .thd .tta .vob .voc .w64
    .wav .wave .weba .webm .wma .wmv .wv""".split()  # noqa: SIM905
)
_COMPANION_SUFFIXES = frozenset(
    """.bmp .bz2 .cls .csv .cue .db .gif .gz .htm .html .ini .jpeg .jpg .json .jsonl .log .lrc .m3u .m3u8 .md .md5 .mf
    .mid .nfo .npy .npz .parquet .pdf .pls .png .sfv .tar .tgz .tsv .txt .webp .xlsx .xml .xspf .xz .zip""".split()  # noqa: SIM905
)
HEAD_BYTES = 400
_AUDIO_START = re.compile(
    rb"(RIF[FX]|RF64)....(WAVE|AVI )|FORM....AIF|fLaC|OggS|ID3[\x02-\x04]|\.snd|caff|wvpk|MAC \x96|"
    rb"....ftyp(M4[ABV]|mp4|iso|qt|3gp|dash)|\x1aE\xdf\xa3|0&\xb2u\x8ef|\xff[\xe2\xe3\xf1\xf2\xf3\xf9\xfa\xfb]|"
    rb"\.RMF|\.ra\xfd|FLV\x01|TTA1|tBaK|MPCK|#!AMR|DSD \x1c|FRM8|NIST_1A|riff\.\x91|Creative Voice|\0\0\x01\xba|"
    rb"\x7f\xfe\x80\x01|....\xf8\x72\x6f[\xba\xbb]|(....)?\x47[\0-\x1f\x40-\x5f].[\x10-\x3f].{184}(....)?\x47.{187}(....)?\x47",
    re.DOTALL,
)
_PLAYLIST_START = re.compile(r"#EXTM3U|ffconcat|\[playlist\]|\[reference\]|<asx|<MPD|^v=0", re.IGNORECASE)
_LOSSLESS = ("pcm_", "dsd_", "flac", "alac", "wavpack", "ape", "tta", "tak", "shorten", "mlp", "truehd", "wmalossless")
_LOSSY_PCM = ("pcm_mulaw", "pcm_alaw")


def has_audio_suffix(name: str) -> bool:
    return name[name.rfind(".") :].lower() in AUDIO_SUFFIXES


def may_be_audio(name: str) -> bool:
    return os.path.splitext(name)[1].lower() not in _COMPANION_SUFFIXES


def starts_like_audio(head: bytes) -> bool:
    """Whether a file with these first HEAD_BYTES is audio."""
    return bool(_AUDIO_START.match(head))


def is_audio(path: str) -> bool:
    """Whether a file that was met in a folder is audio: by its extension, or by its content if that is unknown."""
    if has_audio_suffix(path):
        return True
    if not may_be_audio(path) or not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as file:
            return starts_like_audio(file.read(HEAD_BYTES))
    except OSError:
        return False


def not_audio_because(head: bytes) -> str | None:
    """What a file that starts with `head` is instead of audio, where that is plain to see."""
    if _AUDIO_START.match(head):
        return None
    if head.startswith(b"version https://git-lfs"):
        return "the file is a Git LFS pointer, not audio; run `git lfs pull`"
    if head.startswith((b"\xff\xd8\xff", b"\x89PNG", b"GIF8")):
        return "the file is an image, not audio"
    text = head.decode("utf-16" if head.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8", "replace")
    if re.search(r"[\x00-\x08\x0e-\x1a]", text) or text.count("\ufffd") > len(text) / 8:
        return None
    if _PLAYLIST_START.search(text):
        return "the file is a playlist or a reference to other files, not audio"
    return "the file holds text, not audio"


def unreadable(audio: ByteSource, detail: str) -> AudioError:
    """The error for a file that FFmpeg has refused with the words `detail`. Its tags are left out of `audio`."""
    head = audio.read(0, 2048)
    if head[4:8] == b"ftyp" and _lacks_index(audio):
        return AudioError("the file is incomplete: its index is missing, as after an interrupted download or recording")
    if _AUDIO_START.match(head):
        return AudioError(f"the audio is damaged, cut short or in an unsupported encoding ({detail})")
    return AudioError("the file is not audio in any known format", ErrorCode.NOT_AUDIO)


def _lacks_index(mp4: ByteSource) -> bool:
    position = 0
    for _ in range(1000):
        box = mp4.read(position, 16)
        size = int.from_bytes(box[8:16] if box.startswith(b"\0\0\0\1") else box[:4])
        if box[4:8] in (b"moov", b"meta") or size < 8:  # A picture in this container has only the second.
            return size < 8 or position + size > mp4.size
        position += size
    return False


def is_lossless(codec: str) -> bool:
    """Whether the codec with this name in FFmpeg keeps every sample."""
    return codec.startswith(_LOSSLESS) and codec not in _LOSSY_PCM
