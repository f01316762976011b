"""Whether the footage shows how a point ended. If not, nobody is given as its winner."""

import numpy as np

from tt3d.domain.camera import CameraTrack
from tt3d.domain.rally import Stroke
from tt3d.domain.sport import Sport
from tt3d.physics.flight import POSITION
from tt3d.trajectory.field_of_view import edge_planes, is_in_view
from tt3d.trajectory.fit.solver import Fit
from tt3d.trajectory.hypothesis import Phase

# A ball that landed less than this before the footage ends may yet be returned.
_RETURN_S = 0.6
# For this long after the ball has left the picture, its path still tells that it landed, and that
# it missed. A small error in the camera turns a deep landing into a miss.
_LANDING_FORESEEN_S, _MISS_FORESEEN_S = 0.12, 0.04


def is_cut_off(stroke: Stroke, fit: Fit, end_s: float, sport: Sport) -> bool:
    """Whether the footage ends while the last stroke, which landed, could still be returned."""
    if stroke.landing is None or fit.hypothesis.last_phase != Phase.LANDED:
        return False
    height_m = fit.arcs.motion(np.array([fit.stop_s]))[0, 2]
    return end_s - stroke.landing.t_s < _RETURN_S and height_m > -sport.court.height_m / 2


def ends_out_of_view(stroke: Stroke, fit: Fit, cameras: CameraTrack, sport: Sport) -> bool:
    """Whether the last stroke's ball left the picture well before it landed or missed."""
    t_s = fit.on_path_s.max(initial=stroke.hit_s) + np.array(
        [_MISS_FORESEEN_S, _LANDING_FORESEEN_S]
    )
    if stroke.outcome == "net" or (stroke.landing and stroke.landing.t_s < t_s[1]):
        return False
    soon_m, later_m = fit.arcs.motion(t_s)[:, POSITION]
    has_missed = -stroke.end * soon_m[1] > sport.court.length_m / 2 or soon_m[2] < 0
    return not has_missed and not is_in_view(edge_planes(cameras, t_s)[1], later_m)
