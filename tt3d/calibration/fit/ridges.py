"""Looks for each stripe in the picture, across where a view puts it."""

from dataclasses import dataclass

import cv2
import numpy as np

from tt3d.calibration.fit.markings import OUTLINE, SAMPLES, Markings
from tt3d.calibration.fit.view import Correspondences, View
from tt3d.domain.arrays import Bools, Floats, Image

# Lenses and codecs leave no line thinner than about this, from its middle to its foot.
THINNEST_PX = 1.6
WIDEST_PX = 7.0
# The contrast, in the square root of grey levels, that counts as half a ridge. Roots make one
# figure serve dark halls and bright ones: this is 6 levels at 100 and 3 at 25.
HALF_CONTRAST = 0.3
# A line may be no brighter than what lies beyond it, so standing above one side counts a little.
SHOULDER_SHARE = 0.25
# Where no line shows within this distance, the surface's own edge stands in, as weaker evidence.
BARE_PX = 3.0
EDGE_STRENGTH = 0.55
# Video keeps colour at half its size, so a coloured line is wider than a white one.
VIVID_PX = 7.0
VIVID_GAIN = 0.8
SIGHTING_SD_PX = 0.6
_ROOTS = np.sqrt(np.arange(256, dtype=np.float32) + 8)
_FINE_STEP_PX = 0.5


@dataclass(frozen=True, eq=False)
class Strips:
    """The picture across n stripes: at each sample's pixel (n, SAMPLES, 2), along its normal."""

    uv_px: Floats
    normals: Floats
    is_inside: Bools
    offsets_px: Floats
    """(m,)"""
    peaks: Floats
    """(n, SAMPLES, m): brightness above the mean of both sides, highest on a stripe's middle."""
    strengths: Floats
    """(n, SAMPLES, m): from 0 to 1, how much each place looks like a stripe."""


