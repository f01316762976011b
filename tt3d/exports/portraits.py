"""A picture of one player, cut from a rally's video, by which a user tells who is who."""

from contextlib import suppress

import cv2
import numpy as np

from tt3d.domain.arrays import Floats, Image
from tt3d.domain.errors import VideoError
from tt3d.domain.rally import Rally
from tt3d.domain.sport import Court, get_sport
from tt3d.exports.films.framing import shares_of_picture
from tt3d.library.library import Library
from tt3d.library.records import NotFoundError, StoredRally
from tt3d.video.decoding import Video

_SIZE_PX = (210, 280)
# Of the joints' extent: room for the top of the head, the feet and a racket.
_MARGIN = 1.55
# Where a player with no skeleton is taken to stand at the serve, and how tall.
_BEHIND_M, _HALF_WIDTH_M, _TALL_M = 0.5, 0.6, 1.7


def portrait_jpeg(library: Library, match_id: str, at_s: float, end: int) -> bytes:
    """Returns the player or the pair at that end of the rally at `at_s`, as it starts."""
    stored = library.rallies.at(match_id, at_s)
    rally, court = stored.rally, get_sport(library.matches.get(match_id).sport).court
    if not rally.strokes:
        raise NotFoundError("A point without 3D does not show where its players are.")
    row, points_m = _subject(rally, end, court)
    image = _frame(library, stored, float(rally.frames_s[row]))
    left, top, width, height = portrait_px(
        shares_of_picture(rally.cameras[row], points_m), (image.shape[1], image.shape[0])
    )
    part = image[top : top + height, left : left + width]
    method = cv2.INTER_AREA if height > _SIZE_PX[1] else cv2.INTER_CUBIC
    return cv2.imencode(".jpg", cv2.resize(part, _SIZE_PX, interpolation=method))[1].tobytes()


def _subject(rally: Rally, end: int, court: Court) -> tuple[int, Floats]:
    """The frame nearest to the first hit that has a skeleton there, and its points (n, 3)."""
    away_s = np.abs(rally.frames_s - rally.strokes[0].hit_s)
    if own := [player.joints_m for player in rally.players if player.end == end]:
        joints_m = np.concatenate(own, axis=1)
        if (is_seen := np.isfinite(joints_m).any(axis=(1, 2))).any():
            row = int(np.where(is_seen, away_s, np.inf).argmin())
            return row, joints_m[row]
    hit_m = next((s.hit_m for s in rally.strokes if s.end == end and s.hit_m), None)
    x_m, y_m = hit_m[0] if hit_m else 0.0, end * (court.length_m / 2 + _BEHIND_M)
    corners_m = [
        (x_m + across_m, y_m, up_m - court.height_m)
        for across_m in (-_HALF_WIDTH_M, _HALF_WIDTH_M)
        for up_m in (0.0, _TALL_M)
    ]
    return int(away_s.argmin()), np.array(corners_m)


def portrait_px(shares: Floats, size: tuple[int, int]) -> tuple[int, int, int, int]:
    """Returns left, top, width and height of an upright part of the picture round the points.

    `shares` is (n, 2), in shares of the picture's sides. Raises `NotFoundError` if none lies in it.
    """
    shares = shares[np.isfinite(shares).all(axis=1)]
    if not len(shares) or (shares.max(axis=0) < 0).any() or (shares.min(axis=0) > 1).any():
        raise NotFoundError("That player is outside the picture.")
    full, shape = np.array(size, float), np.array(_SIZE_PX, float)
    low, high = np.clip([shares.min(axis=0), shares.max(axis=0)], 0, 1) * full
    scale = min((_MARGIN * (high - low) / shape).max(), (full / shape).min())
    extent = np.maximum(scale * shape, 2).astype(int)
    left, top = np.clip((low + high - extent) / 2, 0, full - extent).astype(int).tolist()
    return left, top, int(extent[0]), int(extent[1])


def _frame(library: Library, stored: StoredRally, t_s: float) -> Image:
    """From the clip, which is far quicker to decode than a phone's own file, or else from that."""
    if stored.clip:
        with suppress(VideoError):
            return Video(stored.clip).frame_at(t_s - stored.rally.start_s).bgr
    return library.footage.frame(stored.match_id, t_s).for_display().bgr
