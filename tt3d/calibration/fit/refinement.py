"""Fits a view to the stripes in a picture to a fraction of a pixel, and says how well it fits.

Beside a table's white line lie the lower edge of its side, its frame and its shadow, so the nearest
ridge is often the wrong one. Each stripe gets a few candidate lines from a Hough transform of its
strip, and the choice is the combination that one camera explains best.
"""

from dataclasses import dataclass
from itertools import product

import cv2
import numpy as np

from tt3d.calibration.fit.markings import OUTLINE, SAMPLES, Markings
from tt3d.calibration.fit.ridges import Ridges, Strips, cut_strips, find_ridges
from tt3d.calibration.fit.view import ELEVATION, Belief, Correspondences, View, fit, prior_equations
from tt3d.domain.arrays import Floats, Image

CANDIDATES = 3
LINE_SD_PX = 0.6
SNAP_PX = 2.5
# What a squared standard deviation from the rough view costs, in perfect stripes.
STRAYING_COST = 0.025
# The rough view is taken to be wrong by this share of the reach.
ROUGH_SHARE = 0.35
MOST_FLATTENING = 0.35


def search(picture: Image, view: View, markings: Markings, reach_px: int) -> View:
    """The view whose stripes, within `reach_px` of this one's, the picture confirms best."""
    markings = markings.visible_in(view)
    strips = cut_strips(picture, view, markings, reach_px, 1.0)
    votes = _votes(strips)
    lines = np.array([_best_lines(one) for one in votes]) - reach_px
    _, slopes = view.linearised(markings.points_m[:, [0, -1]].reshape(-1, 3))
    rows = np.einsum("ni,nij->nj", strips.normals[:, [0, -1]].reshape(-1, 2), slopes)
    rows *= np.repeat(markings.is_visible, 2)[:, None]
    # The outline holds the view near the rough one; without all of it, the other stripes help.
    holding = rows[: 2 * OUTLINE.stop] if markings.is_visible[OUTLINE].all() else rows
    rough = holding.T @ holding / (ROUGH_SHARE * reach_px) ** 2
    usual_matrix, usual_vector = prior_equations(view)

    def solve(targets_px: Floats, is_used: Floats) -> tuple[Floats, Floats]:
        weights = np.repeat(is_used * markings.weights, 2, axis=1) / LINE_SD_PX**2
        matrices = (rows.T * weights[:, None]) @ rows + rough + usual_matrix
        vectors = (weights * targets_px.reshape(len(weights), -1)) @ rows + usual_vector
        steps = np.linalg.solve(matrices, vectors[..., None])[..., 0]
        return steps, (steps @ rows.T).reshape(len(steps), -1, 2)

    _, ends_px = solve(*_outline_choices(lines))
    steps, ends_px = solve(*_nearest_lines(lines, ends_px))
    straying = np.sum(steps @ (rough + usual_matrix) * steps, axis=1) - 2 * steps @ usual_vector
    scores = _support(votes, ends_px + reach_px) - STRAYING_COST * straying
    # Flattened, a thin table could lay all its stripes on the one strongest line.
    scores[steps[:, ELEVATION] < -MOST_FLATTENING * view.values[ELEVATION]] -= len(lines)
    return view.moved(steps[np.argmax(scores)])


def _votes(strips: Strips) -> Floats:
    """(n, m, m): the mean strength along the line from each first offset to each last one."""
    count, _, m = strips.strengths.shape
    slants = np.arange(1 - m, m)
    # A line that is evenly sampled in the world is not in the picture.
    spans_px = np.linalg.norm(strips.uv_px - strips.uv_px[:, :1], axis=-1)
    padded = np.pad(strips.strengths, ((0, 0), (0, 0), (m, m)))
    windows = np.lib.stride_tricks.sliding_window_view(padded, m, axis=2)
    first, last = np.indices((m, m))
    votes = np.empty((count, m, m), np.float32)
    for stripe in range(count):
        shares = spans_px[stripe] / (spans_px[stripe].max() + 1e-9)
        starts = np.round(slants[:, None] * shares).astype(int) + m
        by_slant = windows[stripe, np.arange(SAMPLES), starts].mean(axis=1)
        votes[stripe] = by_slant[last - first + m - 1, first]
    return votes


def _best_lines(votes: Floats) -> Floats:
    """(CANDIDATES, 2): the first and last offset of the highest peaks."""
    smooth = cv2.GaussianBlur(votes, (3, 3), 0.7)
    is_peak = smooth >= cv2.dilate(smooth, np.ones((5, 5), np.uint8))
    highest = np.argsort(-(smooth * is_peak), axis=None)[:CANDIDATES]
    return np.column_stack(np.unravel_index(highest, votes.shape)).astype(float)


