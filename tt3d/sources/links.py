"""A pasted link, tidied: which video it names and where to start. Nothing here uses the network."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import PurePosixPath
from urllib.parse import SplitResult, parse_qsl, quote, unquote, urlencode, urlsplit

from tt3d.domain.errors import SourceError

_YOUTUBE = r"(?:[\w-]+\.)?youtube(?:-nocookie)?\.com"
# Each pattern matches host, path and query, and captures the site's own name for the video.
_VIDEO_SITES = {
    "youtube": (
        rf"(?:(?:www\.)?youtu\.be/|{_YOUTUBE}/(?:(?:embed|shorts|live|v|e)/|(?:watch/?)?\?(?:.*&)?v=))"
        r"(?!videoseries|live_stream)([\w-]{11})(?![\w-])"
    ),
    "vimeo": r"(?:(?:www\.)?vimeo\.com|player\.vimeo\.com/video)/(\d+)\b",
    "dailymotion": r"(?:dai\.ly|(?:www\.)?dailymotion\.com(?:/embed)?/video)/([a-zA-Z0-9]+)",
    "twitch": r"(?:www\.|m\.)?twitch\.tv/videos/(\d+)",
    "bilibili": r"(?:www\.|m\.)?bilibili\.com/video/(BV[a-zA-Z0-9]{10}|av\d+)\b",
    "drive": (
        r"(?:drive|docs|drive\.usercontent)\.google\.com/"
        r"(?:file/(?:u/\d+/)?d/|(?:uc|open|download)\?(?:.*&)?id=)([\w-]{20,})"
    ),
    "dropbox": r"(?:(?:www\.|dl\.)?dropbox|dl\.dropboxusercontent)\.com/(?:scl/fi|s)/(\w+)",
}
# Their pages load the video by a script that yt-dlp cannot follow.
_CLOSED_SITES = {
    "iCloud": r"(?:share\.|www\.)?icloud\.com/",
    "Google Photos": r"(?:photos\.app\.goo\.gl|photos\.google\.com|goo\.gl/photos)/",
    "OneDrive": r"1drv\.ms/",
}


def site_and_video(address: str) -> tuple[str, str] | None:
    """Find a known site and its own name for the video in a link's host, path and query."""
    for site, pattern in _VIDEO_SITES.items():
        if found := re.match(pattern, address.replace("%20", ""), re.ASCII):
            return site, found[1]
    return None


def closed_site(address: str) -> str | None:
    """Name the service, if nothing can be downloaded from its links."""
    return next((site for site, form in _CLOSED_SITES.items() if re.match(form, address)), None)


_WRAPPING = " \t\r\n\u00a0\u200b\ufeff\"'<>\u201c\u201d"
_SCHEME = re.compile(r"([a-z][a-z0-9+.-]+)\s*:\s*//\s*", re.IGNORECASE)
_BARE_HOST = re.compile(r"(?:(?:[\w-]+\.)+[\w-]+|localhost|\[[\da-f:]+\])(?::\d+)?/", re.IGNORECASE)
_LOCAL_HOST = re.compile(r"(?:localhost|[\d.]+|\[.*\])/|[^/]*:(?!443/)\d+/", re.IGNORECASE)
_TRACKING = re.compile(r"utm_.*|fbclid|gclid|igsh(id)?|mibextid")
_MEDIA_FILE = re.compile(r".*\.(mp4|m4v|mov|mkv|webm|avi|flv|m?ts|m3u8|mpd)", re.IGNORECASE)
_SECONDS = r"\d+(?:\.\d+)?"
_TIME_FORMS = (rf"(?:(\d+)h)?(?:(\d+)m)?(?:({_SECONDS})s?)?", rf"(?:(\d+):)?(\d+):({_SECONDS})")
# A larger `t` is a date that defeats caches, not a place in the video.
_LATEST_START_S = 24 * 3600
_LONGEST_STEM = 60
# In a share text a link ends at a space, a quotation mark, or Chinese or Japanese punctuation.
_LINK_IN_TEXT = re.compile(r"https?://[^\s\"<>\u201c\u201d\u3000-\u303f\uff00-\uff65]+", re.I)
_SENTENCE_END = ".,;:!?)]'"
# The others' results are named after the link's path.
_NAMED_BY_ID = ("youtube", "vimeo", "dailymotion", "twitch")
# Any other parameter may be a password or a signature.
_NAMING_KEYS = ("v", "id", "p", "video", "video_id")
# Other sites, and browsers that play a file, take the time after the "#".
_TIME_KEYS = {"youtube": "t", "twitch": "t", "bilibili": "t", "drive": "t", "dailymotion": "start"}


@dataclass(frozen=True)
class Link:
    """`key` is the same for every spelling of one video. It and `stem` are safe as file names."""

    url: str
    key: str
    start_s: float | None
    stem: str


def looks_like_link(text: str) -> bool:
    """Say whether the text holds a web link, or begins with a scheme or a host and a slash."""
    return _begins_with_link(text) or bool(_LINK_IN_TEXT.search(text))


