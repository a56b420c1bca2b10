"""A table in a bucket. The run works on a copy in a temporary folder, and repeats each step there with whole objects.

A journal becomes one object for each time that it grows. A bucket has no locks, and a lost machine could not give one
back, so the newest run takes the table over by writing its name to `lock`; any other stops when it sees that.
"""

import contextlib
import itertools
import re
import shutil
import tempfile
import uuid
from collections.abc import Callable, Container, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from ..errors import AsvdError
from ..storage import remote
from ..storage.opening import location_of_object, open_whole
from ..storage.source import as_file
from ..system.addresses import is_on_web, is_url, origin
from ..system.files import printable
from ..system.paths import StrPath
from .destination import Destination, part_number
from .reading import PART_NAME, PUBLISHING, parts_of

_JOURNAL_OBJECT = re.compile(r"(journal-(\d{9})-[0-9a-f]{32})-(\d{15})")
_AT_ONCE = 8


def destination_of(output: StrPath) -> Destination:
    return BucketDestination(output) if isinstance(output, str) and is_url(output) else Destination(output)


class BucketDestination(Destination):
    """A `Destination` whose every step is repeated in a bucket."""

    def __init__(self, url: str) -> None:
        if is_on_web(url):
            raise AsvdError(f"cannot write to {printable(url)}: a table goes to a disk, to s3:// or to gs://")
        self._url = url.rstrip("/")
        self._run = uuid.uuid4().hex
        self._folder = Path(tempfile.gettempdir(), f"asvd-{self._run}")
        super().__init__(f"{url}/" if self._url == origin(url) else url, self._folder / "table")
        self.identity = self._url
        self._journal_objects: dict[Path, list[str]] = {}
        """The objects of each journal."""
        self._saved_bytes = self._last_journal = 0
        self._is_ours = self._has_others = False

    def exists(self) -> bool:
        with contextlib.suppress(remote.RemoteError):
            return bool(self._published() or self._in_work())
        return False

    def has_journals(self) -> bool:
        """Whether a run has left rows in the bucket that are not in the table yet."""
        return any(_JOURNAL_OBJECT.fullmatch(_name(each)) for each in self._in_work())

    def lock(self) -> None:
        """Take the table in the bucket for this run, and download its parts and the work of an interrupted run."""
        self._folder.mkdir(0o700)
        remote.write(self._url_of(self.work / "lock"), self._run.encode())
        self._is_ours = True
        work = self._in_work()
        published = self._published()
        parts = [each for each in published if not self.is_dataset or PART_NAME.fullmatch(_name(each))]
        self._has_others = any(_name(each)[0] != "." for each in published if each not in parts)
        staged = [
            each
            for each in work
            if each.url == self._url_of(self._new / _name(each)) and PART_NAME.fullmatch(_name(each))
        ]
        if not (plan := [each for each in work if each.url == self._url_of(self.work / PUBLISHING)]):
            _for_each(remote.remove, [each.url for each in staged])
        self._new.mkdir(parents=True)
        _for_each(self._download, [*parts, *(staged + plan if plan else ())])
        self._download_journals([each for each in work if _JOURNAL_OBJECT.fullmatch(_name(each))])
        super().lock()

    def release(self) -> None:
        super().release()
        shutil.rmtree(self._folder, ignore_errors=True)
        with contextlib.suppress(AsvdError):
            if self._is_ours:
                self._check_lock()
                remote.remove(self._url_of(self.work / "lock"))

    def holds_other_files(self) -> bool:
        return self._has_others

    def keep_journal(self, path: Path) -> None:
        with open(path, "rb") as file:
            file.seek(self._saved_bytes)
            content = file.read()
        url = self._url_of(self.work / f"journal-{self._last_journal + 1:09}-{self._run}-{self._saved_bytes:015}")
        self._write(url, content)
        self._journal_objects.setdefault(path, []).append(url)
        self._saved_bytes += len(content)

    def remove_journal(self, path: Path) -> None:
        """Removes a journal's objects, the first one first. Without that, the others count for nothing."""
        objects = self._journal_objects.pop(path, [])
        for urls in filter(None, (objects[:1], objects[1:])):
            self._check_lock()
            _for_each(remote.remove, urls)
        super().remove_journal(path)

    def publish(self, numbers: Iterable[int]) -> None:
        wanted = list(numbers)
        staged = parts_of(self._new) if self._new.exists() else []
        if staged or self._journal_objects or len(wanted) != len(self.parts()):
            for part in staged:
                self._write(self._url_of(part), part.read_bytes())
            self._write(self._url_of(self.work / PUBLISHING), " ".join(map(str, wanted)).encode())
            super().publish(wanted)

    def _move_in(self, folder: Path, numbers: Container[int] | None) -> None:
        staged = parts_of(folder)
        for part in staged:
            self._write(self._url_of(self.path / part.name if self.is_dataset else self.path), part.read_bytes())
        self._check_lock()
        for old in self.parts() if self.is_dataset else ():
            if numbers is not None and part_number(old) not in numbers:
                remote.remove(self._url_of(old))
        super()._move_in(folder, numbers)
        self._check_lock()
        remote.remove(self._url_of(self.work / PUBLISHING))
        _for_each(remote.remove, list(map(self._url_of, staged)))

    def _write(self, url: str, content: bytes) -> None:
        self._check_lock()
        remote.write(url, content)

    def _check_lock(self) -> None:
        try:
            is_ours = remote.read(self._url_of(self.work / "lock"), 0, len(self._run)) == self._run.encode()
        except remote.RemoteError as error:
            if not error.is_missing:
                raise
            is_ours = False
        if not is_ours:
            raise AsvdError(f"another run has taken over {self.name}, and goes on from what this one has saved")

    def _published(self) -> list[remote.ObjectInfo]:
        if not self.is_dataset:
            return [each for each in remote.listing(self._url, is_deep=False) if each.url == self._url]
        ours = f"{self._url}/", f"{self._url_of(self.work)}/"
        return [each for each in remote.listing(ours[0], is_deep=False) if each.url not in ours]

    def _in_work(self) -> list[remote.ObjectInfo]:
        return list(remote.listing(f"{self._url_of(self.work)}/"))

    def _download(self, info: remote.ObjectInfo) -> None:
        path = f"{self.path}{info.url[len(self._url) :]}"
        with open_whole(info.url, location_of_object(info)) as (file, _), open(path, "wb") as copy:
            shutil.copyfileobj(as_file(file), copy, 1 << 25)

    def _download_journals(self, objects: list[remote.ObjectInfo]) -> None:
        """Joins each journal's objects into a local file, as far as they follow one another."""
        for name, own in itertools.groupby(sorted(objects), lambda each: _name(each).rpartition("-")[0]):
            infos = list(own)
            self._last_journal = int(name.split("-")[1])
            starts = itertools.accumulate((each.size for each in infos), initial=0)
            in_line = itertools.takewhile(lambda pair: int(pair[0].url[-15:]) == pair[1], zip(infos, starts))
            self._journal_objects[path := self.next_journal()] = [each.url for each in infos]
            with open(path, "wb") as file, ThreadPoolExecutor(_AT_ONCE) as threads:
                file.writelines(
                    threads.map(lambda pair: remote.read(pair[0].url, 0, pair[0].size, pair[0].validator), in_line)
                )

    def _url_of(self, path: Path) -> str:
        return self._url + str(path)[len(str(self.path)) :]


def _name(info: remote.ObjectInfo) -> str:
    return info.url.rstrip("/").rpartition("/")[2]


def _for_each(function: Callable[[Any], None], items: list) -> None:
    with ThreadPoolExecutor(_AT_ONCE) as threads:
        list(threads.map(function, items))
