"""The rows of an unfinished run, in a file that is only ever appended to.

A record is its length (8 bytes, little-endian), its CRC-32 (4 bytes) and its content. The first
holds JSON metadata, the second an Arrow schema, and each later one an Arrow record batch with all the
rows of some files. Whatever follows the last whole record is what a crash left, and is cut off.
"""

import json
import os
import struct
import time
import zlib
from pathlib import Path

import pyarrow as pa

from .schema import Metadata, checked_metadata

_HEADER = struct.Struct("<QI")
_SYNC_SECONDS = 2


class Journal:
    def __init__(self, path: Path) -> None:
        self._file = open(path, "a+b", buffering=0)  # noqa: SIM115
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
        self.metadata: Metadata | None = None
        if self.batch_count:
            self.metadata = checked_metadata(self._read(*self._records[0]), str(path.parent))
            self._schema = pa.ipc.read_schema(pa.py_buffer(self._read(*self._records[1])))

    @property
    def batch_count(self) -> int:
        return max(len(self._records) - 2, 0)

    def restart(self, metadata: Metadata, schema: pa.Schema) -> None:
        self._records, self._end = [], 0
        self.metadata, self._schema = metadata, schema
        self._append(json.dumps(metadata).encode())
        self._append(schema.serialize())

    def append(self, batch: pa.RecordBatch) -> None:
        self._append(batch.serialize())
        if time.monotonic() - self._synced > _SYNC_SECONDS:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def read(self, number: int, columns: list[str]) -> pa.Table:
        content = pa.py_buffer(self._read(*self._records[number + 2]))
        return pa.table(pa.ipc.read_record_batch(content, self._schema).select(columns))

    def close(self) -> None:
        self._file.close()

    def _read(self, start: int, length: int) -> bytes:
        return os.pread(self._file.fileno(), length, start)

    def _append(self, content: bytes | pa.Buffer) -> None:
        self._file.truncate(self._end)
        rest = memoryview(_HEADER.pack(len(content), zlib.crc32(content)) + bytes(content))
        while rest:
            rest = rest[self._file.write(rest) :]
        self._records.append((self._end + _HEADER.size, len(content)))
        self._end += _HEADER.size + len(content)
