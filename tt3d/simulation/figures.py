"""A figure of 17 joints that steps to each ball and swings at it.

Figures are posed as if at the -Y end, facing +Y with +X on their right and the floor at Z = 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.spatial.transform import Rotation

from tt3d.domain.arrays import Floats
from tt3d.domain.body import CONTACT_M
from tt3d.domain.rally import End, Stroke
from tt3d.domain.skeleton import ANKLES, ELBOWS, HIPS, KNEES, PLANTED_ANKLE_M, SHOULDERS, WRISTS
from tt3d.domain.sport import Court

_ARM_M = (0.30, 0.27)
_LEG_M = (0.44, 0.43)
_HIP_HEIGHT_M = 0.88
_LEFT_RIGHT = np.array([[-1.0, 1.0, 1.0], [1.0, 1.0, 1.0]])
# Nose, eyes, ears and shoulders from the middle of the hips, in the order of the joints.
_UPPER_BODY_M = np.vstack(
    [
        [0.0, 0.11, 0.68],
        [0.035, 0.09, 0.72] * _LEFT_RIGHT,
        [0.075, 0.0, 0.70] * _LEFT_RIGHT,
        [0.19, 0.0, 0.50] * _LEFT_RIGHT,
    ]
)
_KNEES_POINT = _LEFT_RIGHT * [0.3, 1.0, 0.0]
_ELBOWS_POINT = _LEFT_RIGHT * [0.6, -0.4, -1.0]
_STEP_M = 0.5


@dataclass(frozen=True)
class Kit:
    """What a figure wears, in BGR."""

    shirt: tuple[int, int, int]
    shorts: tuple[int, int, int]


@dataclass(frozen=True)
class Athlete:
    """One simulated player."""

    playing_hand: Literal["left", "right"]
    kit: Kit

    @property
    def side(self) -> int:
        """+1 if the racket is on the right, else -1."""
        return 1 if self.playing_hand == "right" else -1


def move_figure(
    athlete: Athlete, end: End, strokes: Sequence[Stroke], t_s: Floats, court: Court
) -> Floats:
    """Return joints (frames, 17, 3) in the world of an athlete who plays these strokes."""
    to_world = np.array([-end, -end, 1.0])
    floor = np.array([0.0, 0.0, -court.height_m])
    ready = _key([-0.2 * athlete.side, -court.length_m / 2 - 0.75], 0.0, [0.15, 0.42, 1.0])
    keys = {float(t_s[0]) - 1.0: ready}
    for stroke in strokes:
        ball_m = (np.array(stroke.hit_m) - floor) * to_world
        for delay_s, key in _swing(stroke, ball_m, athlete.side, court):
            if stroke.hit_s + delay_s > max(keys):
                keys[stroke.hit_s + delay_s] = key
    keys[max(*keys, float(t_s[-1])) + 0.3] = ready
    motion = PchipInterpolator(list(keys), np.array(list(keys.values())))(t_s)
    return _pose(motion, athlete.side) * to_world + floor


def _key(stand_m: Sequence[float] | Floats, twist_rad: float, wrist_m: Sequence[float]) -> Floats:
    """Where to stand, the trunk's turn, and the racket wrist of a right-hander standing there."""
    return np.array([*stand_m, twist_rad, *wrist_m])


def _swing(stroke: Stroke, ball_m: Floats, side: int, court: Court) -> list[tuple[float, Floats]]:
    """Backswing, contact and follow-through, each with its delay after the hit."""
    is_forehand = stroke.hand == "forehand"
    across_m, ahead_m = (0.62, 0.35) if is_forehand else (-0.05, 0.6)
    stand_y = min(ball_m[1] - ahead_m, -court.length_m / 2 - 0.2)
    stand = np.array([ball_m[0] - side * across_m, stand_y])
    contact = np.array([across_m, ball_m[1] - stand_y, ball_m[2]])
    contact -= CONTACT_M * (
        np.array([0.8, 0.6, 0.0]) if is_forehand else np.array([-0.8, 0.6, 0.0])
    )
    rise_m = 0.18 if (stroke.topspin_rps or 0.0) > 0 else -0.05
    turn = 1.0 if is_forehand else -0.4
    back = contact + np.array([0.05 * turn, -0.3 * abs(turn), -rise_m])
    through = contact + np.array([-0.35 * turn, 0.15, 1.8 * rise_m])
    return [
        (-0.22, _key(stand, -0.7 * turn, back.tolist())),
        (0.0, _key(stand, -0.15 * turn, contact.tolist())),
        (0.2, _key(stand, 0.35 * turn, through.tolist())),
    ]


def _pose(motion: Floats, side: int) -> Floats:
    """Keys (frames, 6) to joints (frames, 17, 3)."""
    count = len(motion)
    stand = np.column_stack([motion[:, :2], np.zeros(count)])
    hips = stand + np.array([0.0, 0.0, _HIP_HEIGHT_M])
    # The trunk leans further to reach a short ball.
    lean = 0.35 + np.clip(motion[:, 4] - 0.5, 0.0, 0.7)
    trunk = Rotation.from_euler("ZX", np.column_stack([side * motion[:, 2], -lean])).as_matrix()
    pelvis = Rotation.from_rotvec(np.outer(side * motion[:, 2] / 2, [0, 0, 1])).as_matrix()

    joints = np.empty((count, 17, 3))
    joints[:, :7] = hips[:, None] + _UPPER_BODY_M @ trunk.transpose(0, 2, 1)
    joints[:, HIPS] = hips[:, None] + ([0.11, 0, 0] * _LEFT_RIGHT) @ pelvis.transpose(0, 2, 1)
    joints[:, KNEES], joints[:, ANKLES] = _bend(joints[:, HIPS], _feet(stand), _LEG_M, _KNEES_POINT)
    wrists = stand[:, None] + [0.4, 0.28, 1.0] * _LEFT_RIGHT
    wrists[:, int(side > 0)] = stand + motion[:, 3:] * [side, 1, 1]
    joints[:, ELBOWS], joints[:, WRISTS] = _bend(
        joints[:, SHOULDERS], wrists, _ARM_M, _ELBOWS_POINT
    )
    return joints


def _feet(stand_m: Floats) -> Floats:
    """(frames, 2, 3): the feet lift in turn while the figure travels."""
    steps_m = np.linalg.norm(np.diff(stand_m, axis=0, prepend=stand_m[:1]), axis=1)
    phase = np.sin(2 * np.pi * np.cumsum(steps_m) / _STEP_M)
    feet = stand_m[:, None] + [0.3, 0.03, PLANTED_ANKLE_M] * _LEFT_RIGHT
    feet[..., 2] += 0.04 * np.maximum(np.outer(phase, [1, -1]), 0.0)
    return feet


def _bend(
    root_m: Floats, goal_m: Floats, bones_m: tuple[float, float], towards: Floats
) -> tuple[Floats, Floats]:
    """The middle joint and the tip of a two-bone limb that reaches as near its goal as it can."""
    upper, lower = bones_m
    distance = np.linalg.norm(goal_m - root_m, axis=-1, keepdims=True)
    along = (goal_m - root_m) / distance
    reach = np.clip(distance, 0.2 * upper, 0.999 * (upper + lower))
    sideways = towards - along * np.sum(towards * along, axis=-1, keepdims=True)
    sideways /= np.linalg.norm(sideways, axis=-1, keepdims=True)
    to_middle = (upper**2 - lower**2 + reach**2) / (2 * reach)
    middle = root_m + along * to_middle + sideways * np.sqrt(upper**2 - to_middle**2)
    return middle, root_m + along * reach
