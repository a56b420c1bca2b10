"""Takes passwords, signatures and tokens out of any text that quotes a URL."""

import re

_HIDDEN = "hidden"
# A secret key may hold a slash, so all that follows a colon, unless that is a port, counts as the password.
_LOGIN = re.compile(r"://(?:[^/?\s@]{1,4096}@|[\w.-]{0,256}:(?!\d*[/?\s])[^@\s]{1,4096}@)")
_PARAMETER = re.compile(r"""(?P<name>[?&#](?:amp;)?[\w.%\[\]-]{1,100}=)[^&#\s"']*""")
_SECRET_NAME = re.compile(
    r"x-amz-|x-goog-|token|sig|secret|passw|credential|auth(?!or=)|access|key|hmac|jwt|session|policy|hash|md5|hdnt",
    re.IGNORECASE,
)


def without_queries(text: str) -> str:
    """A message without the login of any URL in it, and without the values of its query."""
    if "?" in text:
        text = _PARAMETER.sub(rf"\g<name>{_HIDDEN}", text)
    return _LOGIN.sub("://", text)


def without_grants(text: str) -> str:
    """A user's text without the login of any URL in it, and without those values of its query that give access."""
    if "?" in text:
        text = _PARAMETER.sub(_hidden_if_secret, text)
    return _LOGIN.sub("://", text) if "@" in text else text


def _hidden_if_secret(parameter: re.Match[str]) -> str:
    return parameter["name"] + _HIDDEN if _SECRET_NAME.search(parameter["name"]) else parameter[0]
