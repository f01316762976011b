"""Where the ball cannot be seen because it is out of the picture."""

import numpy as np

from tt3d.domain.arrays import Bools, Floats
from tt3d.domain.camera import CameraTrack
from tt3d.domain.sport import Sport

# The detector misses a ball that is nearer than this share of the longer side to an edge.
_EDGE_SHARE = 0.01


def edge_planes(cameras: CameraTrack, t_s: Floats) -> Floats:
    """(n, 4, 4): at each time, four planes in the world that are positive inside the picture.

    The lens's distortion is left out.
    """
    views, edge_px = cameras.sampled(t_s), _EDGE_SHARE * max(cameras.w, cameras.h)
    poses = np.concatenate([views.rotations, views.tvec[:, :, None]], axis=2)
    across, depth = poses[:, :2] * views.f[:, None, None], poses[:, 2:]
    before_px = cameras.principal_px - edge_px
    after_px = np.array([cameras.w, cameras.h]) - cameras.principal_px - edge_px
    return np.hstack([across + before_px[:, None] * depth, after_px[:, None] * depth - across])


def is_in_view(planes: Floats, points_m: Floats) -> Bools:
    """(n,), for points (n, 3) and the planes of one time (4, 4), or of each point's (n, 4, 4)."""
    return (np.matvec(planes[..., :3], points_m) + planes[..., 3]).min(axis=-1) > 0


def hides_a_player(cameras: CameraTrack, sport: Sport) -> bool:
    """Whether the place where one of them usually hits is out of the picture."""
    y, z = 0.65 * sport.court.length_m, sport.court.net_height_m
    planes = edge_planes(cameras, np.median(cameras.t_s, keepdims=True))[0]
    return not is_in_view(planes, np.array([[0, -y, z], [0, y, z]])).all()
