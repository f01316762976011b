"""What TT3D knows of particular sites: how their links name a video, and which give none."""

import re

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
    """A known site and its own name for the video, from a link's host, path and query."""
    for site, pattern in _VIDEO_SITES.items():
        if found := re.match(pattern, address.replace("%20", ""), re.ASCII):
            return site, found[1]
    return None


def closed_site(address: str) -> str | None:
    """The name of the service, if nothing can be downloaded from its links."""
    return next((site for site, form in _CLOSED_SITES.items() if re.match(form, address)), None)
