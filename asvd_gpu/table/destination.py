"""Where a table lives on disk: one writer at a time, and a replacement that can always be finished."""

import contextlib
import os
import re
import shutil
from collections.abc import Container, Iterable, Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import AsvdError, cause
from ..notices import warn
from ..system import paths
from ..system.files import printable, replace, sync
from ..system.locks import locked, remove_held
from ..system.paths import StrPath
from .reading import PUBLISHING, READY, WORK_FOLDER, parts_of

MAX_PARTS = 100_000


class Destination:
    """A file `x.parquet`, with unfinished work in `x.parquet.unfinished/`, or a dataset `x/`, with it
    in `x/_unfinished/`, where Parquet readers do not look."""

    def __init__(self, output: StrPath, stand_in: Path | None = None) -> None:
        """Checks the output's name. `stand_in` is where the work is done for an output that is not on a disk."""
        given = paths.given(output)
        self.name = printable(given)
        self.path = Path(os.path.realpath(stand_in or given))
        self.identity = paths.real(self.path)
        suffix = Path(given).suffix.lower()
        self.is_dataset = given.endswith("/") or self.path.is_dir() or not suffix
        if not given or not (self.is_dataset or suffix == ".parquet"):
            raise AsvdError(
                f"cannot write to {self.name!r}: name a .parquet file, or a folder ending in /. "
                "`asvd export` turns a table into CSV or ARFF"
            )
        if self.path.exists() and not (self.path.is_dir() if self.is_dataset else self.path.is_file()):
            raise AsvdError(f"{self.name} exists and is not a {'folder' if self.is_dataset else 'regular file'}")
        self.work = work_folder(self.path, self.is_dataset)
        self._new = self.work / "new"
        self._lock: contextlib.ExitStack | None = None

    def exists(self) -> bool:
        return self.path.exists() or self.work.exists()

    def lock(self) -> None:
        """Takes the output's lock, and finishes any replacement that was interrupted."""
        while self._lock is None:
            self.work.mkdir(parents=True, exist_ok=True)
            with contextlib.suppress(FileNotFoundError):  # Another run has just finished and cleaned up.
                self._try_lock()
        self._check_storage()
        if (ready := self.work / READY).exists():  # In format 1 the last part moved last, and told how many there are.
            staged = parts_of(ready)
            self._move_in(ready, range(part_number(staged[-1]) + 1) if staged else None)
            ready.rmdir()
        self._finish_publishing()
        shutil.rmtree(self._new, ignore_errors=True)

    def release(self) -> None:
        if self._lock is None:
            return
        with self._lock as lock:
            self._lock = None
            if any((self.work / mark).exists() for mark in (PUBLISHING, READY)):
                return
            shutil.rmtree(self._new, ignore_errors=True)
            if not self.journals():
                with contextlib.suppress(OSError):
                    remove_held(self.work / "lock", lock.close)
                    self.work.rmdir()

    def parts(self) -> list[Path]:
        return parts_of(self.path) if self.path.exists() else []

    def journals(self) -> list[Path]:
        """The journals' paths, from the oldest."""
        found = (path for path in self.work.iterdir() if re.fullmatch(r"journal(-\d{1,9})?", path.name))
        return sorted(found, key=lambda path: (len(path.name), path.name))

    def next_journal(self) -> Path:
        last = self.journals()[-1:]
        return self.work / (f"journal-{int(last[0].name[8:] or 1) + 1}" if last else "journal")

    def keep_journal(self, path: Path) -> None:
        """Makes what was appended to a journal last. On a disk there is nothing to do."""

    def remove_journal(self, path: Path) -> None:
        path.unlink(missing_ok=True)

    def holds_other_files(self) -> bool:
        return self.is_dataset and any(path != self.work and path.name[0] != "." for path in self.path.iterdir())

    def stage(self, number: int, schema: pa.Schema, groups: Iterator[pa.Table]) -> None:
        """Write a part where no reader sees it yet."""
        self._new.mkdir(exist_ok=True)
        path = self._new / _part_name(number)
        distinct = ("path", "file_digest", "fingerprint_code", "fingerprint_digest")
        repetitive = [field.name for field in schema if field.type == pa.string() and field.name not in distinct]
        with (
            open(path, "wb") as file,
            pq.ParquetWriter(file, schema, compression="zstd", use_dictionary=repetitive) as writer,
        ):
            for group in groups:
                writer.write_table(group)
        sync(path)

    def publish(self, numbers: Iterable[int]) -> None:
        """Make the table consist of these parts, staged or already in place, and drop the journals."""
        self._new.mkdir(exist_ok=True)
        plan = self._new / PUBLISHING
        plan.write_text(" ".join(map(str, numbers)))
        sync(plan)
        sync(self._new)
        replace(plan, self.work / PUBLISHING)
        sync(self.work)
        self._finish_publishing()

    def _finish_publishing(self) -> None:
        """Moves the staged parts in, as the stored plan says. This is safe to repeat after a crash."""
        if not (plan := self.work / PUBLISHING).exists():
            return
        if not re.fullmatch(rb"\d{1,5}( \d{1,5})*", numbers := plan.read_bytes()):
            raise AsvdError(f"{printable(str(plan))} is damaged; remove it and pass --overwrite")
        self._move_in(self._new, set(map(int, numbers.split())))
        plan.unlink()

    def _move_in(self, folder: Path, numbers: Container[int] | None) -> None:
        if folder.is_symlink():
            raise AsvdError(f"{printable(str(folder))} is a link, which no run of ours makes; remove it")
        for old in self.parts() if self.is_dataset else ():
            if numbers is not None and part_number(old) not in numbers:
                old.unlink()
        for part in parts_of(folder) if folder.is_dir() else ():
            replace(part, self.path / part.name if self.is_dataset else self.path)
        sync(self.work.parent)
        for journal in self.journals():  # The oldest first: without the later ones its rows would be stale.
            self.remove_journal(journal)

    def _try_lock(self) -> None:
        stack = contextlib.ExitStack()
        try:
            has_locks = stack.enter_context(locked(self.work / "lock", wait=False))
        except BlockingIOError:
            raise AsvdError(f"another run is writing {self.name}; wait for it or choose another output") from None
        if not has_locks:
            warn(f"The storage of {self.name} has no locks, so nothing stops two runs from writing it at once.")
        self._lock = stack

    def _check_storage(self) -> None:
        """Tries appending and renaming now, so that a storage without them fails before all the work."""
        first = self.work / "trial"
        second = self.work / "trial-2"
        try:
            for path in (first, second):
                path.unlink(missing_ok=True)
                with open(path, "a+b", buffering=0) as file:
                    file.truncate(0)
                    file.write(b"?")
            replace(first, second)
        except OSError as error:
            raise AsvdError(
                f"cannot write {self.name}: its storage must let files be appended to and renamed ({cause(error)}); "
                "write to a local disk and copy the table"
            ) from None
        finally:
            for path in (first, second):
                with contextlib.suppress(OSError):
                    path.unlink()


def work_folder(table: Path, is_dataset: bool) -> Path:
    """Where a table's unfinished work lies."""
    return table / WORK_FOLDER if is_dataset else Path(f"{table}.unfinished")


def part_number(path: Path) -> int:
    return int(path.name[5:10])


def _part_name(number: int) -> str:
    return f"part-{number:05}.parquet"
