"""Google Cloud Storage, with the credentials that Google's own tools find."""

import datetime
import functools
import ssl
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import aiohttp
from fsspec.asyn import get_loop, sync
from gcsfs.core import GCSFileSystem

from ...system.addresses import origin
from .network import trusted_certificates
from .service import ObjectInfo, RemoteError, bucket_and_key, no_answer, refusal
from .whole_files import WholeFiles

# gcsfs tries again after these, but not after a limit on the whole request.
_TIMEOUT = aiohttp.ClientTimeout(total=None, sock_connect=30, sock_read=60)
_GZIP = "gzip "  # Starts the validator of an object that is served unpacked, and so without ranges.
_UNPACKED_AT_ONCE = 16
_STATUS_BY_CLASS: dict[type, int] = {FileNotFoundError: 404, FileExistsError: 412}


class Gcs:
    """The `Service` for gs:// URLs."""

    retries = 0  # gcsfs has its own, for half a minute, and they cannot be switched off.

    def __init__(self) -> None:
        self._whole = WholeFiles()

    def info(self, url: str) -> ObjectInfo:
        return self._info(url, self._files.call("GET", "b/{}/o/{}", *bucket_and_key(url), json_out=True))

    def page(self, prefix: str, token: str | None, is_deep: bool) -> tuple[list[ObjectInfo], str | None]:
        bucket, key = bucket_and_key(prefix)
        options = {"prefix": key, "pageToken": token, "delimiter": None if is_deep else "/"}
        try:
            found = self._files.call("GET", "b/{}/o", bucket, json_out=True, **options)
        except FileNotFoundError:
            raise refusal(404, "NoSuchBucket") from None
        items = found.get("items", ())
        with ThreadPoolExecutor(_UNPACKED_AT_ONCE) as threads:
            objects = list(threads.map(lambda each: self._info(f"{origin(prefix)}/{each['name']}", each), items))
        folders = [ObjectInfo(f"{origin(prefix)}/{each}", 0, -1, "") for each in found.get("prefixes", ())]
        return objects + folders, found.get("nextPageToken")

    def read(self, url: str, start: int, end: int, validator: str) -> bytes:
        if validator.startswith(_GZIP):
            return self._unpacked(url, validator)[start:end]
        return self._download(url, validator, {"Range": f"bytes={start}-{end - 1}"})

    def write(self, url: str, content: bytes) -> None:
        self._files.pipe_file(url, content)

    def remove(self, url: str) -> None:
        self._files.call("DELETE", "b/{}/o/{}", *bucket_and_key(url))

    def explain(self, error: Exception) -> RemoteError:
        status = _STATUS_BY_CLASS.get(type(error)) or getattr(error, "code", None)
        if status := 403 if str(error).startswith("Forbidden") else status:
            return refusal(int(status), advice="check the Google Cloud credentials and rights")
        return no_answer(error)

    def _info(self, url: str, found: dict[str, Any]) -> ObjectInfo:
        """An object's size and version. One that is stored with gzip is fetched, since only that gives its size."""
        modified = int(datetime.datetime.fromisoformat(found["updated"]).timestamp()) * 10**9
        generation = found.get("generation", "")
        info = ObjectInfo(url, int(found["size"]), modified, found.get("md5Hash") or generation, generation)
        if found.get("contentEncoding") != "gzip":
            return info
        self._whole.forget(url)
        return info._replace(size=len(self._unpacked(url, _GZIP + generation)), validator=_GZIP + generation)

    def _unpacked(self, url: str, validator: str) -> bytes:
        if (content := self._whole.get(url, validator)) is None:
            content = self._download(url, validator.removeprefix(_GZIP), {"Accept-Encoding": "gzip"})
            self._whole.put(url, validator, content)
        return content

    def _download(self, url: str, generation: str, headers: dict[str, str]) -> bytes:
        """An object's bytes.

        `cat_file` is not used, since it takes a # or ? in a name for the start of a generation.
        """
        options = {"alt": "media", "ifGenerationMatch": generation or None, "headers": headers}
        return self._files.call("GET", "b/{}/o/{}", *bucket_and_key(url), **options)[1]

    @functools.cached_property
    def _files(self) -> Any:
        session: dict[str, Any] = {"trust_env": True}  # For the proxy.
        if certificates := trusted_certificates():
            session["connector"] = sync(get_loop(), _connector, certificates)
        return GCSFileSystem(
            requests_timeout=_TIMEOUT, session_kwargs=session, use_listings_cache=False, skip_instance_cache=True
        )


async def _connector(certificates: str) -> aiohttp.TCPConnector:
    """It must be made in the loop that uses it."""
    return aiohttp.TCPConnector(ssl=ssl.create_default_context(cafile=certificates))
