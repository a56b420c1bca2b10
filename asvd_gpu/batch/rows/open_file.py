"""A file whose rows are being made."""

import contextlib
from typing import Any

from ...audio.decoders.guard import decoding
from ...audio.recording import ArrayRecording, Recording, open_recording
from ...audio.tags import read_tags
from ...collection.files import Samples, Source
from ...errors import Unreachable
from ...features.base import FeatureSet
from ...storage.opening import open_file
from ...system.addresses import is_url
from ...system.files import printable
from ...table import Row
from ..tasks import FileResult, error_rows
from .values import code_of, explain


class OpenFile:
    """One input with its result so far. It stays open while a GPU has excerpts that may have to be read after all."""

    def __init__(self, source: Source) -> None:
        self._source = source._replace(content=None)
        self._resources = contextlib.ExitStack()
        self.result = FileResult([])
        self.about: Row = {"path": printable(source.path)}
        """The cells that all its rows have."""
        if is_url(source.path):
            self.about["file_needs_secret"] = self.about["path"] not in (source.path, source.path.partition("#")[0])
        self.sets: list[FeatureSet] = []
        """Those that are computed for it."""

    def open(self, content: Any, encoding: str) -> Recording:
        """Opens the file and fills `about`. `content` is the source's, and `encoding` that of old tags."""
        source = self._source
        with decoding:
            # The stamp is taken before any reading, so that a change meanwhile shows in the next run.
            self.about["file_size"], self.about["file_modified_ns"] = source.stamp() or (None, None)
            if isinstance(content, Samples):
                self.about |= {"file_digest": source.listed_digest(), "file_has_tags": False}
                return ArrayRecording(*content)
            file = self._resources.enter_context(open_file(source.path, source.location, content))
            self.about |= {"file_digest": source.digest_from(file), **read_tags(file, encoding)}
        recording = self._resources.enter_context(open_recording(file))
        self.about |= recording.encoding_cells()
        return recording

    def close(self) -> None:
        """Closes the file. If a read from a server has failed, only now does that show, and it fails the file."""
        try:
            with contextlib.suppress(OSError):  # All has been read.
                self._resources.close()
        except Unreachable as error:
            self.fail(error)

    def fail(self, error: Exception) -> None:
        """Replaces all the file's rows with error rows, and closes it."""
        rows = error_rows(self._source, explain(error), code_of(error), self.about)
        self.result = FileResult(rows, is_unreachable=isinstance(error, Unreachable | OSError))
        self.close()