def cut_strips(
    picture: Image, view: View, markings: Markings, reach_px: int, step_px: float
) -> Strips:
    """Samples a grey or colour picture up to `reach_px` on both sides of every stripe."""
    uv_px, normals, feet_px = _layout(view, markings)
    feet = np.round(feet_px / step_px).astype(int)
    reach, margin = (
        round(reach_px / step_px),
        max(int(feet.max()), round(VIVID_PX / 2 / step_px)) + 1,
    )
    offsets_px = np.arange(-reach - margin, reach + margin + 1, dtype=np.float32) * step_px
    u, v = (
        uv_px[..., axis].reshape(-1, 1).astype(np.float32)
        + normals[..., axis].reshape(-1, 1).astype(np.float32) * offsets_px
        for axis in range(2)
    )
    strips = cv2.remap(picture, u, v, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    profiles = zip(_levels(strips, step_px).reshape(len(feet), SAMPLES, -1), feet, strict=True)
    rises = np.array([_rises(profile, foot, margin) for profile, foot in profiles])
    peaks, strengths = _responses(rises[:, 0], rises[:, 1], step_px)
    is_inside = view.holds(uv_px) & markings.is_visible[:, None]
    strengths *= is_inside[..., None]
    return Strips(uv_px, normals, is_inside, offsets_px[margin:-margin], peaks, strengths)


def _levels(strips: Image, step_px: float) -> Floats:
    """Roots of brightness. A red or green line can be as dark as its table, so in a colour picture
    whatever is thin and more vivid than both its sides counts as brighter."""
    if strips.ndim == 2:
        return _ROOTS[strips]
    blue, green, red = cv2.split(strips)
    vivid = cv2.max(cv2.max(blue, green), red) - cv2.min(cv2.min(blue, green), red)
    across = np.ones((1, round(VIVID_PX / step_px) | 1), np.uint8)
    thin = cv2.morphologyEx(vivid, cv2.MORPH_TOPHAT, across)
    gray: Image = cv2.addWeighted(cv2.cvtColor(strips, cv2.COLOR_BGR2GRAY), 1, thin, VIVID_GAIN, 0)
    return _ROOTS[gray]


def _responses(over_before: Floats, over_after: Floats, step_px: float) -> tuple[Floats, Floats]:
    """Peaks and strengths of ridges, and of plain edges where the outline has no ridge nearby."""
    peaks, ridges = (over_before + over_after) / 2, np.minimum(over_before, over_after)
    strengths = (1 - SHOULDER_SHARE) * _saturated(ridges) + SHOULDER_SHARE * _saturated(peaks)
    across = np.ones((1, round(2 * BARE_PX / step_px) | 1), np.uint8)
    is_bare = np.array([cv2.dilate(one, across) for one in ridges[OUTLINE]]) < HALF_CONTRAST / 2
    edges = np.abs(over_before[OUTLINE] - over_after[OUTLINE]) / 2
    np.copyto(peaks[OUTLINE], edges, where=is_bare)
    np.copyto(strengths[OUTLINE], EDGE_STRENGTH * _saturated(edges), where=is_bare)
    return peaks, strengths


def _saturated(contrast: Floats) -> Floats:
    contrast = np.maximum(contrast, 0)
    return contrast / (contrast + HALF_CONTRAST)


def _layout(view: View, markings: Markings) -> tuple[Floats, Floats, Floats]:
    """Each sample's pixel and normal, and each stripe's distance from its middle to its foot."""
    points_m = markings.points_m
    uv_px, beside_px = view.project(np.stack([points_m, points_m + markings.across_m[:, None]]))
    along = uv_px[:, -1:] - uv_px[:, :1]
    normals = along[..., ::-1] * [1, -1] / (np.linalg.norm(along, axis=-1, keepdims=True) + 1e-9)
    widths_px = np.abs(np.sum((beside_px - uv_px) * normals, axis=-1)).mean(axis=1)
    feet_px = np.minimum(np.hypot(THINNEST_PX, 0.8 * widths_px), WIDEST_PX)
    return uv_px, np.broadcast_to(normals, uv_px.shape), feet_px


def _rises(profiles: Floats, foot: int, margin: int) -> tuple[Floats, Floats]:
    """How far each place stands above its two sides. Smoothing along the stripe quiets texture."""
    smooth = cv2.GaussianBlur(profiles, (0, 3), sigmaX=0.3 * foot, sigmaY=0.8)
    end = smooth.shape[1] - margin
    middle = smooth[:, margin:end]
    before, after = smooth[:, margin - foot : end - foot], smooth[:, margin + foot : end + foot]
    return middle - before, middle - after


@dataclass(frozen=True, eq=False)
class Ridges:
    """The nearest ridge to each sample of each stripe."""

    correspondences: Correspondences
    strengths: Floats
    """(n, SAMPLES), from 0 to 1."""
    is_inside: Bools


def find_ridges(picture: Image, view: View, markings: Markings, reach_px: int) -> Ridges:
    """The middle of the best ridge within `reach_px` of each sample, to a fraction of a pixel."""
    strips = cut_strips(picture, view, markings, reach_px, _FINE_STEP_PX)
    peaks = strips.peaks.reshape(-1, len(strips.offsets_px))
    before, here, after = peaks[:, :-2], peaks[:, 1:-1], peaks[:, 2:]
    strengths = strips.strengths.reshape(peaks.shape)[:, 1:-1] * ((here > before) & (here >= after))
    nearness = 1 / (1 + (strips.offsets_px[1:-1] / reach_px) ** 2)
    best = np.arange(len(peaks)), np.argmax(strengths * nearness, axis=1)
    bend = np.maximum(2 * here[best] - before[best] - after[best], 1e-6)
    between = np.clip((after[best] - before[best]) / (2 * bend), -0.5, 0.5)
    offsets_px = strips.offsets_px[1:-1][best[1]] + between * _FINE_STEP_PX
    normals = strips.normals.reshape(-1, 2)
    correspondences = Correspondences(
        markings.points_m.reshape(-1, 3),
        strips.uv_px.reshape(-1, 2) + normals * offsets_px[:, None],
        normals,
        np.repeat(markings.weights, SAMPLES) * (strengths[best] / SIGHTING_SD_PX) ** 2,
    )
    return Ridges(correspondences, strengths[best].reshape(-1, SAMPLES), strips.is_inside)
