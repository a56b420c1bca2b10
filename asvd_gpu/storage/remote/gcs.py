"""Google Cloud Storage, with the credentials that Google's own tools find."""

import datetime
import functools
import logging
from typing import Any

from gcsfs.core import GCSFileSystem

from ...system.addresses import origin
from .service import Info, RemoteError, bucket_and_key, no_answer, refusal

logging.getLogger("gcsfs").addHandler(logging.NullHandler())  # It logs tracebacks.
_TIMEOUT_SECONDS = 300  # For a whole request, which may be a large upload.


class Gcs:
    retries = 0  # gcsfs has its own, for half a minute, and they cannot be switched off.

    def info(self, url: str) -> Info:
        return _info(url, self._files.call("GET", "b/{}/o/{}", *bucket_and_key(url), json_out=True))

    def page(self, prefix: str, token: str | None, is_deep: bool) -> tuple[list[Info], str | None]:
        bucket, key = bucket_and_key(prefix)
        options = {"prefix": key, "pageToken": token, "delimiter": None if is_deep else "/"}
        try:
            found = self._files.call("GET", "b/{}/o", bucket, json_out=True, **options)
        except FileNotFoundError:
            raise refusal(404, "NoSuchBucket") from None
        objects = [_info(f"{origin(prefix)}/{each['name']}", each) for each in found.get("items", ())]
        folders = [Info(f"{origin(prefix)}/{each}", 0, -1, "") for each in found.get("prefixes", ())]
        return objects + folders, found.get("nextPageToken")

    def read(self, url: str, start: int, end: int) -> bytes:
        # Not `cat_file`, which takes a # or ? in a name for the start of a generation.
        headers = {"Range": f"bytes={start}-{end - 1}"}
        return self._files.call("GET", "b/{}/o/{}", *bucket_and_key(url), alt="media", headers=headers)[1]

    def write(self, url: str, content: bytes) -> None:
        self._files.pipe_file(url, content)

    def remove(self, url: str) -> None:
        self._files.call("DELETE", "b/{}/o/{}", *bucket_and_key(url))

    def explain(self, error: Exception) -> RemoteError:
        status = 404 if isinstance(error, FileNotFoundError) else getattr(error, "code", None)
        if status := 403 if str(error).startswith("Forbidden") else status:
            return refusal(int(status), advice="check the Google Cloud credentials and rights")
        return no_answer(error)

    @functools.cached_property
    def _files(self) -> Any:
        return GCSFileSystem(requests_timeout=_TIMEOUT_SECONDS, use_listings_cache=False, skip_instance_cache=True)


def _info(url: str, found: dict[str, Any]) -> Info:
    modified = int(datetime.datetime.fromisoformat(found["updated"]).timestamp()) * 10**9
    return Info(url, int(found["size"]), modified, found.get("md5Hash") or found.get("generation", ""))
