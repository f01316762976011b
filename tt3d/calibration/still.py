"""The views of a still camera, each calibrated once from pictures of the whole video.

The median of such pictures shows the table without its players, and what differs from the median
shows where people play. Both are the same whichever part of the video is being read.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, pairwise, product, tee

import cv2
import numpy as np

from tt3d.calibration.find.calibrators import Calibrator
from tt3d.calibration.find.candidates import Candidate
from tt3d.calibration.find.marked import fit_marked
from tt3d.calibration.fit.markings import Markings
from tt3d.calibration.fit.refinement import REACH_PX, Fit, refine, snap
from tt3d.calibration.fit.view import View
from tt3d.calibration.follow.motion import SAME_SCENE_SHARE, STILL_PX, Landmarks, Motion
from tt3d.calibration.follow.take import FEWEST_POOLED, median_of
from tt3d.domain.arrays import Floats, Image
from tt3d.domain.camera import MarkedCorners
from tt3d.domain.frame import Frame
from tt3d.domain.sport import Court

# A view that fills this much of a video is a fixed camera's, and not one of a broadcast's.
FIXED_SHARE = 0.75
# A tripod settles and a phone's stabiliser wanders, by up to this share of the longer side.
DRIFT_SIDES = 0.01
# People aim a camera at their table, to within this share of the picture.
AIMED_OFF_CENTRE = 0.25
PICTURES_SEARCHED = 3
# Two fits to one table differ in prominence by less, and in merit by less through noise alone.
OUTRANKING_FACTOR = 1.15
CLEARER_MERIT = 0.03
# Where a player's trunk and arms are: behind the end line and above the top, in table lengths.
STANDING_LENGTHS = (-0.05, 0.35)
REACHING_LENGTHS = 0.3
# Noise and compression change a still picture by less, in grey levels.
CHANGED_LEVELS = 14
# With this share changing at both ends, there is play, and other tables need not be looked at.
PLAYING_SHARE = 0.06
# The most prominent table gives way to one with this many times its movement, and not only noise.
RIVAL_FACTOR = 2.5
LEAST_SHARE = 0.01
_WORKING_PX = 320


@dataclass(frozen=True, eq=False)
class Scene:
    """Pictures that are framed alike, each moved to lie on the first."""

    pictures: list[Image]
    share: float
    """Of all the pictures that were taken from the video."""

    @cached_property
    def median(self) -> Image:
        """(h, w, 3), without whatever moves."""
        return median_of(self.pictures)

    @cached_property
    def grays(self) -> list[Image]:
        return [cv2.cvtColor(one, cv2.COLOR_BGR2GRAY) for one in self.pictures]

    def shows(self, gray: Image) -> bool:
        """Whether another picture is framed like these."""
        return _drift(Landmarks.everywhere(self.grays[0]), gray) is not None


@dataclass(frozen=True, eq=False)
class StillView:
    """A framing that lasts, and the fit to the court that is played on in it."""

    bgr: Image
    """The median of its pictures."""
    fit: Fit
    share: float
    """Of the video, roughly."""
    is_marked: bool = False

    @cached_property
    def gray(self) -> Image:
        return cv2.cvtColor(self.bgr, cv2.COLOR_BGR2GRAY)


def find_scenes(frames: Sequence[Frame]) -> list[Scene]:
    """The framings that several of the frames share, the commonest first.

    A camera that pans or is carried has none, and a broadcast may have one for each fixed camera.
    A single frame, as of a photo, is a scene by itself.
    """
    if len(frames) == 1:
        return [Scene([frames[0].bgr], 1.0)]
    # The camera is often still being set up in the first frame, so the middle one leads.
    left = sorted(range(len(frames)), key=lambda index: abs(2 * index - len(frames)))
    scenes = []
    while len(left) >= FEWEST_POOLED:
        first = frames[left.pop(0)]
        landmarks = Landmarks.everywhere(first.gray)
        drifts = {index: _drift(landmarks, frames[index].gray) for index in left}
        alike = {index: motion for index, motion in drifts.items() if motion}
        if len(alike) + 1 >= FEWEST_POOLED:
            moved = [_moved_back(frames[at].bgr, one, landmarks) for at, one in alike.items()]
            scenes.append(Scene([first.bgr, *moved], (len(alike) + 1) / len(frames)))
            left = [index for index in left if index not in alike]
    return sorted(scenes, key=lambda scene: -scene.share)


def view_of(
    scene: Scene,
    calibrator: Calibrator,
    marked: Sequence[tuple[Frame, MarkedCorners]],
    in_play: Callable[[Sequence[Fit]], Fit],
) -> StillView | None:
    """The court of a scene, if it shows one: by the latest marks in it, or else by a search.

    `in_play` has the last word among a fixed camera's tables, which it gets the likeliest first.
    """
    gray = cv2.cvtColor(scene.median, cv2.COLOR_BGR2GRAY)
    for frame, marks in reversed(marked):
        if motion := _drift(Landmarks.everywhere(frame.gray), gray):
            size_px = np.array(gray.shape[::-1])
            places = motion.apply(np.reshape(marks.corners, (-1, 2)) * size_px) / size_px
            moved = replace(marks, corners=tuple(map(tuple, places.tolist())))
            fit = fit_marked(scene.median, moved, calibrator.markings)
            return StillView(scene.median, fit, scene.share, is_marked=True)
    fits = calibrator.find_each(scene.median, "thorough")
    if is_fixed := scene.share >= FIXED_SHARE and len(scene.pictures) >= FEWEST_POOLED:
        fits = _with_hidden_table(fits, scene, calibrator)
    fits, tables = tee(fits)
    if not (found := choose_table(fits, scene.grays, calibrator.markings.court)):
        return None
    if is_fixed:
        found = in_play([found, *(one for one in tables if one is not found)])
    return StillView(scene.median, _where_clearest(found, scene, calibrator.markings), scene.share)


def _with_hidden_table(fits: Iterator[Fit], scene: Scene, calibrator: Calibrator) -> Iterator[Fit]:
    """The fits, and before them a more prominent table that only some of the pictures show.

    A near player who mostly stands before the table stays in the median, and leaves a neighbour's
    table or none. The pictures that differ most from the median are those in which they have gone.
    """
    court, first = calibrator.markings.court, next(fits, None)
    if first is None or not first.is_whole or _off_centre(first) > AIMED_OFF_CENTRE:
        h, w = scene.median.shape[:2]
        middle = np.s_[h // 4 : -h // 4, w // 4 : -w // 4]
        unlike = sorted(
            scene.pictures, key=lambda one: -cv2.norm(one[middle], scene.median[middle])
        )
        least = OUTRANKING_FACTOR * _prominence(first, court) if first else 0.0
        found = (calibrator.find(bgr) for bgr in unlike[:PICTURES_SEARCHED])
        yield from islice((one for one in found if one and _prominence(one, court) > least), 1)
    if first:
        yield first
    yield from fits


def _off_centre(fit: Fit) -> float:
    left, top, w, h = fit.view.rect
    return float(np.linalg.norm((fit.view.project(np.zeros(3)) - [left, top]) / [w, h] - 0.5))


def _prominence(fit: Fit, court: Court) -> float:
    """As that of a mask with the same outline."""
    left, top, w, h = fit.view.rect
    corners_px = fit.view.project(court.corners_m) - [left, top]
    outline_px = np.linspace(corners_px, np.roll(corners_px, -1, axis=0), 20).reshape(-1, 2)
    return Candidate(np.clip(outline_px, 0, [w - 1, h - 1]), fit.view.rect, 0.0).prominence


def _where_clearest(fit: Fit, scene: Scene, markings: Markings) -> Fit:
    """Fitted again to the pictures that show most of its lines, if those are clearly better."""
    if fit.is_sure or len(scene.pictures) <= FEWEST_POOLED:
        return fit
    clearest = sorted(scene.pictures, key=lambda one: -refine(one, fit.view, markings).support)
    bgr = median_of(clearest[:FEWEST_POOLED])
    again = snap(bgr, fit.view, markings, REACH_PX, may_widen=False)
    return again if again.is_confirmed and again.merit > fit.merit + CLEARER_MERIT else fit


def _drift(landmarks: Landmarks, gray: Image) -> Motion | None:
    motion = landmarks.motion_to(gray)
    if motion is None or motion.agreeing < SAME_SCENE_SHARE:
        return None
    return motion if landmarks.reach_px(motion) < DRIFT_SIDES * max(gray.shape) else None


def _moved_back(bgr: Image, motion: Motion, landmarks: Landmarks) -> Image:
    if landmarks.reach_px(motion) < STILL_PX:
        return bgr
    flags, size = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, bgr.shape[1::-1]
    return cv2.warpAffine(bgr, motion.matrix, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)


def choose_table(fits: Iterator[Fit], grays: Sequence[Image], court: Court) -> Fit | None:
    """The first of `fits`, unless the pictures show that it is idle and another is not.

    The other fits are asked for only then, since each takes time.
    """
    first = next(fits, None)
    if first is None or len(grays) < 2:
        return first
    changes = _changes(grays)
    if _movement(first.view, changes, court).min() > PLAYING_SHARE or not (rivals := list(fits)):
        return first
    # A neighbour's player may pass before one end, but seldom before both.
    ends = [_movement(one.view, changes, court) for one in (first, *rivals)]
    own, *others = (float(one.mean() + one.min()) / 2 for one in ends)
    is_beaten = max(others) > max(RIVAL_FACTOR * own, LEAST_SHARE)
    return rivals[int(np.argmax(others))] if is_beaten else first


def _changes(grays: Sequence[Image]) -> Floats:
    """For each pixel of a small copy, the share of the steps between pictures that change it."""
    scale = _WORKING_PX / max(grays[0].shape)
    small = [
        cv2.resize(one, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA) for one in grays
    ]
    steps = [cv2.absdiff(*pair) > CHANGED_LEVELS for pair in pairwise(small)]
    return np.mean(steps, axis=0)


def _movement(view: View, changes: Floats, court: Court) -> Floats:
    """The mean change where a player stands, for each end that is in the picture; else a 0."""
    scale, x = changes.shape[1] / view.w, court.width_m / 2
    ys = court.length_m * (0.5 + np.array(STANDING_LENGTHS))
    left, top, w, h = np.round(np.array(view.rect) * scale).astype(int)
    shares = []
    for end in (-1, 1):
        space_m = np.array(list(product((-x, x), end * ys, (0, REACHING_LENGTHS * court.length_m))))
        hull = cv2.convexHull(np.clip(view.project(space_m) * scale, -1e4, 1e4).astype(np.int32))
        zone = cv2.fillConvexPoly(np.zeros(changes.shape, np.uint8), hull, 1)
        inside = changes[top : top + h, left : left + w][zone[top : top + h, left : left + w] > 0]
        shares += [inside.mean()] if inside.size else []
    return np.array(shares or [0.0])
