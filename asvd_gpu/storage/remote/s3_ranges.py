"""Ranges of S3's objects through obstore, which takes a ninth of the CPU time that s3fs does.

It cannot do all that AWS's own library does, so that still finds the credentials, lists and writes. It also repeats
any request that fails here, and then either succeeds or knows the cause.
"""

import datetime
import re
from pathlib import Path
from typing import Any, NamedTuple

from obstore.store import S3Store

from .network import trusted_certificates
from .service import TIMEOUT_SECONDS, check_version

_AMAZON = re.compile(r"https://s3([.-][a-z]+(-[a-z]+)+-\d+)?\.amazonaws\.com")


class Access(NamedTuple):
    """How a bucket is reached. Without an access key, requests are not signed."""

    endpoint: str
    region: str
    access_key: str | None = None
    secret_key: str | None = None
    token: str | None = None
    is_requester_paying: bool = False
    ca_bundle: str | None = None


class RangeReader:
    """Reads ranges of one bucket's objects."""

    def __init__(self, bucket: str, access: Access) -> None:
        self.access = access
        config: dict[str, Any] = {"region": access.region, "request_payer": access.is_requester_paying}
        if not _AMAZON.fullmatch(access.endpoint):
            config |= {"endpoint": access.endpoint}
        elif "." in bucket:  # No certificate covers a host name made of it.
            config |= {"endpoint": f"https://s3.{access.region}.amazonaws.com"}
        else:
            config |= {"endpoint": f"https://{bucket}.s3.{access.region}.amazonaws.com"}
            config |= {"virtual_hosted_style_request": True}
        if access.access_key:
            config |= {"access_key_id": access.access_key, "secret_access_key": access.secret_key}
            config |= {"session_token": access.token} if access.token else {}
        else:
            config |= {"skip_signature": True}
        wait = datetime.timedelta(seconds=TIMEOUT_SECONDS)
        client: Any = {"allow_http": True, "connect_timeout": wait, "read_timeout": wait, "timeout": 20 * wait}
        if bundle := access.ca_bundle or trusted_certificates():
            client["root_certificate"] = Path(bundle).read_bytes()
        self._store = S3Store(bucket, client_options=client, retry_config={"max_retries": 0}, **config)

    @staticmethod
    def can_name(key: str) -> bool:
        """Whether obstore can address this key.

        It tidies one such as `a//b` or `./b`, and would then read another object.
        """
        return key.isprintable() and {"", ".", ".."}.isdisjoint(key.split("/"))

    def read(self, key: str, start: int, end: int, version: str) -> bytes | None:
        """The bytes from `start` up to `end`; None if the request fails."""
        options: Any = {"range": (start, end)} | ({"if_match": f'"{version}"'} if version else {})
        try:
            answer = self._store.get(key, options=options)
            tag = answer.meta["e_tag"] or ""
            data = answer.bytes().to_bytes()
        except Exception:
            return None
        check_version(version, tag.strip('"'))
        return data
