"""Amazon's S3 and all that speaks like it. Credentials and the endpoint come from where AWS's own tools find them."""

import collections
import functools
import math
import threading
import time
from typing import Any

import fsspec
from botocore.exceptions import NoCredentialsError, ParamValidationError
from fsspec.asyn import sync

from ...system.addresses import origin
from .s3_ranges import SAMPLE_KEY, Ranges
from .service import CONNECTIONS, TIMEOUT_SECONDS, Info, RemoteError, bucket_and_key, no_answer, refusal

fsspec.get_filesystem_class("s3")  # Raises ImportError without s3fs.
_PAGE = 1000
_RENEWAL_SECONDS, _MOST_MISSES = 60, 100


class S3:
    retries = 6

    def __init__(self) -> None:
        self._is_anonymous, self._lock = False, threading.Lock()
        self._ranges: dict[str, tuple[float, Ranges]] = {}
        self._misses: collections.Counter[str] = collections.Counter()
        """By bucket, how often in a row the client succeeded where the short cut did not."""

    def info(self, url: str) -> Info:
        found = self._call("head_object", url)
        return _info(url, found["ContentLength"], found)

    def page(self, prefix: str, token: str | None, is_deep: bool) -> tuple[list[Info], str | None]:
        more = ({"ContinuationToken": token} if token else {}) | ({} if is_deep else {"Delimiter": "/"})
        found = self._call("list_objects_v2", prefix, key_name="Prefix", MaxKeys=_PAGE, **more)
        objects = [_info(f"{origin(prefix)}/{each['Key']}", each["Size"], each) for each in found.get("Contents", ())]
        folders = [Info(f"{origin(prefix)}/{each['Prefix']}", 0, -1, "") for each in found.get("CommonPrefixes", ())]
        return objects + folders, found.get("NextContinuationToken")

    def read(self, url: str, start: int, end: int) -> bytes:
        bucket, key = bucket_and_key(url)
        if (ranges := self._short_cut(bucket)) and (data := ranges.read(key, start, end)) is not None:
            self._misses[bucket] = 0
            return data
        data = self._do(lambda files: files.cat_file(url, start=start, end=end))
        self._misses[bucket] += 1
        if self._misses[bucket] in (1, _MOST_MISSES // 2):  # The client may have learnt the bucket's region.
            self._ranges.pop(bucket, None)
        return data

    def write(self, url: str, content: bytes) -> None:
        self._do(lambda files: files.pipe_file(url, content))

    def remove(self, url: str) -> None:
        self._call("delete_object", url)

    def explain(self, error: Exception) -> RemoteError:
        cause = error.__cause__ if hasattr(error.__cause__, "response") else error
        if isinstance(answer := getattr(cause, "response", None), dict) and "Error" in answer:
            advice = "no AWS credentials were found" if self._is_anonymous else "check the AWS credentials and rights"
            return refusal(answer["ResponseMetadata"]["HTTPStatusCode"], answer["Error"].get("Code") or "", advice)
        if isinstance(error, ParamValidationError):
            return RemoteError("that is no valid name of a bucket or an object")
        return no_answer(error)

    def _short_cut(self, bucket: str) -> Ranges | None:
        """Made anew now and then, since credentials expire."""
        with self._lock:
            made, ranges = self._ranges.get(bucket, (-math.inf, None))
            if time.monotonic() > made + _RENEWAL_SECONDS:
                sample = self._do(lambda files: files.url(f"{bucket}/{SAMPLE_KEY}", **files.req_kw))
                files = self._files[self._is_anonymous]
                ranges = Ranges(
                    sample, None if files.anon else files.secret or sync(files.loop, _secret, files.session)
                )
                self._ranges[bucket] = time.monotonic(), ranges
        return ranges if ranges and ranges.is_usable and self._misses[bucket] < _MOST_MISSES else None

    def _call(self, method: str, url: str, key_name: str = "Key", **more: Any) -> dict[str, Any]:
        bucket, key = bucket_and_key(url)
        return self._do(lambda files: files.call_s3(method, Bucket=bucket, **{key_name: key}, **files.req_kw, **more))

    def _do(self, request: Any) -> Any:
        """Without credentials, a public bucket can still be read."""
        try:
            return request(self._files[self._is_anonymous])
        except NoCredentialsError:
            self._is_anonymous = True
            return request(self._files[True])

    @functools.cached_property
    def _files(self) -> list[Any]:
        config = {
            "retries": {"total_max_attempts": 1},  # Three layers would multiply their tries.
            "max_pool_connections": CONNECTIONS,
            "read_timeout": TIMEOUT_SECONDS,
            "response_checksum_validation": "when_required",
            "signature_version": "s3v4",
        } | fsspec.config.conf.get("s3", {}).get("config_kwargs", {})
        options = {
            "config_kwargs": config,
            "use_listings_cache": False,
            "skip_instance_cache": True,
        }
        both = [fsspec.filesystem("s3", **options, **more) for more in ({}, {"anon": True})]
        for files in both:
            files.retries = 1
        return both


def _info(url: str, size: int, found: dict[str, Any]) -> Info:
    return Info(url, size, int(found["LastModified"].timestamp()) * 10**9, found.get("ETag", "").strip('"'))


async def _secret(session: Any) -> str | None:
    credentials = await session.get_credentials()
    return credentials and (await credentials.get_frozen_credentials()).secret_key
