"""Where a camera cannot see the ball: outside its picture, and behind a player.

The search comes before the skeletons, so it takes a player's outline to be where one usually
stands. With the true outline of a simulated player it finds no more. How a rally ended is judged by
the outlines of its skeletons.
"""

import cv2
import numpy as np
from scipy.special import ndtr

from tt3d.domain.arrays import Bools, Floats
from tt3d.domain.body import build_solids, project_solids
from tt3d.domain.camera import Camera, CameraTrack
from tt3d.domain.sport import Court, Sport

PLAYER_OUT_OF_VIEW = (
    "In some rallies the picture leaves out the place where a player hits. Strokes that were not "
    "seen have no speed or spin, and the others are less exact: a speed can be over 10% off."
)
"""The warning for a video of which `hides_a_player` holds."""

# The detector misses a ball that is nearer than this share of the longer side to an edge.
_EDGE_SHARE = 0.01
# Assumed: a player stands this share of the run-back behind the end line, within this share of the
# court's width of the centre line. A body with its arms has this half width and this height.
_BEHIND_RUN_BACKS, _STANCE_SD_WIDTHS = 0.13, 0.27
_HALF_WIDTH_M, _HEIGHT_M = 0.35, 1.75
# A player moves towards the ball, so this chance of standing in its way is as good as certain.
_IN_THE_WAY = 0.45
# A ball this near to a skeleton's outline may be behind the body, or else soon will be.
_BESIDE_A_BODY_M = (0.1, 0.3)


def edge_planes(cameras: CameraTrack, t_s: Floats) -> Floats:
    """Gives four planes (n, 4, 4) for each time, which are positive inside the picture.

    The lens's distortion is left out.
    """
    views, edge_px = cameras.sampled(t_s), _EDGE_SHARE * max(cameras.w, cameras.h)
    poses = np.concatenate([views.rotations, views.tvec[:, :, None]], axis=2)
    across, depth = poses[:, :2] * views.f[:, None, None], poses[:, 2:]
    before_px = cameras.principal_px - edge_px
    after_px = np.array([cameras.w, cameras.h]) - cameras.principal_px - edge_px
    return np.hstack([across + before_px[:, None] * depth, after_px[:, None] * depth - across])


def is_in_view(planes: Floats, points_m: Floats) -> Bools:
    """Tells which points (n, 3) are inside the planes of one time (4, 4), or of each (n, 4, 4)."""
    return (np.matvec(planes[..., :3], points_m) + planes[..., 3]).min(axis=-1) > 0


def hides_a_player(cameras: CameraTrack, sport: Sport) -> bool:
    """Tells whether the place where one of the players usually hits is out of the picture."""
    y, z = 0.65 * sport.court.length_m, sport.court.net_height_m
    planes = edge_planes(cameras, np.median(cameras.t_s, keepdims=True))[0]
    return not is_in_view(planes, np.array([[0, -y, z], [0, y, z]])).all()


class NearPlayer:
    """The part of the world that the player at the camera's end may hide from it."""

    def __init__(self, cameras: CameraTrack, court: Court) -> None:
        self._eye_m = cameras.at(float(np.median(cameras.t_s))).position_m
        behind_m = court.length_m / 2 + _BEHIND_RUN_BACKS * court.run_back_m
        sight_m = np.array([0.0, np.copysign(behind_m, self._eye_m[1])]) - self._eye_m[:2]
        self._distance_m = float(np.linalg.norm(sight_m))
        x, y = sight_m / self._distance_m
        self._axes = np.array([[x, -y, 0], [y, x, 0], [0, 0, 1]])
        self._sd_m = _STANCE_SD_WIDTHS * court.width_m
        self._top_m = _HEIGHT_M - court.height_m - self._eye_m[2]
        self.hides_the_table = bool(self.cover(court.corners_m * 0.75).max() > 0.5)
        """Whether the player often stands in front of a part of the playing surface."""

    def cover(self, points_m: Floats) -> Floats:
        """Tells from 0 to 1 (n,) how readily the player hides a ball at each point (n, 3)."""
        along_m, across_m, up_m = ((points_m - self._eye_m) @ self._axes).T
        nearer = self._distance_m / np.maximum(along_m, 1e-3)
        aside_m = np.abs(across_m) * nearer
        chance = ndtr((_HALF_WIDTH_M - aside_m) / self._sd_m)
        chance -= ndtr((-_HALF_WIDTH_M - aside_m) / self._sd_m)
        is_behind = along_m > self._distance_m - _HALF_WIDTH_M
        return np.minimum(chance / _IN_THE_WAY, 1) * (is_behind & (up_m * nearer < self._top_m))


def cover_of(
    points_m: Floats,
    t_s: Floats,
    cameras: CameraTrack,
    court: Court,
    skeletons_m: Floats | None = None,
) -> Floats:
    """Tells from 0 to 1 (n,) how readily each point (n, 3) is hidden at its time (n,).

    `skeletons_m` (players, 17, 3) are those of that moment, if the near player's is known.
    """
    if skeletons_m is None:
        cover = NearPlayer(cameras, court).cover(points_m)
    else:
        camera = cameras.at(float(t_s[0]))
        beside_m = [_beside_body_m(points_m, joints_m, camera) for joints_m in skeletons_m]
        cover = np.interp(np.min(beside_m, axis=0), _BESIDE_A_BODY_M, (1.0, 0.0))
    return np.where(is_in_view(edge_planes(cameras, t_s), points_m), cover, 1.0)


def _beside_body_m(points_m: Floats, joints_m: Floats, camera: Camera) -> Floats:
    """How far each point (n, 3) is from a body's outline; infinite for one in front of it."""
    uv_px, depths_m = camera.project(points_m).tolist(), camera.to_camera(points_m)[:, 2]
    nearest_m = np.full(len(points_m), np.inf)
    for part in project_solids(build_solids(joints_m, None, ""), camera):
        hull = cv2.convexHull((part.centres_px + part.spokes_px).reshape(-1, 2).astype(np.float32))
        outside_px = -np.array([cv2.pointPolygonTest(hull, uv, measureDist=True) for uv in uv_px])
        is_behind = depths_m > part.depth_m - _HALF_WIDTH_M
        outside_m = np.where(is_behind, outside_px * part.depth_m / camera.f, np.inf)
        nearest_m = np.minimum(nearest_m, outside_m)
    return nearest_m
