"""Fits a view to the stripes in a picture to a fraction of a pixel, and says how well it fits."""

from dataclasses import dataclass

import numpy as np

from tt3d.calibration.fit.fitting import Belief, Correspondences, fit
from tt3d.calibration.fit.markings import OUTLINE, SAMPLES, Markings
from tt3d.calibration.fit.ridges import Ridges, find_ridges
from tt3d.calibration.fit.search import search
from tt3d.calibration.fit.view import ELEVATION, View
from tt3d.domain.arrays import Floats, Image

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

    @property
    def support(self) -> float:
        """From 0 to 1, over all stripes."""
        return float(self.shown.mean())

    @property
    def is_confirmed(self) -> bool:
        is_enough = self.support >= LEAST_SUPPORT and self.span_support >= LEAST_SPAN_SUPPORT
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


def snap(picture: Image, view: View, markings: Markings, reach_px: int) -> Fit:
    """From a view that is within `reach_px`. A second, wider search mends a hidden side."""
    first = refine(picture, search(picture, view, markings, reach_px), markings)
    if first.is_sure or first.support < CHANCE_SUPPORT:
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
