"""The files whose audio is exactly the same, which needs no fingerprint."""

import collections
import filecmp
import hashlib
from collections.abc import Iterator

from ...collection.files import WHOLLY_DIGESTED
from ...system.addresses import is_url
from ...system.files import true_name
from .files import FingerprintedFiles


def identical_files(files: FingerprintedFiles) -> Iterator[list[int]]:
    """Groups of files with equal fingerprints, samples or bytes. A file may be in two of them."""
    alike: dict[tuple, list[int]] = collections.defaultdict(list)
    sample_digests = files.texts("fingerprint_digest")
    file_digests = files.texts("file_digest")
    for file in range(len(files)):
        if files.sound_frames[file]:
            alike["fingerprint", hashlib.blake2b(files.prints.at(file).data, digest_size=16).digest()].append(file)
        elif files.is_readable[file]:
            if sample_digests[file] and files.is_whole[file] and files.row_counts[file] == 1:
                alike["samples", sample_digests[file]].append(file)
            if file_digests[file] and not is_url(files.paths[file]):  # A server's version may be just a time.
                alike["bytes", file_digests[file], sample_digests[file]].append(file)
    for key, group in alike.items():
        first = group[0]
        # The digest of a large file has only a part of it, in which stems that are mostly silent can agree.
        is_doubtful = key[0] == "bytes" and not (files.sizes[first] <= WHOLLY_DIGESTED or files.is_whole[first])
        for confirmed in _with_equal_bytes(files, group) if is_doubtful else [group]:
            if len(confirmed) > 1:
                yield confirmed


def _with_equal_bytes(files: FingerprintedFiles, candidates: list[int]) -> list[list[int]]:
    """The candidates in groups, by reading those that are on a disk."""
    groups: list[list[int]] = []
    for file in candidates:
        if group := next((each for each in groups if _are_equal(files.paths[each[0]], files.paths[file])), None):
            group.append(file)
        else:
            groups.append([file])
    return groups


def _are_equal(path: str, other: str) -> bool:
    try:
        return filecmp.cmp(true_name(path), true_name(other), shallow=False)
    except (OSError, ValueError):
        return False
