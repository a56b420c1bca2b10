"""Amazon's S3 and all that speaks like it. Credentials and the endpoint come from where AWS's own tools find them."""

import collections
import logging
import os
import threading
import time
from collections.abc import Callable
from typing import Any

import fsspec
from botocore import exceptions
from fsspec.asyn import sync

from ...system.addresses import origin
from .s3_ranges import Access, RangeReader
from .service import (
    CONNECTIONS,
    TIMEOUT_SECONDS,
    ObjectInfo,
    RemoteError,
    bucket_and_key,
    check_version,
    no_answer,
    refusal,
)

log = logging.getLogger(__name__)

fsspec.get_filesystem_class("s3")  # Raises ImportError without s3fs.
_PAGE = 1000
_RENEWAL_SECONDS = 60
_MAX_MISSES = 100
_CREDENTIAL_FILES = {"AWS_SHARED_CREDENTIALS_FILE": "~/.aws/credentials", "AWS_CONFIG_FILE": "~/.aws/config"}
_DENIED = (
    "check the AWS credentials and rights. If the bucket's requester pays, accept the cost with "
    "FSSPEC_S3_REQUESTER_PAYS=true"
)
_EXPIRED = "the AWS credentials have expired; renew them, and run the same command again"
_ADVICE_BY_CODE = {
    "AccessDenied": _DENIED,
    "403": _DENIED,  # The answer to HEAD has no body to name a code.
    **dict.fromkeys(("ExpiredToken", "TokenRefreshRequired", "InvalidToken"), _EXPIRED),
    "InvalidObjectState": "the object is archived, as in Glacier; restore it first with `aws s3api restore-object`",
    "RequestTimeTooSkewed": "this machine's clock is wrong",
}
_CAUSES_BY_CLASS = {
    "ParamValidationError": "that is no valid name of a bucket or an object",
    "ProfileNotFound": "AWS_PROFILE names a profile that the AWS configuration lacks",
    "PartialCredentialsError": "the AWS credentials lack their key or their secret",
    "CredentialRetrievalError": "the profile's credential_process or role gave no AWS credentials",
    "MissingDependencyException": 'a profile from `aws login` needs one more package: pip install "botocore[crt]"',
    "LoginError": "the session of `aws login` has ended; run that again",
    **dict.fromkeys(("SSOError", "TokenRetrievalError"), "the AWS session has ended; run `aws sso login`"),
}


class S3:
    """The `Service` for s3:// URLs. It reads ranges through obstore, and does all else through s3fs."""

    retries = 6

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._client: Any = None
        self._file_times: list[int] = []
        """Of the files from which the client's credentials were read."""
        self._regions: dict[str, str | None] = {}
        self._ranges: dict[str, tuple[float, RangeReader]] = {}
        self._misses: collections.Counter[str] = collections.Counter()
        """By bucket, how often in a row the client succeeded where obstore did not."""

    def info(self, url: str) -> ObjectInfo:
        try:
            found = self._call("head_object", url)
        except Exception as error:
            if _answer_of(error).get("Error", {}).get("Code") in ("400", "403"):
                self._get(url, 0, 1, "")  # Only its refusal names the cause.
            raise
        return _info(url, found["ContentLength"], found)

    def page(self, prefix: str, token: str | None, is_deep: bool) -> tuple[list[ObjectInfo], str | None]:
        more = ({"ContinuationToken": token} if token else {}) | ({} if is_deep else {"Delimiter": "/"})
        found = self._call("list_objects_v2", prefix, key_name="Prefix", MaxKeys=_PAGE, **more)
        objects = [_info(f"{origin(prefix)}/{each['Key']}", each["Size"], each) for each in found.get("Contents", ())]
        folders = [
            ObjectInfo(f"{origin(prefix)}/{each['Prefix']}", 0, -1, "") for each in found.get("CommonPrefixes", ())
        ]
        return objects + folders, found.get("NextContinuationToken")

    def read(self, url: str, start: int, end: int, validator: str) -> bytes:
        bucket, key = bucket_and_key(url)
        if not RangeReader.can_name(key) or self._misses[bucket] >= _MAX_MISSES:
            return self._get(url, start, end, validator)
        if (data := self._fast_reader(bucket).read(key, start, end, validator)) is not None:
            self._misses[bucket] = 0
            return data
        data = self._get(url, start, end, validator)
        self._note_miss(url)
        return data

    def write(self, url: str, content: bytes) -> None:
        self._do(lambda files: files.pipe_file(url, content))

    def remove(self, url: str) -> None:
        self._call("delete_object", url)

    def explain(self, error: Exception) -> RemoteError:
        if answer := _answer_of(error):
            code = answer["Error"].get("Code") or ""
            about = answer["ResponseMetadata"]
            advice = _ADVICE_BY_CODE.get(code, "" if about["HTTPStatusCode"] == 400 else "check the AWS credentials")
            if advice == _DENIED and self._client.anon:
                advice = "no AWS credentials were found"
            return refusal(about["HTTPStatusCode"], code, advice, about.get("HTTPHeaders"))
        causes = (_CAUSES_BY_CLASS.get(kind.__name__) for kind in type(error).__mro__)
        return RemoteError(cause) if (cause := next(filter(None, causes), None)) else no_answer(error)

    def _get(self, url: str, start: int, end: int, validator: str) -> bytes:
        condition = {"IfMatch": f'"{validator}"'} if validator else {}
        answer = self._call("get_object", url, Range=f"bytes={start}-{end - 1}", **condition)
        data = sync(self._client.loop, _content, answer["Body"])
        check_version(validator, answer.get("ETag", "").strip('"'))
        return data

    def _fast_reader(self, bucket: str) -> RangeReader:
        """The bucket's obstore client. Its credentials are compared with s3fs's now and then, since they expire."""
        with self._lock:
            checked, ranges = self._ranges.get(bucket, (0.0, None))
            if not ranges or time.monotonic() > checked + _RENEWAL_SECONDS:
                access = self._do(lambda files: _access(files, self._regions.get(bucket)))
                ranges = ranges if ranges and ranges.access == access else RangeReader(bucket, access)
                self._ranges[bucket] = time.monotonic(), ranges
            return ranges

    def _note_miss(self, url: str) -> None:
        """Records that obstore failed where s3fs did not.

        That may have newer credentials, or have followed a redirect.
        """
        bucket = bucket_and_key(url)[0]
        with self._lock:
            self._misses[bucket] += 1
            if bucket not in self._regions:
                self._regions[bucket] = self._region_of(bucket)
            if bucket in self._ranges:
                self._ranges[bucket] = -_RENEWAL_SECONDS, self._ranges[bucket][1]
            if self._misses[bucket] == _MAX_MISSES:
                log.info(f"The fast client cannot read {origin(url)}, so a worker goes on with a slower one.")

    def _region_of(self, bucket: str) -> str | None:
        """A bucket's region, which even a refusal names."""
        try:
            answer = self._do(lambda files: files.call_s3("head_bucket", Bucket=bucket))
        except Exception as error:
            answer = _answer_of(error)
        return answer.get("ResponseMetadata", {}).get("HTTPHeaders", {}).get("x-amz-bucket-region")

    def _call(self, method: str, url: str, key_name: str = "Key", **more: Any) -> dict[str, Any]:
        bucket, key = bucket_and_key(url)
        return self._do(lambda files: files.call_s3(method, Bucket=bucket, **{key_name: key}, **files.req_kw, **more))

    def _do(self, request: Callable[[Any], Any]) -> Any:
        """Runs a request on the s3fs client, anonymously if there are no credentials.

        Changed credential files are read again.
        """
        with self._lock:
            if (times := _credential_file_times()) != self._file_times:
                self._client = _new_client()
                self._file_times = times
            client = self._client
        try:
            return request(client)
        except exceptions.NoCredentialsError:
            with self._lock:
                if not self._client.anon:
                    self._client = _new_client(anon=True)
            return request(self._client)


