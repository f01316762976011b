"""yt-dlp's libcurl handler, which Vimeo and Dailymotion need, held to the address guard.

libcurl opens its own sockets, which the guard cannot see. So Python looks each name up and has
the guard check the answer, libcurl is bound to that address, and redirects are followed here.
"""

import re
from typing import Any
from urllib.parse import urljoin, urlsplit
from urllib.request import getproxies

from curl_cffi import CurlOpt
from curl_cffi.requests import RequestsError, Session
from yt_dlp.networking._curlcffi import CurlCFFIRH
from yt_dlp.utils.networking import select_proxy

from tt3d.sources import guard

_MOST_REDIRECTS = 5
# libcurl reads a number, in any base, or a name under localhost without looking it up.
_NAME = re.compile(r"(?:[a-z0-9_-]+\.)+(?!localhost$)[a-z][a-z0-9-]+")
_FOR_ONE_HOST = ("authorization", "cookie")


class _GuardedSession(Session):
    def request(self, method: Any, url: str, **options: Any) -> Any:  # type: ignore[override]
        for _ in range(_MOST_REDIRECTS + 1):
            url, resolved = _bound(url)
            proxy = select_proxy(url, getproxies()) if guard.may_use_proxy() else None
            if not resolved and not proxy:
                raise RequestsError("The link's site cannot be resolved")
            self.curl_options = {
                CurlOpt.RESOLVE: resolved,
                CurlOpt.PROXY: proxy or "",
                CurlOpt.NOPROXY: "",
            }
            response = super().request(method, url, **options, allow_redirects=False)
            location = response.headers.get("Location")
            if response.status_code not in (301, 302, 303, 307, 308) or not location:
                return response
            response.close()
            if response.status_code < 307 and method != "HEAD":
                method, options["data"] = "GET", None
            before, url = url, urljoin(url, location)
            if urlsplit(before)[:2] != urlsplit(url)[:2]:
                headers = (options.get("headers") or {}).items()
                options["headers"] = {k: v for k, v in headers if k.lower() not in _FOR_ONE_HOST}
        raise RequestsError("The link redirects in a circle")


class GuardedCurlRH(CurlCFFIRH):
    """yt-dlp wants a handler's name to end in RH."""

    def _create_instance(self, cookiejar: Any = None) -> Session:
        return _GuardedSession(cookies=cookiejar, trust_env=False)


def _bound(url: str) -> tuple[str, list[str]]:
    """The URL written so that libcurl reads it as Python does, and the address that it gets."""
    try:
        parts = urlsplit(url)
        host, port = parts.hostname or "", parts.port or (80 if parts.scheme == "http" else 443)
        addresses = guard.admitted_addresses(host, port)
        if parts.scheme not in ("http", "https") or not _NAME.fullmatch(host):
            raise ValueError("the link does not name a site")
    except (OSError, ValueError) as error:
        raise RequestsError(str(error)) from error
    listed = ",".join(f"[{one}]" if ":" in one else one for one in addresses)
    plain = parts._replace(netloc=f"{host}:{port}" if parts.port else host, path=parts.path or "/")
    return plain.geturl(), [f"{host}:{port}:{listed}"] if listed else []
