"""Whether a file that cannot be found is really gone."""

import contextlib
import os


class Absences:
    """Tells a file that was deleted from one whose storage is away. It looks at each folder once."""

    def __init__(self) -> None:
        self._is_living: dict[str, bool] = {}

    def is_deleted(self, path: str) -> bool:
        """It does not exist, although its folder does and has other entries. For a link, the target's counts."""
        try:
            os.stat(path)
        except (FileNotFoundError, NotADirectoryError):
            folder = os.path.dirname(os.path.realpath(path) if os.path.islink(path) else path)
            if folder not in self._is_living:
                self._is_living[folder] = _has_entries(folder)
            return self._is_living[folder]
        except (OSError, ValueError):
            pass
        return False


def _has_entries(folder: str) -> bool:
    """A mount point may hold hidden files of its own, such as .DS_Store."""
    with contextlib.suppress(OSError), os.scandir(folder) as entries:
        return any(not entry.name.startswith(".") or not entry.name[1:2].isalpha() for entry in entries)
    return False