def parse_link(text: str) -> Link:
    """Read an http or https link, with or without its scheme, or a share text that holds one.

    Raises SourceError for anything else.
    """
    parts, address = _split(_link_in(text))
    query = parse_qsl(parts.query, keep_blank_values=True)
    if service := closed_site(address):
        raise SourceError(
            f"{service} does not let programs fetch a shared video. Open the link in your browser, "
            "download the file first, and give TT3D that file."
        )
    if known := site_and_video(f"{address}?{parts.query}"):
        return _site_link(*known, parts)

    # On an unknown page `t` may well be the number of a topic, or a token.
    is_player = _MEDIA_FILE.fullmatch(parts.path) or "v" in dict(query)
    times = [
        v
        for k, v in query
        if k == "t" and _seconds(v) is not None and (is_player or not v.isdigit())
    ]
    naming = [
        (k, v) for k, v in query if not _TRACKING.fullmatch(k) and not (k == "t" and v in times)
    ]
    # A page that routes in the browser names its video after the "#".
    route = parts.fragment if parts.fragment.startswith(("/", "!")) else ""
    spelling = (
        f"{unquote(address).removeprefix('www.').rstrip('/')}?{urlencode(sorted(naming))}#{route}"
    )
    key = "url-" + hashlib.sha256(spelling.encode()).hexdigest()[:32]
    url = parts._replace(fragment=route).geturl()
    return Link(url, key, _start_s(parts, times), _stem(parts))


def link_to_moment(url: str, t_s: float) -> str | None:
    """Return a link that anyone may be given to that time of the video, or None if it is no link.

    It has no user, no password, and of its parameters only those that name a video.
    """
    try:
        parts, address = _split(url)
    except SourceError:
        return None
    site = (site_and_video(f"{address}?{parts.query}") or ("", ""))[0]
    query = [(key, value) for key, value in parse_qsl(parts.query) if key in _NAMING_KEYS]
    time, fragment = _TIME_KEYS.get(site), ""
    if time:
        query.append((time, f"{int(t_s)}{'s' * (site in ('youtube', 'twitch'))}"))
    else:
        fragment = f"t={int(t_s)}{'s' * (site == 'vimeo')}"
    host = parts.netloc.rpartition("@")[2]
    path = parts.path.partition(";")[0]
    return SplitResult(parts.scheme, host, path, urlencode(query), fragment).geturl()


def _begins_with_link(text: str) -> bool:
    text = text.strip(_WRAPPING).removeprefix("//")
    return bool(_SCHEME.match(text) or _BARE_HOST.match(text))


def _link_in(text: str) -> str:
    """A text that begins with a link may be one link with spaces, unless its site is known."""
    links = list(dict.fromkeys(link.rstrip(_SENTENCE_END) for link in _LINK_IN_TEXT.findall(text)))
    if _begins_with_link(text):
        is_first = links and text.strip(_WRAPPING).startswith(links[0])
        has_words_after = is_first and len(text.split()) > 1
        return links[0] if has_words_after and _ends_by_itself(links[0]) else text
    if len(links) > 1:
        raise SourceError("That text holds several links. Paste the one of the video.")
    return links[0] if links else text


def _ends_by_itself(link: str) -> bool:
    address = link.partition("://")[2]
    is_video_page = (known := site_and_video(address)) and known[0] != "dropbox"
    return bool(is_video_page or _MEDIA_FILE.fullmatch(address))


def _site_link(site: str, name: str, parts: SplitResult) -> Link:
    query = parse_qsl(parts.query)
    times = [value for key, value in query if key in ("t", "start")]
    # Other sites' links can carry the secret of an unlisted video, so they are kept.
    url = f"https://www.youtube.com/watch?v={name}" if site == "youtube" else parts.geturl()
    key = f"{site}-{name}"
    if site == "bilibili":
        url = parts._replace(netloc="www.bilibili.com").geturl()
        part = dict(query).get("p", "").lstrip("0")
        key += f"-p{part}" if re.fullmatch(r"\d{1,5}", part, re.ASCII) and part != "1" else ""
    return Link(url, key, _start_s(parts, times), name if site in _NAMED_BY_ID else _stem(parts))


def _split(text: str) -> tuple[SplitResult, str]:
    """The link's parts, and its host, port and path in one spelling."""
    text = re.sub(r"[\t\r\n\u200b]", "", text.strip(_WRAPPING)).removeprefix("//")
    if scheme := _SCHEME.match(text):
        text = f"{scheme[1].lower()}://{text[scheme.end() :]}"
    elif _BARE_HOST.match(text):
        text = ("http://" if _LOCAL_HOST.match(text) else "https://") + text
    try:
        parts = urlsplit(re.sub(r"\s", lambda space: quote(space[0]), text))
        if (
            parts.scheme not in ("http", "https")
            or not parts.hostname
            or not parts.geturl().isprintable()
        ):
            raise ValueError(text)
        port = (
            "" if parts.port in (None, 80 if parts.scheme == "http" else 443) else f":{parts.port}"
        )
    except ValueError:
        raise SourceError(
            "That is not a web link. Paste a video's address, which begins with https://."
        ) from None
    return parts, f"{parts.hostname}{port}{parts.path}"


def _start_s(parts: SplitResult, times: list[str]) -> float | None:
    times = [value for key, value in parse_qsl(parts.fragment) if key == "t"] + times
    return next(filter(None, map(_seconds, times)), None)


def _seconds(text: str) -> float | None:
    """From 90, 90s, 1m30s or 1:30, and from the first half of a range such as 90,120."""
    start = text.strip().lower().removeprefix("npt:").partition(",")[0]
    for form in _TIME_FORMS:
        if start and (found := re.fullmatch(form, start, re.ASCII)):
            hours, minutes, seconds = (float(part or 0) for part in found.groups())
            total_s = 3600 * hours + 60 * minutes + seconds
            return total_s if total_s <= _LATEST_START_S else None
    return None


def _stem(parts: SplitResult) -> str:
    name = PurePosixPath(unquote(parts.path)).stem or parts.hostname or ""
    return re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", name)[:_LONGEST_STEM].strip(". ") or "video"
