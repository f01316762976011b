"""Single pictures of a rally, as JPEG."""

from functools import lru_cache
from pathlib import Path

import cv2

from tt3d.domain.arrays import Image
from tt3d.exports.downloads import clip_of
from tt3d.exports.films.composing import Box, Composer, Layout
from tt3d.exports.films.plan import FilmOptions
from tt3d.library.library import Library
from tt3d.library.records import StoredRally
from tt3d.video.decoding import Video

_QUALITY = [cv2.IMWRITE_JPEG_QUALITY, 80]
# The size that chat apps ask for: the play on the left, and its scene on the right.
_PREVIEW = Layout((1200, 630), Box(0, 0, 600, 630), Box(600, 0, 600, 630), is_cropped=True)
_KEPT_PREVIEWS = 32
_KEPT_THUMBNAILS = 1000
_THUMBNAIL_SIDE_PX = 192
_AFTER_LANDING_S = 0.06


def _jpeg(bgr: Image) -> bytes:
    return cv2.imencode(".jpg", bgr, _QUALITY)[1].tobytes()


def still_jpeg(stored: StoredRally, t_s: float) -> bytes:
    """Returns the clip's frame at `t_s` on the source's clock."""
    return _jpeg(Video(clip_of(stored)).frame_at(t_s - stored.rally.start_s).bgr)


def thumbnail_jpeg(stored: StoredRally) -> bytes:
    """Returns a small picture of the rally's last hit, for a list."""
    rally = stored.rally
    hit_s = rally.strokes[-1].hit_s if rally.strokes else stored.at_s
    return _thumbnail(clip_of(stored), hit_s - rally.start_s)


@lru_cache(maxsize=_KEPT_THUMBNAILS)
def _thumbnail(clip: Path, t_s: float) -> bytes:
    return _jpeg(Video(clip, max_side=_THUMBNAIL_SIDE_PX).frame_at(t_s).bgr)


def preview_jpeg(library: Library, match_id: str, at_s: float) -> bytes:
    """Draws the rally for a shared link, as its fastest stroke that landed comes down."""
    at_s, revision = (
        library.rallies.at(match_id, at_s).at_s,
        library.store.match(match_id)["revision"],
    )
    return _preview(library.store.folders.root, match_id, at_s, revision)


@lru_cache(maxsize=_KEPT_PREVIEWS)
def _preview(root: Path, match_id: str, at_s: float, _revision: str) -> bytes:
    library = Library(root, is_writable=False)
    record, stored = library.matches.get(match_id, at_s), library.rallies.at(match_id, at_s)
    rally = stored.rally
    if not rally.strokes:
        return still_jpeg(stored, at_s)
    landings = [(s.speed_m_s or 0.0, s.landing.t_s) for s in rally.strokes if s.landing]
    t_s = max(landings, default=(0.0, at_s))[1] + _AFTER_LANDING_S
    frame = Video(clip_of(stored)).frame_at(t_s - rally.start_s)
    composer = Composer(library, record, stored, FilmOptions(ball_path=True), _PREVIEW)
    return _jpeg(composer.draw(frame.bgr, rally.start_s + frame.t_s))