def _outline_choices(lines: Floats) -> tuple[Floats, Floats]:
    """Every way to give each side of the outline one of its candidates, or none if it is hidden.

    Where a side is hidden the inner lines must take its place, so they get their best candidates.
    """
    choices = np.array(list(product(range(CANDIDATES + 1), repeat=4)))
    targets_px = np.tile(lines[:, 0], (len(choices), 1, 1))
    targets_px[:, OUTLINE] = lines[np.arange(4), choices % CANDIDATES]
    is_used = np.zeros((len(choices), len(lines)))
    is_used[:, OUTLINE] = choices < CANDIDATES
    lacking = np.any(choices == CANDIDATES, axis=1)
    with_inner = is_used[lacking]
    with_inner[:, OUTLINE.stop :] = 1
    return np.concatenate([targets_px, targets_px[lacking]]), np.concatenate([is_used, with_inner])


def _nearest_lines(lines: Floats, ends_px: Floats) -> tuple[Floats, Floats]:
    apart_px = np.abs(lines - ends_px[:, :, None]).mean(axis=-1)
    nearest = lines[np.arange(len(lines)), apart_px.argmin(axis=-1)]
    return nearest, (apart_px.min(axis=-1) < SNAP_PX).astype(float)


def _support(votes: Floats, ends: Floats) -> Floats:
    """(k,): the votes of all stripes, whose ends (k, n, 2) may each be a pixel out."""
    total = np.zeros(len(ends))
    for stripe, one in enumerate(votes):
        lenient = (one + cv2.dilate(one, np.ones((3, 3), np.uint8))) / 2
        # One whole line proves more than two halves, which a shirt or a shadow may supply.
        lenient *= 0.5 + lenient
        first, last = ends[:, stripe].T.astype(np.float32)
        total += cv2.remap(lenient, last[None], first[None], cv2.INTER_LINEAR)[0]
    return total


# The reach of the search for ridges, and in each round the miss that counts half.
REACH_PX = 3
OUTLIERS_PX = (1.0, 0.5)
WIDER_REACH = 2.5
WIDEST_REACH_PX = 26
ON_LINE_PX = 1.0
ON_TAPE_M = 0.006
CLEAR_STRENGTH = 0.5
# Shares of a stripe that show: in any textured picture by chance; in a fit that is believed; and in
# one that ends the search.
CHANCE_SUPPORT = 0.3
LEAST_SUPPORT = 0.55
SURE_SUPPORT = 0.78
LEAST_SPAN_SUPPORT = 0.4
# Some camera explains any three sides, so without the fourth it takes the centre line and the net.
LEAST_INNER_SUPPORT = 0.5
# Shares of the outline in the picture: of a court that counts as whole, and of the least part.
WHOLE_SHARE = 0.7
LEAST_PART_SHARE = 0.3
ODDNESS_COST = 0.01
# From behind an end, a table can look just as it would from the ceiling with its sides exchanged.
STEEP_RAD = np.radians(50)
# Only a wide lens bends lines, and only a court that fills much of the picture shows by how much.
WIDE_FOCAL_SIDES = 1.0
LEAST_SPAN_SIDES = 0.4
LEAST_BEND_GAIN = 0.25


@dataclass(frozen=True, eq=False)
class Fit(Belief):
    """A view, the information that the stripes gave about it, and how well they confirm it."""

    pull: Floats
    """Where the stripes alone would move the view, times `information`."""
    shown: Floats
    """(n,): for each stripe in the picture, the share that shows where the view puts it."""
    span_support: float
    """That of the second best stripe in the worse direction: it takes two each way."""
    is_in_picture: bool
    """Whether enough of the court is: most of its outline, or the net and an end."""
    is_whole: bool
    has_all_sides: bool
    """Whether some of each is in the picture."""
    shows_inner: bool
    """Whether the inner lines and the net all show."""
    is_recognised: bool = False
    """Whether the network clearly saw a top and a net just there."""

    @property
    def support(self) -> float:
        """From 0 to 1, over all stripes."""
        return float(self.shown.mean())

    @property
    def is_confirmed(self) -> bool:
        least_span = CHANCE_SUPPORT if self.is_recognised else LEAST_SPAN_SUPPORT
        is_enough = self.support >= LEAST_SUPPORT and self.span_support >= least_span
        return is_enough and (self.has_all_sides or self.shows_inner)

    @property
    def is_sure(self) -> bool:
        """Whether looking further is a waste of time."""
        return (
            min(self.merit, self.span_support) > SURE_SUPPORT and self.shown.min() > CHANCE_SUPPORT
        )

    @property
    def merit(self) -> float:
        """Support, less a little for an unusual camera: for choosing between fits."""
        steepness = max(0.0, self.view.values[ELEVATION] - STEEP_RAD) / STEEP_RAD
        return self.support - ODDNESS_COST * float(np.sum(self.view.oddness()[0] ** 2)) - steepness


