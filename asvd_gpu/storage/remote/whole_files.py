"""The latest files that had to be fetched whole, because their server gives no ranges of them."""

import threading

_MAX_BYTES = 1 << 27


class WholeFiles:
    """A small cache of the files that had to be fetched whole."""

    def __init__(self) -> None:
        self._files: dict[str, tuple[str, bytes]] = {}
        self._lock = threading.Lock()

    def get(self, url: str, validator: str) -> bytes | None:
        """The content, if it is held in the version that `validator` names, or that names none."""
        held_validator, content = self._files.get(url, ("", None))
        return content if validator in ("", held_validator) else None

    def put(self, url: str, validator: str, content: bytes) -> None:
        with self._lock:
            while sum(len(each) for _, each in self._files.values()) > _MAX_BYTES:
                del self._files[next(iter(self._files))]
            self._files[url] = validator, content

    def forget(self, url: str) -> None:
        with self._lock:
            self._files.pop(url, None)
