"""Repeats a request after a passing fault, as often and with the same pauses as yt-dlp's own."""

import time
from collections.abc import Callable
from typing import TypeVar

from yt_dlp import YoutubeDL
from yt_dlp.networking.exceptions import CertificateVerifyError, HTTPError, TransportError
from yt_dlp.utils import YoutubeDLError

_Answer = TypeVar("_Answer")
# A request that timed out, one too many, and the faults of a server that is busy or restarting.
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)
_LONGEST_ASKED_PAUSE_S = 30
_HEARTBEAT_S = 0.5


def http_error(error: BaseException | None) -> HTTPError | None:
    """Find the server's answer behind an error of yt-dlp, which wraps it in several ways."""
    while error is not None and not isinstance(error, HTTPError):
        wrapped = (getattr(error, "exc_info", None) or (None, None))[1]
        error = getattr(error, "cause", None) or (None if wrapped is error else wrapped)
    return error


def is_server_fault(error: Exception) -> bool:
    """Say whether the server answered with a fault that usually passes."""
    return (answer := http_error(error)) is not None and answer.status in _PASSING_STATUSES


def is_passing(error: Exception) -> bool:
    """Say whether the server's fault, or a broken connection, is worth another try."""
    is_broken = isinstance(error, TransportError) and not isinstance(error, CertificateVerifyError)
    return is_broken or is_server_fault(error)


def wait_until(unix_s: float, heartbeat: Callable[[], None]) -> None:
    """Sleep until that time. `heartbeat` is called meanwhile, and may raise to cancel."""
    while (left_s := unix_s - time.time()) > 0:
        heartbeat()
        time.sleep(min(left_s, _HEARTBEAT_S))


def retried(
    downloader: YoutubeDL,
    request: Callable[[], _Answer],
    heartbeat: Callable[[], None],
    is_worth_it: Callable[[Exception], bool] = is_passing,
) -> _Answer:
    """Return the request's answer, or raise the error of its last try."""
    for number in range(downloader.params["retries"]):
        try:
            return request()
        except YoutubeDLError as error:
            if not is_worth_it(error):
                raise
            pause_s = downloader.params["retry_sleep_functions"]["http"](number)
            wait_until(time.time() + max(pause_s, _asked_pause_s(error)), heartbeat)
    return request()


def _asked_pause_s(error: Exception) -> float:
    asked = answer.response.headers.get("Retry-After", "") if (answer := http_error(error)) else ""
    return min(int(asked), _LONGEST_ASKED_PAUSE_S) if asked.isdecimal() else 0
