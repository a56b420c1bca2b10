"""The rows of an unfinished run, in files that are only ever appended to: one for each time it was started.

A record is its length (8 bytes, little-endian), its CRC-32 (4 bytes) and its content. The first
holds JSON metadata, the second an Arrow schema, and each later one an Arrow record batch with all the
rows of some files. Whatever follows the last whole record is what a crash left, and is ignored.
"""

import json
import os
import struct
import time
import zlib
from pathlib import Path

import pyarrow as pa

from ..errors import AsvdError
from ..system.descriptors import open_no_link, read_at
from ..system.files import printable
from .metadata import Metadata, checked_metadata

_HEADER = struct.Struct("<QI")
_SYNC_SECONDS = 2


class Journal:
    """One journal file, open for reading and appending."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._file = open(path, "a+b", buffering=0, opener=open_no_link)  # noqa: SIM115
        self._records: list[tuple[int, int]] = []
        self._end = 0
        self._synced = time.monotonic()
        size = os.fstat(self._file.fileno()).st_size
        while self._end + _HEADER.size <= size:
            length, checksum = _HEADER.unpack(self._read(self._end, _HEADER.size))
            start = self._end + _HEADER.size
            if not 0 < length <= size - start or zlib.crc32(self._read(start, length)) != checksum:
                break
            self._records.append((start, length))
            self._end = start + length

    @classmethod
    def create(cls, path: Path, metadata: Metadata, schema: pa.Schema) -> "Journal":
        journal = cls(path)
        journal._append(json.dumps(metadata).encode())
        journal._append(schema.serialize())
        return journal

    @property
    def batch_count(self) -> int:
        return max(len(self._records) - 2, 0)

    def header(self) -> tuple[Metadata, pa.Schema]:
        """The journal's metadata and schema. Call this before `read`."""
        name = printable(str(self.path))
        try:
            self._schema = pa.ipc.read_schema(pa.py_buffer(self._read(*self._records[1])))
        except (OSError, pa.ArrowException):
            raise AsvdError(f"{name} is damaged; pass --overwrite") from None
        return checked_metadata(self._read(*self._records[0]), name), self._schema

    def append(self, batch: pa.RecordBatch) -> None:
        self._append(batch.serialize())
        if time.monotonic() - self._synced > _SYNC_SECONDS:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def read(self, number: int, columns: list[str]) -> pa.Table:
        content = pa.py_buffer(self._read(*self._records[number + 2]))
        batch = pa.ipc.read_record_batch(content, self._schema).select(columns)
        batch.validate(full=True)  # Arrow trusts a batch's offsets, and would read outside it.
        return pa.table(batch)

    def close(self) -> None:
        self._file.close()

    def _read(self, start: int, length: int) -> bytes:
        return read_at(self._file.fileno(), start, length)

    def _append(self, content: bytes | pa.Buffer) -> None:
        self._file.truncate(self._end)
        rest = memoryview(_HEADER.pack(len(content), zlib.crc32(content)) + bytes(content))
        while rest:
            rest = rest[self._file.write(rest) :]
        self._records.append((self._end + _HEADER.size, len(content)))
        self._end += _HEADER.size + len(content)
