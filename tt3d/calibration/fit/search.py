"""Moves a rough view onto the right stripes.

Beside a table's white line lie the lower edge of its side, its frame and its shadow, so the nearest
ridge is often the wrong one. Each stripe gets a few candidate lines from a Hough transform of its
strip, and the choice is the combination that one camera explains best.
"""

from itertools import product

import cv2
import numpy as np

from tt3d.calibration.fit.fitting import prior_equations
from tt3d.calibration.fit.markings import OUTLINE, SAMPLES, Markings
from tt3d.calibration.fit.ridges import Strips, cut_strips
from tt3d.calibration.fit.view import ELEVATION, View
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
