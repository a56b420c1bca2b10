"""Vorbis comments, in FLAC and in Ogg."""

from ...storage.source import ByteSource, Part
from ..formats.ogg import comment_packet
from .items import MAX_ITEMS, MAX_VALUE_BYTES, Items, utf8_or_legacy

_COMMENT_BLOCK = 4
_LAST_BLOCK = 0x80


def flac_items(audio: ByteSource) -> Items:
    position = 4
    for _ in range(MAX_ITEMS):
        if len(header := audio.read(position, 4)) < 4:
            return
        start = position + 4
        position = start + int.from_bytes(header[1:])
        if header[0] & ~_LAST_BLOCK == _COMMENT_BLOCK:
            yield from _comments(Part(audio, start, position))
        if header[0] & _LAST_BLOCK:
            return


def ogg_items(audio: ByteSource) -> Items | None:
    """An Ogg file's comments; None unless it is a single stream of Vorbis or Opus."""
    packet = comment_packet(audio)
    return None if packet is None else _comments(packet)


def _comments(packet: ByteSource) -> Items:
    """The items of a comment packet, which is only read forwards."""
    position = 8 + int.from_bytes(packet.read(0, 4), "little")  # After the encoder's name and the count.
    count = int.from_bytes(packet.read(position - 4, 4), "little")
    for _ in range(min(count, MAX_ITEMS)):
        if len(header := packet.read(position, 4)) < 4:
            return
        size = int.from_bytes(header, "little")
        name, _equals, value = packet.read(position + 4, min(size, MAX_VALUE_BYTES)).partition(b"=")
        yield name.decode("latin-1"), utf8_or_legacy(value)
        position += 4 + size
