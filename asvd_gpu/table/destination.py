"""Where a table lives on disk: one writer at a time, and a finished table replaced whole."""

import contextlib
import fcntl
import itertools
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import AsvdError
from ..system.files import StrPath, printable, sync
from .schema import parts_of

GROUPS_PER_PART = 16


class Destination:
    """A file `x.parquet`, with unfinished work in `x.parquet.unfinished/`, or a dataset `x/`, with it
    in `x/_unfinished/`, where Parquet readers do not look."""

    def __init__(self, output: StrPath) -> None:
        given = os.path.expanduser(output)
        self.name = printable(given)
        self.path = Path(os.path.realpath(given))
        suffix = Path(given).suffix.lower()
        self.is_dataset = given.endswith("/") or self.path.is_dir() or not suffix
        if not given or not (self.is_dataset or suffix == ".parquet"):
            raise AsvdError(
                f"cannot write to {self.name!r}: name a .parquet file, or a folder ending in /. "
                "`asvd export` turns a table into CSV or ARFF"
            )
        if self.path.exists() and not (self.path.is_dir() if self.is_dataset else self.path.is_file()):
            raise AsvdError(f"{self.name} exists and is not a {'folder' if self.is_dataset else 'regular file'}")
        self.work = self.path / "_unfinished" if self.is_dataset else Path(f"{self.path}.unfinished")
        self._lock: int | None = None

    def lock(self) -> None:
        while self._lock is None:
            self.work.mkdir(parents=True, exist_ok=True)
            with contextlib.suppress(FileNotFoundError):  # Another run has just finished and cleaned up.
                self._try_lock()
        self._move_ready_parts()

    def release(self, keep_work: bool) -> None:
        if self._lock is None:
            return
        if not (keep_work or (self.work / "ready").exists()):
            (self.work / "journal").unlink(missing_ok=True)
            (self.work / "lock").unlink(missing_ok=True)
            shutil.rmtree(self.work / "new", ignore_errors=True)
            with contextlib.suppress(OSError):
                self.work.rmdir()
        os.close(self._lock)
        self._lock = None

    def parts(self) -> list[Path]:
        return parts_of(self.path) if self.path.exists() else []

    def holds_other_files(self) -> bool:
        return self.is_dataset and any(path != self.work and path.name[0] != "." for path in self.path.iterdir())

    def replace(self, schema: pa.Schema, groups: Iterator[pa.Table]) -> None:
        new = self.work / "new"
        shutil.rmtree(new, ignore_errors=True)
        new.mkdir()
        try:
            for number, first in enumerate(groups):
                rest = itertools.islice(groups, GROUPS_PER_PART - 1) if self.is_dataset else groups
                _write_part(new / f"part-{number:05}.parquet", schema, itertools.chain([first], rest))
        except BaseException:
            shutil.rmtree(new, ignore_errors=True)
            raise
        new.rename(self.work / "ready")
        self._move_ready_parts()

    def _move_ready_parts(self) -> None:
        """Safe to repeat after a crash: the last part moves last, and until then tells how many there are."""
        ready = self.work / "ready"
        if not ready.exists():
            return
        if parts := parts_of(ready):
            for old in self.parts() if self.is_dataset else ():
                if old.name > parts[-1].name:
                    old.unlink()
            for part in parts:
                part.replace(self.path / part.name if self.is_dataset else self.path)
            sync(self.work.parent)
        (self.work / "journal").unlink(missing_ok=True)
        ready.rmdir()

    def _try_lock(self) -> None:
        with contextlib.ExitStack() as stack:
            descriptor = os.open(self.work / "lock", os.O_RDWR | os.O_CREAT, 0o666)
            stack.callback(os.close, descriptor)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise AsvdError(f"another run is writing {self.name}; wait for it or choose another output") from None
            if os.path.samestat(os.fstat(descriptor), os.stat(self.work / "lock")):
                self._lock = descriptor
                stack.pop_all()


def _write_part(path: Path, schema: pa.Schema, groups: Iterator[pa.Table]) -> None:
    repetitive = [field.name for field in schema if field.type == pa.string() and field.name != "path"]
    with (
        open(path, "wb") as file,
        pq.ParquetWriter(file, schema, compression="zstd", use_dictionary=repetitive) as writer,
    ):
        for group in groups:
            writer.write_table(group)
    sync(path)