def refine(picture: Image, view: View, markings: Markings) -> Fit:
    """From a view that is within about two pixels."""
    markings = markings.visible_in(view)
    for outlier_px in OUTLIERS_PX:
        ridges = find_ridges(picture, view, markings, REACH_PX)
        view = fit(view, ridges.correspondences, outlier_px, 3)
    return _judged(view, ridges, markings)


def correct(picture: Image, expected: Belief, markings: Markings) -> Fit:
    """One quick round, from a view that is already well known."""
    markings = markings.visible_in(expected.view)
    ridges = find_ridges(picture, expected.view, markings, REACH_PX)
    view = expected.view
    for outlier_px in OUTLIERS_PX:
        view = fit(view, ridges.correspondences, outlier_px, 1, expected)
    return _judged(view, ridges, markings)


def _judged(view: View, ridges: Ridges, markings: Markings) -> Fit:
    misses_px = ridges.correspondences.misses_px(view).reshape(ridges.strengths.shape)
    # The net may hang a little high or low, and from close by its sag shows.
    misses_px[-1] -= np.sort(misses_px[-1])[SAMPLES // 2]
    misses_px[-1] /= max(ON_TAPE_M * view.px_per_m / ON_LINE_PX, 1)
    clear = np.minimum(ridges.strengths / CLEAR_STRENGTH, 1) * (np.abs(misses_px) < ON_LINE_PX)
    shown = clear.sum(axis=1) / np.maximum(ridges.is_inside.sum(axis=1), SAMPLES / 2)
    span = min(np.sort(shown[markings.is_lengthwise == way])[-2] for way in (False, True))
    information, pull = ridges.correspondences.equations(view, OUTLIERS_PX[-1])
    is_visible, is_whole = markings.is_visible, markings.outline_share > WHOLE_SHARE
    is_part = is_visible[-1] and is_visible[~markings.is_lengthwise].sum() >= 2
    is_in_picture = is_whole or bool(is_part and markings.outline_share > LEAST_PART_SHARE)
    inner = shown[OUTLINE.stop :]
    shows_inner = bool(inner.mean() >= LEAST_INNER_SUPPORT and inner.min() >= LEAST_SPAN_SUPPORT)
    has_all_sides = bool(is_visible[OUTLINE].all())
    shown = shown[is_visible] if is_visible.any() else shown
    return Fit(
        view, information, pull, shown, span, is_in_picture, is_whole, has_all_sides, shows_inner
    )


def snap(
    picture: Image, view: View, markings: Markings, reach_px: int, may_widen: bool = True
) -> Fit:
    """From a view that is within `reach_px`. A second, wider search mends a hidden side."""
    first = refine(picture, search(picture, view, markings, reach_px), markings)
    if first.is_sure or first.support < CHANCE_SUPPORT or not may_widen:
        return first
    wider_px = max(reach_px, min(round(WIDER_REACH * reach_px), WIDEST_REACH_PX))
    second = refine(picture, search(picture, first.view, markings, wider_px), markings)
    return max(first, second, key=lambda one: one.support)


def with_distortion(picture: Image, straight: Fit, markings: Markings) -> Fit:
    """The fit with a radial term if the stripes clearly ask for one, else as it was."""
    view = straight.view
    span_px = np.ptp(view.project(markings.court.corners_m), axis=0).max()
    if view.camera.f > WIDE_FOCAL_SIDES * view.side_px or span_px < LEAST_SPAN_SIDES * view.side_px:
        return straight
    for reach_px, outlier_px in ((5, 2.0), (4, 1.0), (REACH_PX, 0.5)):
        ridges = find_ridges(picture, view, markings.visible_in(view), reach_px)
        correspondences = ridges.correspondences
        view = fit(view, correspondences, outlier_px, 4, bends=True)
    unbent = fit(straight.view, correspondences, outlier_px, 4)
    if _cost(correspondences, view) > (1 - LEAST_BEND_GAIN) * _cost(correspondences, unbent):
        return straight
    return refine(picture, view, markings)


def _cost(correspondences: Correspondences, view: View) -> float:
    return float(
        correspondences.weights @ np.minimum(np.abs(correspondences.misses_px(view)), ON_LINE_PX)
    )
