"""Which of a site's copies of a video to take: the smallest that is good enough."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

Info: TypeAlias = dict[str, Any]

GOOD_SIDE_PX = 700
"""Of the shorter side. The analysis works at 720p, which sites round a little."""
POOR_SIDE_PX = 480
"""Below this the ball is under about 3 px wide in a usual view."""
GOOD_FPS = 48
POOR_FPS = 20

# What yt-dlp fetches by itself. For anything else it would start another program.
_NATIVE = ("http", "https", "m3u8", "m3u8_native", "http_dash_segments")
# yt-dlp's preference for a copy that is damaged, or holds only the last hours of a stream.
_INCOMPLETE = -10
# By the cost of decoding.
_CODECS = (("avc", "h264"), ("vp9", "vp09"), ("hev", "hvc", "h265"), ("av01", "av1"))


def select(context: Info) -> Iterator[Info]:
    """Choose a format for yt-dlp, which lists them from worst to best by its own rules."""
    formats = [one for one in context["formats"] if one.get("protocol") in _NATIVE]
    pictures = [one for one in formats if one.get("vcodec") != "none"]
    sounds = [one for one in formats if one not in pictures and one.get("acodec") != "none"]
    if not pictures:
        return
    picture = max(reversed(pictures), key=lambda one: _merit(one, pictures))
    if picture.get("acodec") != "none" or not sounds:
        yield picture
        return
    pair = [picture, sounds[-1]]
    names = {key: "+".join(str(one[key]) for one in pair) for key in ("format_id", "protocol")}
    yield names | {"ext": "mkv", "requested_formats": pair}


def poor_copy_warning(width: int, height: int, fps: float) -> str | None:
    """Word a warning if the picture that was downloaded is too coarse or too slow."""
    if min(width, height) >= POOR_SIDE_PX and fps >= POOR_FPS:
        return None
    return (
        f"The link gave only a poor copy, {width} x {height} at {fps:.0f} frames a second, so "
        "rallies may be missed and spin is less sure. If you have a better one, use that file."
    )


def _merit(one: Info, offered: Sequence[Info]) -> tuple[float, ...]:
    """All of the video, enough pixels, enough frames, then the least to fetch and decode."""
    side_px, fps = _side_px(one), one.get("fps") or 0
    if side_px is None:
        # An original is at least as good as the copies made of it.
        side_px, fps = (GOOD_SIDE_PX - 1 if _is_original(one, offered) else 0), GOOD_FPS
    codec = str(one.get("vcodec")).lower()
    cost = next((i for i, names in enumerate(_CODECS) if codec.startswith(names)), len(_CODECS))
    is_plain = one.get("dynamic_range") in (None, "SDR")
    is_whole = (one.get("preference") or 0) > _INCOMPLETE
    enough = min(side_px, GOOD_SIDE_PX), min(round(fps), GOOD_FPS)
    return is_whole, *enough, -side_px, is_plain, -cost


def _side_px(one: Info) -> float | None:
    return min(filter(None, (one.get("width"), one.get("height"))), default=None)


def _is_original(one: Info, offered: Sequence[Info]) -> bool:
    """By its name, or by being larger than every copy whose picture is known."""
    name = f"{one.get('format_id')} {one.get('format_note')}".lower()
    known = [other for other in offered if _side_px(other)]
    is_largest = any(
        one.get(key) and all(0 < (other.get(key) or 0) < one[key] for other in known)
        for key in ("filesize", "tbr")
    )
    return "source" in name or "original" in name or is_largest
