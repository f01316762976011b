"""Turns what was measured in a take into a camera for each of its frames."""

from dataclasses import replace

import numpy as np

from tt3d.calibration.find.calibrators import Calibrator
from tt3d.calibration.fit.lens import with_lens
from tt3d.calibration.fit.pose import is_turned
from tt3d.calibration.fit.refinement import Fit, refine
from tt3d.calibration.fit.view import View
from tt3d.calibration.follow.motion import STILL_PX
from tt3d.calibration.follow.smoothing import Measurement, smooth
from tt3d.calibration.follow.take import FEWEST_POOLED, Rest, Take, median
from tt3d.domain.arrays import Floats
from tt3d.domain.camera import CameraTrack, Shot

# A rest with fewer checked frames shows little that the first look did not see.
WORTH_ANOTHER_LOOK = 7


def settle(take: Take, times_s: Floats, calibrator: Calibrator) -> Shot:
    """The shot over those of `times_s` that the take covers."""
    fits = [_pooled(rest, take, calibrator) for rest in take.rests]
    for rest, fit in zip(take.rests, fits, strict=True):
        # If the camera moves later, it is followed with the principal point that it had before.
        if fit.view.principal_offset_px == rest.fit.view.principal_offset_px:
            rest.fit = fit
    measurements = take.moves + [
        Measurement(t_s, fit.view, fit.information, fit.pull)
        for rest, fit in zip(take.rests, fits, strict=True)
        for t_s in rest.checked_s
    ]
    measurements.sort(key=lambda one: one.t_s)
    times_s = times_s[(times_s >= measurements[0].t_s) & (times_s <= measurements[-1].t_s)]
    first = fits[0].view
    values = smooth(measurements) if take.moves or len(take.rests) > 1 else first.values[None]
    middle = replace(first, values=np.median(values, axis=0))
    visible = calibrator.markings.visible_in(middle)
    corners_px = first.project_each(values, visible.ends_m[visible.is_visible].reshape(-1, 3))
    is_moving = bool(np.abs(corners_px - np.median(corners_px, axis=0)).max(initial=0) > STILL_PX)
    if is_moving:
        cameras = _at_frames(first, [one.t_s for one in measurements], values, times_s)
    else:
        cameras = CameraTrack.fixed(times_s, middle.camera)
    cameras = cameras.turned() if is_turned(middle) else cameras
    return Shot(float(times_s[0]), float(times_s[-1]), cameras, _confidence(take), is_moving)


def _pooled(rest: Rest, take: Take, calibrator: Calibrator) -> Fit:
    """The fit to the median of the rest's frames, in which no player hides a line."""
    if len(rest.pool.frames) < FEWEST_POOLED or rest.fit.support == 0:
        return rest.fit
    bgr = median(rest.pool.frames)
    pooled = refine(bgr, rest.fit.view, calibrator.markings)
    if take.moves or len(take.rests) > 1:
        return pooled
    pooled = with_lens(bgr, pooled, calibrator.markings)
    if pooled.is_sure or take.is_marked or len(rest.checked_s) < WORTH_ANOTHER_LOOK:
        return pooled
    same = (one for one in calibrator.find_each(bgr) if _is_same_court(one, pooled, calibrator))
    again = next(same, None)
    return again if again and again.merit > pooled.merit else pooled


def _is_same_court(one: Fit, other: Fit, calibrator: Calibrator) -> bool:
    """Whether the one's middle lies on or near the other's top."""
    middle_m = other.view.camera.on_plane(one.view.project(np.zeros(3)))
    return bool(np.linalg.norm(middle_m) < calibrator.markings.court.length_m)


def _at_frames(like: View, measured_s: list[float], values: Floats, times_s: Floats) -> CameraTrack:
    rows = np.column_stack([np.interp(times_s, measured_s, column) for column in values.T])
    return like.track(times_s, rows)


def _confidence(take: Take) -> float:
    """The share of the stripes that show where the cameras put them, over the whole take."""
    supports = take.supports + [rest.fit.support for rest in take.rests for _ in rest.checked_s]
    return float(np.mean(supports))
