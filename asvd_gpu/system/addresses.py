"""The names of files that are not simply on disk: URLs, and members of archives."""

import hashlib
import os
import re

MEMBER = "::"
TAR_SUFFIXES = (".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tbz2", ".tbz", ".tar.xz", ".txz")
ARCHIVE_SUFFIXES = (".zip", *TAR_SUFFIXES)
# A secret key may hold a slash, so all that follows a colon, unless that is a port, counts as the password.
_URL = re.compile(r"([a-zA-Z][\w+.-]+://)(?:[^/?]*@|[\w.-]*:(?!\d*(?:[/?]|$))[^@]*@)?([^/?#]*)(.*)", re.DOTALL)
_WEB = re.compile(r"(?i)https?://")
_CONTAINER = re.compile(rf"(?is)(.*?(?:{'|'.join(map(re.escape, (*ARCHIVE_SUFFIXES, '.parquet')))})(?:\?.*?)?)::(.*)")
# The parameters of known ways to give access, which do not tell one file from another. The short names count only
# beside the parameter that marks their scheme: that of CloudFront and of older S3 and Google, and that of Azure.
_GRANTS = re.compile(r"(?i)x-amz-|x-goog-|access_token=|sp=r$")
_SCHEME_GRANTS = {
    "Signature": re.compile(r"(Signature|Expires|Policy|Key-Pair-Id|AWSAccessKeyId|GoogleAccessId)="),
    "sv": re.compile(r"(sig|s[eiprstv]|spr|sip|srt|ss|sdd|sk[estv]|sk[ot]id)="),
}
_FILE_NAME = re.compile(r"(?i)/[^/]+\.(?!php|aspx?|cgi|jsp)\w{2,7}$")


def is_url(path: str) -> bool:
    return "://" in path and bool(_URL.match(path))


def is_on_web(path: str) -> bool:
    return bool(_WEB.match(path))


def origin(url: str) -> str:
    """The scheme with the bucket or host."""
    parts = _URL.match(url)
    assert parts
    return f"{parts[1].lower()}{parts[2]}"


def split_member(path: str) -> tuple[str, str | None]:
    """An archive and the name in it; None for any other path, such as that of a file with colons in its name."""
    parts = MEMBER in path and _CONTAINER.match(path)
    return (parts[1], parts[2]) if parts and not os.path.lexists(path) else (path, None)


def is_on_disk(path: str) -> bool:
    return not is_url(path) and split_member(path)[1] is None


def file_name(path: str) -> str:
    """The last part of any path, without a URL's query."""
    container, member = split_member(path)
    name = member if member is not None else re.split("[?#]", container)[0] if is_on_web(path) else path
    return name.rpartition("/")[2]


def is_parquet_name(path: str) -> bool:
    return file_name(path).lower().endswith(".parquet")


def folder_name(path: str) -> str | None:
    """The name of a file's folder.

    For a member at the top of its archive, that is the archive's name without its extension.
    """
    container, member = split_member(path)
    if member is not None and "/" not in member:
        return re.sub(r"(?i)(\.tar)?\.\w+$", "", file_name(container))
    return (member or path).rpartition("/")[0].rpartition("/")[2] or None


def without_secrets(url: str) -> str:
    """The URL without user, password and query. The query may also choose the file, so a digest stands in for it."""
    container, member = split_member(url)
    parts = _URL.match(container)
    assert parts
    path, _, query = parts[3].partition("#")[0].partition("?") if is_on_web(url) else (parts[3], "", "")
    if _FILE_NAME.search(path):
        query = _without_signature(query)
    if query:
        query = hashlib.blake2b(os.fsencode(query), digest_size=6).hexdigest()
    return f"{parts[1]}{parts[2]}{path}{'?' * bool(query)}{query}{'' if member is None else MEMBER + member}"


def _without_signature(query: str) -> str:
    parameters = query.split("&")
    names = [each.partition("=")[0] for each in parameters]
    grants = [_GRANTS, *(pattern for mark, pattern in _SCHEME_GRANTS.items() if mark in names)]
    return "&".join(each for each in parameters if not any(pattern.match(each) for pattern in grants))
