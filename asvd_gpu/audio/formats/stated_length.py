"""The length of a file as its container gives it."""

from typing import NamedTuple


class StatedLength(NamedTuple):
    """What a file's headers and last bytes say of its length, before anything is decoded."""

    length: int | None = None
    """In samples, where the file's own structure bears it out."""
    rate: int = 0
    """The rate at which `length` is counted, if the decoder's may be a multiple of it."""
    at_least: int = 0
    """The samples that a header promises, unchecked."""
    is_cut: bool = False
    is_chained: bool = False
    """Several streams follow each other, whose timestamps each start anew."""
    links: tuple[int, ...] = ()
    """Where each later stream starts, if it has headers of its own."""
    has_break: bool = False
    """Something lies between the frames, so timestamps may count one that is not decoded."""
    runs_past_header: bool = False
    """The sound goes on after the end that the header gives."""
