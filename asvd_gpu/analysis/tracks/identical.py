"""The files that seem to be exactly the same, which needs no fingerprint."""

import collections
import hashlib

from ...system.addresses import is_url
from .files import FingerprintedFiles


def identical_files(files: FingerprintedFiles) -> list[list[int]]:
    """Groups of files with equal fingerprints, or equal digests of samples or bytes. A file may be in two of them."""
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
    return [group for group in alike.values() if len(group) > 1]
