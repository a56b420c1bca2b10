"""One of several shares of the inputs, so that machines can work apart."""

from __future__ import annotations

import hashlib
import re
import unicodedata
from typing import Any, NamedTuple

from ..errors import AsvdError
from ..system.addresses import MEMBER
from ..system.files import printable

MAX_SHARDS = 1_000_000


class Shard(NamedTuple):
    """The share with this `number`, from 0, of `total` shares."""

    number: int
    total: int

    @classmethod
    def parse(cls, given: Any) -> Shard:
        """The shard of a text such as "0/8", or of a pair of numbers. Raises AsvdError for anything else."""
        text = "/".join(map(str, given)) if isinstance(given, tuple | list) else str(given)
        parts = re.fullmatch(r"\s*([0-9]{1,9})\s*/\s*([0-9]{1,9})\s*", text)
        if not parts or not int(parts[1]) < int(parts[2]) <= MAX_SHARDS:
            raise AsvdError(f"the shard must be I/N with I from 0 to N-1, such as 0/8 or 7/8; not {given!r}")
        return cls(int(parts[1]), int(parts[2]))

    def __str__(self) -> str:
        return f"{self.number}/{self.total}"

    def has(self, path: str, base: str) -> bool:
        """Whether a file belongs to this share. `base` is the folder that the input names or lies in.

        Only the path below that counts, so the share depends neither on other files nor on where the folder is mounted.
        Tables are updated by their shard, so this must never change.
        """
        name, folder = (f"{printable(each).replace(MEMBER, '/').rstrip('/')}/" for each in (path, base))
        key = unicodedata.normalize("NFC", name.removeprefix(folder))
        return int.from_bytes(hashlib.blake2b(key.encode(), digest_size=8).digest()) % self.total == self.number
