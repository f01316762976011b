"""What a narrow picture has to keep in view: the table and the players."""

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.camera import Camera
from tt3d.domain.rally import Rally
from tt3d.domain.skeleton import ANKLES, EARS
from tt3d.domain.sport import Court

# From a joint to the outline: the top of the head, the sole, and a racket held out.
_BEYOND_JOINT_M = 0.13
_PLAYER_HEIGHT_M = 1.8
# Where a player who was not found is taken to be: this far behind the end line and the hits.
_BEHIND_M = 1.0
_SIDE_MARGIN = 0.06


def _room_at(end: int, rally: Rally, court: Court) -> Floats:
    """(n, 3) corners of the space in which the player at that end must have been."""
    hits_m = [s.hit_m[:2] for s in rally.strokes if s.end == end and s.hit_m]
    places_m = np.array([*hits_m, *court.corners_m[court.corners_m[:, 1] * end > 0, :2]])
    places_m = places_m + np.array([0.0, end * _BEHIND_M])
    heights_m = (-court.height_m, _PLAYER_HEIGHT_M - court.height_m)
    return np.array([[*place, z_m] for place in places_m for z_m in heights_m])


def subject_m(rally: Rally, court: Court) -> Floats:
    """Return the points (frames, n, 3) to keep in view, with NaN where a joint is unknown."""
    seen = [p for p in rally.players if np.isfinite(p.joints_m).any()]
    missing = {-1, 1} - {player.end for player in seen}
    still_m = np.vstack([court.corners_m, *(_room_at(end, rally, court) for end in missing)])
    parts = [np.broadcast_to(still_m, (len(rally.frames_s), *still_m.shape))]
    lift_m = np.array([0.0, 0.0, _BEYOND_JOINT_M])
    for joints_m in (player.joints_m for player in seen):
        parts += [joints_m, joints_m[:, EARS] + lift_m, joints_m[:, ANKLES] - lift_m]
    return np.concatenate(parts, axis=1)


def shares_of_picture(camera: Camera, points_m: Floats) -> Floats:
    """Project points (n, 3) to shares of the picture's sides, or NaN behind the camera."""
    is_ahead = camera.to_camera(points_m)[:, 2:] > 0
    return np.where(is_ahead, camera.project(points_m) / [camera.w, camera.h], np.nan)


def play_box(rally: Rally, court: Court) -> Floats:
    """Return the top left and bottom right (2, 2) of the play, as shares of the picture.

    It is one box for the whole rally, so the cut picture stands as still as the camera does.
    """
    if not rally.strokes:
        return np.array([[0.0, 0.0], [1.0, 1.0]])
    points_m = subject_m(rally, court)
    shares = np.vstack([shares_of_picture(rally.cameras[n], row) for n, row in enumerate(points_m)])
    low, high = np.nanmin(shares, axis=0), np.nanmax(shares, axis=0)
    return np.clip([low - _SIDE_MARGIN * (high - low), high + _SIDE_MARGIN * (high - low)], 0, 1)


def crop_px(box: Floats, size: tuple[int, int], aspect: float) -> tuple[int, int, int, int]:
    """Return left, top, width and height of the largest part with that aspect round the box.

    It is wider than `aspect` where the box is, so that no player is cut off.
    """
    (low, high), full = box * size, np.array(size, float)
    width = min(max(high[0] - low[0], aspect * full[1]), full[0])
    extent = np.array([width, min(max(width / aspect, high[1] - low[1]), full[1])]).round()
    left, top = np.clip((low + high - extent) / 2, 0, full - extent).astype(int).tolist()
    return left, top, int(extent[0]), int(extent[1])
