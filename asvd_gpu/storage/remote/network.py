"""The proxy and the trusted certificates that the environment names, read as curl and Requests read them."""

import os
import urllib.request

CERTIFICATE_VARIABLES = ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "SSL_CERT_FILE")
PROXY_VARIABLES = tuple(
    spelling for name in ("http_proxy", "https_proxy", "all_proxy", "no_proxy") for spelling in (name, name.upper())
)


def trusted_certificates() -> str | None:
    """The file with the authorities to trust, if one is named."""
    return next(filter(None, map(os.environ.get, CERTIFICATE_VARIABLES)), None)


def proxy_for(scheme: str, host: str) -> str | None:
    """The URL of the proxy for this host, which may have a port."""
    proxies = urllib.request.getproxies()
    proxy = proxies.get(scheme) or proxies.get("all")
    if not proxy or urllib.request.proxy_bypass(host):
        return None
    return proxy if "://" in proxy else f"http://{proxy}"