def _new_client(**options: Any) -> Any:
    config = {
        "retries": {"total_max_attempts": 1},  # Three layers would multiply their tries.
        "max_pool_connections": CONNECTIONS,
        "read_timeout": TIMEOUT_SECONDS,
        # Over TLS, botocore would send a checksum after the content, which many other servers refuse.
        "request_checksum_calculation": "when_required",
        "response_checksum_validation": "when_required",
        "signature_version": "s3v4",
    } | fsspec.config.conf.get("s3", {}).get("config_kwargs", {})
    files = fsspec.filesystem("s3", config_kwargs=config, use_listings_cache=False, skip_instance_cache=True, **options)
    files.retries = 1
    return files


def _credential_file_times() -> list[int]:
    paths = (os.path.expanduser(os.environ.get(name, default)) for name, default in _CREDENTIAL_FILES.items())
    return [os.stat(path).st_mtime_ns if os.path.isfile(path) else 0 for path in paths]


def _access(files: Any, region: str | None) -> Access:
    """What the client knows of how to reach a bucket. Raises NoCredentialsError as a request would."""
    client = files.s3
    bundle = files.client_kwargs.get("verify") or files.session.get_config_variable("ca_bundle")
    access = Access(
        client.meta.endpoint_url,
        region or client.meta.region_name.replace("aws-global", "us-east-1"),
        is_requester_paying=bool(files.req_kw),
        ca_bundle=bundle if isinstance(bundle, str) else None,
    )
    if files.anon:
        return access
    key, secret, token = (files.key, files.secret, files.token) if files.key else sync(files.loop, _keys, files.session)
    return access._replace(access_key=key, secret_key=secret, token=token)


def _answer_of(error: Exception) -> dict[str, Any]:
    """The server's refusal as botocore has parsed it; empty for any other error."""
    answers = (getattr(each, "response", None) for each in (error.__cause__, error))
    return next((each for each in answers if isinstance(each, dict) and "Error" in each), {})


def _info(url: str, size: int, found: dict[str, Any]) -> ObjectInfo:
    tag = found.get("ETag", "").strip('"')
    return ObjectInfo(url, size, int(found["LastModified"].timestamp()) * 10**9, tag, tag)


async def _keys(session: Any) -> tuple[str, str, str | None]:
    if not (credentials := await session.get_credentials()):
        raise exceptions.NoCredentialsError
    frozen = await credentials.get_frozen_credentials()
    return frozen.access_key, frozen.secret_key, frozen.token


async def _content(body: Any) -> bytes:
    try:
        return await body.read()
    finally:
        body.close()
