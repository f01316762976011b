"""Tells from the table whether a video lies on its side or upside down, or is stretched."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from tt3d.calibration.find.calibrators import Calibrator
from tt3d.calibration.find.candidates import find_candidates
from tt3d.calibration.fit.lens import centred, with_lens
from tt3d.calibration.fit.markings import OUTLINE, Markings
from tt3d.calibration.fit.refinement import CLEAR_STRENGTH, REACH_PX, snap
from tt3d.calibration.fit.ridges import find_ridges
from tt3d.calibration.fit.view import AZIMUTH, Correspondences, View, fit
from tt3d.domain.arrays import Image
from tt3d.domain.camera import Camera
from tt3d.domain.sport import Court

# The network learnt that a turned table is none. None of the turned ones reached this logit.
SURE_LOGIT = 4.5
# Most videos are upright, so another turn has to be clearer by this factor.
TURN_FACTOR = 1.3

# The shapes that cameras film in. A stretch is believed only if undoing it gives one of them.
SHAPES = (4 / 3, 16 / 9)
# A smaller stretch moves the net's top by less than nets differ, and a larger one is no mistake.
STRETCHES = (1.15, 1.8)
# Only a stretch this near to that between the two shapes is undone; any other gets a warning.
USUAL_SHARE = 0.03
# From 0 to 1, how well the net's top must show where a stretch puts it, and how much better than
# where square pixels put it: to undo the stretch, and to warn of it.
SURE_NET, SURE_GAIN = 0.7, 0.35
LIKELY_NET, LIKELY_GAIN = 0.55, 0.3
# A net that shows this well where square pixels put it rules a stretch out.
SQUARE_NET = 0.75
# The painted lines may show this much less, counted in whole lines.
MOST_PAINT_LOSS = 0.15
PAINT_SD_PX = 0.5
TAPE_SD_M = 0.008
SEARCH_REACH_M = 0.04
# Clubs set a net up to 3 cm off the middle. To be told from that, a change in its height has to
# move its tape in the picture this many times as far. Otherwise its far tip is measured.
LEAST_HEIGHT_EFFECT = 1.2
# Whatever stands behind the table can hide the tip in part, so it must be plainly absent.
MOST_FALSE_TIP = 0.3
# Heights above the net's far tip at which it surely still shows, and surely no longer does.
TIP_INSIDE_M = np.linspace(-0.028, -0.013, 4)
TIP_OUTSIDE_M = np.linspace(0.007, 0.022, 4)
TIP_SIDE_M = 0.03
TIP_NOISE_LEVELS = 6.0


def turned(bgr: Image, quarter_turns: int) -> Image:
    """The picture turned clockwise."""
    return np.ascontiguousarray(np.rot90(bgr, -quarter_turns))


def turned_camera(camera: Camera, quarter_turns: int) -> Camera:
    """The camera of its picture turned clockwise."""
    turn = Rotation.from_rotvec([0, 0, np.pi / 2])
    for _ in range(quarter_turns % 4):
        du, dv = camera.principal_offset_px
        camera = replace(
            camera,
            rvec=(turn * Rotation.from_rotvec(camera.rvec)).as_rotvec(),
            tvec=turn.apply(camera.tvec),
            w=camera.h,
            h=camera.w,
            principal_offset_px=(0.0 - dv, du),
        )
    return camera


def find_turn(pictures: Sequence[Image], calibrator: Calibrator) -> int:
    """The clockwise quarter turns that make a video upright, from a few of its pictures.

    It is 0 unless a table can be fitted after the turn, and is clearer there than without it.
    """
    logits = np.zeros((len(pictures), 4))
    for row, bgr in zip(logits, pictures, strict=True):
        for turns in range(4):
            found = find_candidates(turned(bgr, turns))
            row[turns] = max((one.logit for one in found), default=0.0)
            if row[0] > SURE_LOGIT:
                return 0
    clearest, turns = divmod(int(logits.argmax()), 4)
    if logits.max() <= TURN_FACTOR * logits[:, 0].max():
        return 0
    bgr = pictures[clearest]
    after = calibrator.find(turned(bgr, turns), "thorough")
    before = after and calibrator.find(bgr, "thorough")
    return turns if after and not (before and before.merit > after.merit) else 0


@dataclass(frozen=True)
class Stretch:
    """How many times too wide a picture seems, and whether that is sure enough to undo."""

    factor: float
    is_sure: bool


def find_stretch(bgr: Image, view: View, markings: Markings) -> tuple[list[float], Stretch | None]:
    """How many times too wide a picture can be by its shape and its net, and any stretch it shows.

    The table was fitted with square pixels. Some camera explains the top of a stretched table as
    well as the true one does. But for that camera the net is 4 or 5 cm too low or too high.
    """
    w, h = view.w, view.h
    factors = [w / h / (shape if w >= h else 1 / shape) for shape in SHAPES]
    factors = [one for one in factors if STRETCHES[0] < max(one, 1 / one) < STRETCHES[1]]
    if view.panel or not factors:
        return [], None
    by_tape = _tape_tells_height(view, markings)
    square_paint, square_net = _shown(bgr, view, markings, by_tape)
    if square_net > (SQUARE_NET if by_tape else MOST_FALSE_TIP):
        return [], None
    views = {one: _stretched(bgr, view, one, markings) for one in factors}
    shown = {one: _shown(bgr, views[one], markings, by_tape) for one in factors}
    factor = max(shown, key=lambda one: sum(shown[one]))
    paint, net = shown[factor]
    if paint < square_paint - MOST_PAINT_LOSS or net < max(LIKELY_NET, square_net + LIKELY_GAIN):
        return factors, None
    is_usual = math.isclose(max(factor, 1 / factor), SHAPES[1] / SHAPES[0], rel_tol=USUAL_SHARE)
    return factors, Stretch(factor, is_usual and net > max(SURE_NET, square_net + SURE_GAIN))


def _tape_tells_height(view: View, markings: Markings) -> bool:
    """From the side, a net that stands a little off the middle looks like a lower or higher one."""
    middle_m = markings.ends_m[-1].mean(axis=0)
    across, along, up = view.project(middle_m + 0.01 * np.eye(3)) - view.project(middle_m)
    normal = across[::-1] * [1, -1]
    return bool(abs(up @ normal) > LEAST_HEIGHT_EFFECT * abs(along @ normal))


def _stretched(bgr: Image, view: View, factor: float, markings: Markings) -> View:
    """The view of the same table if the picture is that many times too wide."""
    visible = markings.visible_in(view)
    ends_m = visible.ends_m[OUTLINE][visible.is_visible[OUTLINE]].reshape(-1, 3)
    outline = Correspondences.of_points(ends_m, view.project(ends_m), 1.0)
    start = fit(replace(centred(view), stretch=factor), outline, np.inf, 12)
    reach_px = max(round(SEARCH_REACH_M * view.px_per_m), REACH_PX + 1)
    return with_lens(bgr, snap(bgr, start, markings, reach_px), markings).view


def _shown(bgr: Image, view: View, markings: Markings, by_tape: bool) -> tuple[float, float]:
    """How many painted lines show just where the view puts them, and from 0 to 1 the net's top."""
    ridges = find_ridges(bgr, view, markings.visible_in(view), REACH_PX)
    misses = ridges.correspondences.misses_px(view).reshape(ridges.strengths.shape)
    misses[:-1] /= PAINT_SD_PX
    misses[-1] /= max(PAINT_SD_PX, TAPE_SD_M * view.px_per_m)
    shown = np.mean(np.minimum(ridges.strengths / CLEAR_STRENGTH, 1) * np.exp(-(misses**2) / 2), 1)
    net = shown[-1] if by_tape else _tip_shown(bgr, view, markings.court)
    return float(shown[:-1].sum()), float(net)


def _tip_shown(bgr: Image, view: View, court: Court) -> float:
    """From 0 to 1: how clearly a net that is seen edge on ends where the view puts its far tip."""
    far_m = -np.sign(np.cos(view.values[AZIMUTH])) * court.net_width_m / 2
    heights_m = court.net_height_m + np.concatenate([TIP_INSIDE_M, TIP_OUTSIDE_M])
    across_m = TIP_SIDE_M * np.array([-1, 1, -0.3, 0, 0.3])
    points_m = np.stack(np.broadcast_arrays(far_m, across_m, heights_m[:, None]), axis=-1)
    uv_px = view.project(points_m).astype(np.float32)
    colours = cv2.remap(bgr, uv_px[..., 0], uv_px[..., 1], cv2.INTER_LINEAR).astype(float)
    # The net, of any colour, differs from what lies on both sides of it.
    apart = np.linalg.norm(colours[:, 2:, None] - colours[:, None, :2], axis=-1)
    inside, outside = apart.min(axis=2).max(axis=1).reshape(2, -1).mean(axis=1)
    return float(max(inside - outside, 0) / (inside + TIP_NOISE_LEVELS))
