"""Fits a view to the stripes in a picture to a fraction of a pixel, and says how well it fits."""

from dataclasses import dataclass

import numpy as np

from tt3d.calibration.fitting import Belief, Sightings, fit
from tt3d.calibration.markings import OUTLINE, Markings
from tt3d.calibration.ridges import find_ridges
from tt3d.calibration.search import search
from tt3d.calibration.view import ELEVATION, View
from tt3d.domain.arrays import Floats, Image

# The reach of each round's search, and the miss that then counts half, in pixels.
ROUNDS_PX = ((3, 1.0), (3, 0.5))
ON_LINE_PX = 1.0
CLEAR_STRENGTH = 0.5
SURE_SUPPORT = 0.75
ODDNESS_COST = 0.01
# From behind an end, a table can look just as it would from the ceiling with its sides exchanged.
STEEP_RAD = np.radians(50)
# Any textured picture gives about this much.
HOPELESS_SUPPORT = 0.3
# Only a wide lens bends lines, and only a court that fills much of the picture shows by how much.
WIDE_FOCAL_SIDES = 1.0
LEAST_SPAN_SIDES = 0.4
LEAST_BEND_GAIN = 0.25


@dataclass(frozen=True, eq=False)
class Fit(Belief):
    """A view with the information that the stripes gave, and the share (n,) of each stripe that
    shows where the view puts it."""

    pull: Floats
    """Where the stripes alone would move the view, times `information`."""
    shown: Floats
    in_picture: float
    """The share of the outline that is inside the picture."""

    @property
    def support(self) -> float:
        """From 0 to 1, over all stripes."""
        return float(self.shown.mean())

    @property
    def is_sure(self) -> bool:
        """Whether looking further is a waste of time."""
        return self.merit > SURE_SUPPORT and self.shown.min() > HOPELESS_SUPPORT

    @property
    def merit(self) -> float:
        """Support, less a little for an unusual camera: for choosing between fits."""
        steepness = max(0.0, self.view.values[ELEVATION] - STEEP_RAD) / STEEP_RAD
        return self.support - ODDNESS_COST * float(np.sum(self.view.oddness()[0] ** 2)) - steepness


def refine(gray: Image, view: View, markings: Markings, belief: Belief | None = None) -> Fit:
    """From a view that is within about two pixels."""
    for reach_px, outlier_px in ROUNDS_PX:
        ridges = find_ridges(gray, view, markings, reach_px)
        view = fit(view, ridges.sightings, outlier_px, 2 if belief else 4, belief)
    misses_px = ridges.sightings.misses_px(view).reshape(ridges.strengths.shape)
    # The net may hang a little high or low.
    misses_px[-1] -= np.median(misses_px[-1])
    clear = np.minimum(ridges.strengths / CLEAR_STRENGTH, 1) * (np.abs(misses_px) < ON_LINE_PX)
    shown = clear.sum(axis=1) / np.maximum(ridges.is_inside.sum(axis=1), clear.shape[1] / 2)
    information, pull = ridges.sightings.equations(view, outlier_px)
    return Fit(view, information, pull, shown, float(ridges.is_inside[OUTLINE].mean()))


def snap(gray: Image, view: View, markings: Markings, reach_px: int) -> Fit:
    """From a view that is within `reach_px`. A search is linear, so a second may get further."""
    first = refine(gray, search(gray, view, markings, reach_px), markings)
    if first.is_sure or first.support < HOPELESS_SUPPORT:
        return first
    second = refine(gray, search(gray, first.view, markings, reach_px), markings)
    return max(first, second, key=lambda one: one.support)


def with_distortion(gray: Image, straight: Fit, markings: Markings) -> Fit:
    """The fit with a radial term if the stripes clearly ask for one, else as it was."""
    view = straight.view
    span_px = np.ptp(view.project(markings.court.corners_m), axis=0).max()
    if view.camera.f > WIDE_FOCAL_SIDES * view.side_px or span_px < LEAST_SPAN_SIDES * view.side_px:
        return straight
    for reach_px, outlier_px in ((5, 2.0), (4, 1.0), *ROUNDS_PX):
        sightings = find_ridges(gray, view, markings, reach_px).sightings
        view = fit(view, sightings, outlier_px, 4, bends=True)
    unbent = fit(straight.view, sightings, outlier_px, 4)
    if _cost(sightings, view) > (1 - LEAST_BEND_GAIN) * _cost(sightings, unbent):
        return straight
    return refine(gray, view, markings)


def _cost(sightings: Sightings, view: View) -> float:
    return float(sightings.weights @ np.minimum(np.abs(sightings.misses_px(view)), ON_LINE_PX))
