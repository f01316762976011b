"""yt-dlp's failures in a user's words: the cause, and the way out."""

import re
from collections.abc import Sequence
from urllib.parse import urlsplit
from urllib.request import getproxies

from tt3d.installation import how_to_update
from tt3d.sources.guard import may_use_proxy

_UPLOAD = "upload the file"
_COOKIES = (
    "If your account can see it, give TT3D a cookies file from your browser "
    f"(--cookies, or TT3D_COOKIES). Or {_UPLOAD}."
)
_FRESH_COOKIES = (
    "Sign in again in a private window, export its cookies to the file, and close that window. "
    f"Or {_UPLOAD}."
)
_UPDATE = f"update yt-dlp ({how_to_update('yt-dlp')})"

LIVE = "The video is live or has not started yet. Paste the link again when the stream has ended."
PLAYLIST = "The link leads to several videos. Open the one you want and paste its own link."
NOT_A_VIDEO = (
    f"No video was found at that link. Paste the video's own link, {_UPDATE} or {_UPLOAD}."
)
CHALLENGE_FAILED = (
    "yt-dlp could not solve the site's JavaScript challenge, so the site held back its copies of "
    f"the video. The challenge changes often, so {_UPDATE} or {_UPLOAD}."
)
_STALE_COOKIES = f"The cookies in your cookies file are no longer valid. {_FRESH_COOKIES}"
_REFUSED = (
    "The site refused the download (HTTP 403). "
    f"Try a fresh link or a cookies file, {_UPDATE} or {_UPLOAD}."
)

# The first match wins: a site's message for a private video also asks to sign in.
_CAUSES = (
    (
        r"no space left|quota exceeded",
        "The disk is full. Free some space and try again; the download resumes.",
    ),
    (
        r"netscape format|failed to load cookies",
        "The cookies file cannot be read. Export it again in the Netscape format.",
    ),
    (
        r"deleted or geo.?restricted",
        "The video was removed. The site does not tell that apart from a block by region. "
        f"If you have a copy, {_UPLOAD}.",
    ),
    (
        r"impersonat",
        "The site answers only to a browser. Download the video there, "
        f"and {_UPLOAD}. Or {_UPDATE} and try again.",
    ),
    (r"private video|video is private", f"The video is private. {_COOKIES}"),
    (
        r"(live event|stream|broadcast) has (just )?ended|processing this video",
        "The site is still processing this video, as it does for a stream that has just ended. "
        "Try again in an hour.",
    ),
    (r"live event|premieres? (in|will)|not currently live", LIVE),
    (
        r"not a bot|captcha|anti-bot",
        f"The site wants a sign-in to prove that this is no robot. {_COOKIES}",
    ),
    (
        r"rate.limit|try again later|http error 429",
        f"The site is limiting downloads. Try again in an hour, or {_UPLOAD}.",
    ),
    (
        r"sign in|log ?in|--cookies|members|registered users|password|http error 401",
        f"The video needs a sign-in. {_COOKIES}",
    ),
    (
        r"your (country|location)|geo.?restrict",
        f"The video is not available in this country. If you have a copy, {_UPLOAD}.",
    ),
    (
        r"\bdrm\b",
        f"The video is copy-protected, so it cannot be downloaded. If you have a copy, {_UPLOAD}.",
    ),
    (
        r"http error (404|410)",
        f"The link is dead: the server found nothing there (HTTP {{0}}). Check it, or {_UPLOAD}.",
    ),
    (r"http error 403", _REFUSED),
    (r"http error (5\d\d)", f"The site has a fault (HTTP {{0}}). Try again later, or {_UPLOAD}."),
    (
        r"removed|deleted|terminated|no longer available"
        r"|video (is )?(unavailable|not available)|does not exist",
        f"The video was removed or is unavailable. If you have a copy, {_UPLOAD}.",
    ),
    (
        r"resolve|name or service|name resolution|nodename|getaddrinfo",
        "The link's site was not found. Check the link and your connection.",
    ),
    (r"certificate", f"The site's certificate cannot be trusted. Check the link, or {_UPLOAD}."),
    (
        r"more expected|incomplete ?read|content too short"
        r"|connection (reset|aborted)|giving up after",
        "The download was interrupted. Try again; it resumes where it stopped.",
    ),
    (
        r"refused|unreachable|no route|timed out",
        "The link's server cannot be reached. Check the link and your connection.",
    ),
    (r"unsupported url|no video|format is not available|data blocks", NOT_A_VIDEO),
)
_UNKNOWN = "The download failed"
_LONGEST_QUOTE = 200
_NO_CONNECTION = (
    r"proxy|tunnel|resolve|name or service|name resolution|nodename|getaddrinfo"
    r"|refused|unreachable|no route|timed out|connection (reset|aborted)"
)


def has_failed_challenge(warnings: Sequence[str]) -> bool:
    """Say whether yt-dlp's warnings show that it could not run the site's script."""
    pattern = r"(solving|sig\w* extraction) failed|no supported javascript runtime"
    return bool(re.search(pattern, "\n".join(warnings), re.IGNORECASE))


def explain(error: Exception, warnings: Sequence[str] = (), has_cookies: bool = False) -> str:
    """Word a failure for the user. yt-dlp often names its cause only in an earlier warning."""
    message = _explain_alone(error)
    is_vague = message in (NOT_A_VIDEO, _REFUSED) or message.startswith(_UNKNOWN)
    if any("cookies are no longer valid" in one for one in warnings) and (
        is_vague or _COOKIES in message
    ):
        return _STALE_COOKIES
    if is_vague and has_failed_challenge(warnings):
        return CHALLENGE_FAILED
    if has_cookies:
        return message.replace(_COOKIES, f"Your cookies file did not help. {_FRESH_COOKIES}")
    return message


def _explain_alone(error: Exception) -> str:
    # The link and the video's name are quoted in the text, and could hold any of the words.
    text = re.sub(r"^(ERROR:\s*)?(\[[^\]]*\]\s*([^:]*:\s)?(?=[A-Z]))?", "", str(error).strip())
    text = re.sub(r"\w+://\S+|host='[^']*'", "", text)
    if (proxy := _proxy()) and re.search(_NO_CONNECTION, text, re.IGNORECASE):
        return _behind(proxy)
    for pattern, message in _CAUSES:
        if found := re.search(pattern, text, re.IGNORECASE):
            return message.format(*found.groups())
    said = re.split(r"; please report| \(caused by|\n", text)[0].strip(". ")[:_LONGEST_QUOTE]
    return f"{_UNKNOWN}: {said}. Sites change often, so {_UPDATE} or {_UPLOAD}."


def _proxy() -> str | None:
    """The host and port of the system's proxy, without its user and password."""
    proxies = getproxies()
    address = proxies.get("https") or proxies.get("http") or proxies.get("all")
    try:
        return address and urlsplit(f"//{address.split('://')[-1]}").netloc.rpartition("@")[2]
    except ValueError:
        return None


def _behind(proxy: str) -> str:
    if not may_use_proxy():
        return (
            f"The site cannot be reached. This machine has the proxy {proxy}, which the form does "
            "not use, because a proxy hides where a link leads. Start the server with "
            f"--allow-private-urls to use it, or {_UPLOAD}."
        )
    return f"The site cannot be reached through the proxy {proxy}. Check the link and the proxy."
