"""Finds the tables in one picture: mask, corners, pose, then the stripes."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Literal, NamedTuple, TypeAlias

import cv2
import numpy as np

from tt3d.calibration.find.candidates import (
    CLOSE_AREA,
    FAINT_LOGIT,
    Candidate,
    Mask,
    box_around,
    cut_out,
    find_candidates,
    further_candidates,
    segment_around,
    segment_twice,
)
from tt3d.calibration.find.outline import (
    MASK_SD_SHARE,
    convex_hull,
    extent_px,
    fit_outline,
    overlap,
    views_of_outline,
)
from tt3d.calibration.find.partial import views_of_part
from tt3d.calibration.fit.markings import OUTLINE, Markings, markings_of, net_shape
from tt3d.calibration.fit.pose import is_plausible, views_from_corners
from tt3d.calibration.fit.refinement import LEAST_INNER_SUPPORT, Fit, snap
from tt3d.calibration.fit.ridges import find_ridges
from tt3d.calibration.fit.view import ELEVATION, View
from tt3d.domain.arrays import Floats, Image
from tt3d.domain.sport import Court

# The contour is drawn this long, so that the figures below hold for a table of any size.
_DRAWN_PX = 200
_SHORTEST_PX = 14
_ON_EDGE_PX = 1.5
_SAME_EDGE_PX = 4.0


def find_corners(outline_px: Floats) -> Floats | None:
    """The corners (4, 2) of a contour, hidden ones too, or None unless it has four edges."""
    low_px, scale = outline_px.min(axis=0), _DRAWN_PX / np.ptp(outline_px, axis=0).max()
    points = (outline_px - low_px) * scale
    edges = _edges(points)
    if len(edges) < 4:
        return None
    homogeneous = np.array([np.append(normal, -normal @ middle) for middle, normal in edges])
    outwards = homogeneous * -np.sign(homogeneous @ np.append(points.mean(axis=0), 1))[:, None]
    around = outwards[np.argsort(np.arctan2(outwards[:, 1], outwards[:, 0]))]
    meetings = np.cross(around, np.roll(around, -1, axis=0))
    if np.any(meetings[:, 2] < 0.02):
        return None
    return meetings[:, :2] / meetings[:, 2:] / scale + low_px


def _edges(points: Floats) -> list[tuple[Floats, Floats]]:
    """A point on, and the normal of, each of the four longest distinct straight runs."""
    drawn = np.zeros((_DRAWN_PX + 1, _DRAWN_PX + 1), np.uint8)
    cv2.polylines(drawn, [points.round().astype(np.int32)], True, 255, 2)
    found = cv2.HoughLinesP(drawn, 1, np.pi / 180, _SHORTEST_PX, None, _SHORTEST_PX, 3)
    runs = np.empty((0, 2, 2)) if found is None else found.reshape(-1, 2, 2).astype(float)
    edges: list[tuple[Floats, Floats]] = []
    for run in sorted(runs, key=lambda run: -float(np.linalg.norm(run[1] - run[0]))):
        is_new = all(np.abs((run - at) @ normal).max() > _SAME_EDGE_PX for at, normal in edges)
        if is_new and len(edges) < 4:
            edges.append(_line_through(points, run))
    return edges


def _line_through(points: Floats, run: Floats) -> tuple[Floats, Floats]:
    """The line that best fits the points of the contour along a run."""
    near = run
    for _ in range(3):
        middle = near.mean(axis=0)
        normal = np.linalg.eigh((near - middle).T @ (near - middle))[1][:, 0]
        near = np.concatenate([run, points[np.abs((points - middle) @ normal) < _ON_EDGE_PX]])
    return middle, normal


# How far from the mask's edge the lines are sought: a share of the table's size, within limits.
REACH_SHARE = 0.03
REACH_PX = (6, 24)
SAME_PX = 3.0
# Smaller parts of a mask, as a share of the table, are specks.
PIECE_SHARE = 0.2
# A contour that fills this much less of its hull than another is ragged.
RAGGED_SOLIDITY = 0.02
LEAST_OVERLAP = 0.6
# Overlap with the top, support, and a third of the net's likeness: one may be weak, but not all.
LEAST_AGREEMENT = 1.67
OTHER_VIEWS = 3
# How like the mask's net a view's own is: right views reach 0.6 or more, crosswise ones 0.55.
SURE_LIKENESS = 0.62
# The network draws a net that is cut less well; crosswise views of a part stay under 0.35.
LEAST_PART_LIKENESS = 0.42
SURE_PART_LIKENESS = 0.5
# What the mask's top and net count for beside the lines, in the choice between fits.
TOP_SAY = 0.7
NET_SAY = 0.6
# A fit that overlaps the mask this much less than its start did may have taken a wrong line.
STRAYED_OVERLAP = 0.04
# Shares of the most prominent whole table's prominence. A lesser table is tried in its stead if it
# comes close, and as its rival for the play if it is not in the background, as it
# also is behind a cut table of which the network is surer.
STAND_IN_SHARE = 0.6
RIVAL_SHARE = 0.4
# A mask with less than this share of a table's logit is likely a floor, and does not outrank it.
FAINTER_SHARE = 0.5
# Where a singles line lies in a tennis court's half width, and how clear it is there.
TRAMLINE_SHARE = 0.74
TRAMLINE_STRENGTH = 0.75
# Places below a side, and how little their colours differ on a plain floor, in grey levels.
BELOW_M = np.array([0.025, 0.04, 0.06, 0.09, 0.13, 0.2])[:, None] * [0, 0, 1]
FLAT_LEVELS = 12
# The network gives a court on a floor less than this, and most tables more.
DOUBTFUL_LOGIT = 4.0
# From lower than this, any shelf has a table's lines, so a doubtful table has to show them well.
GRAZING_RAD = np.radians(2.5)
LEAST_GRAZING_MERIT = 0.72
MOST_TABLES = 3
MOST_LISTED = 6
# Where two tops touch, the logit dips to less than this share of what it is on them.
PARTING_SHARE = 0.6
# With a top and a net this like the mask's, a table is believed though a player hides one side.
SURE_OVERLAP = 0.88
CLEAR_LIKENESS = 0.8

Effort: TypeAlias = Literal["clear", "quick", "thorough", "every"]
"""One mask of each main table that is whole or plain to see; one of each main table; several, until
it is beyond doubt; or several of every table."""


def table_markings(court: Court) -> Markings:
    """The stripes of a table. Of the net's 15 mm of tape, the upper half catches the light."""
    return markings_of(court, outline_m=0.02, inner_m=0.003, tape_m=0.008, level_net_m=1.7)


def find_tables(bgr: Image, markings: Markings, effort: Effort) -> Iterator[Fit]:
    """The best fit to each of the picture's main tables, by prominence."""
    looks: Iterable[list[Candidate]] = [find_candidates(bgr)]
    if effort not in ("clear", "quick"):
        looks = chain(looks, further_candidates(bgr))
    for candidates in looks:
        has_found = False
        for found in _fit_each(bgr, candidates, markings, effort):
            if _has_tramlines(bgr, found.view, markings):
                return
            has_found |= found.is_confirmed
            yield found
        if has_found:
            return


def _fit_each(
    bgr: Image, candidates: list[Candidate], markings: Markings, effort: Effort
) -> Iterator[Fit]:
    h, w = bgr.shape[:2]
    share = STAND_IN_SHARE
    for candidate in candidates[: MOST_LISTED if effort == "every" else MOST_TABLES]:
        clear = [one for one in candidates if one.logit >= FAINTER_SHARE * candidate.logit]
        whole = max((one.prominence for one in clear if not one.is_cut), default=0.0)
        surer = max(one.prominence for one in clear if one.logit >= candidate.logit)
        if effort != "every" and candidate.prominence < max(share * whole, RIVAL_SHARE * surer):
            continue
        if effort == "clear" and candidate.is_cut and candidate.logit < DOUBTFUL_LOGIT:
            continue
        if found := _fit_candidate(cut_out(bgr, candidate.rect), candidate, markings, effort):
            is_panel = candidate.rect != (0, 0, w, h)
            yield (
                replace(found, view=found.view.placed(candidate.rect, w, h)) if is_panel else found
            )
            share = RIVAL_SHARE


class _Scored(NamedTuple):
    score: float
    fit: Fit
    is_beyond_doubt: bool


def _fit_candidate(bgr: Image, rough: Candidate, markings: Markings, effort: Effort) -> Fit | None:
    """Tries the rough views of each closer look until one is beyond doubt."""
    looks = islice(_closer_looks(bgr, rough), 1 if effort in ("clear", "quick") else None)
    tried = []
    for scored in (one for look in looks for one in _fit_table(bgr, *look, markings)):
        tried.append(scored)
        if scored.is_beyond_doubt:
            break
    return max(tried, key=lambda one: one.score).fit if tried else None


def _closer_looks(bgr: Image, rough: Candidate) -> Iterator[tuple[Mask, Candidate]]:
    """Masks of the candidate's neighbourhood, each with the candidate as it shows there."""
    mask = segment_around(bgr, rough.outline_px)
    closer = replace(rough, outline_px=_same_table(mask.outlines(), rough.outline_px))
    # A table that fills the picture is no larger in the closer look, and may be ragged there.
    is_ragged = rough.may_be_cut and closer.solidity < rough.solidity - RAGGED_SOLIDITY
    yield mask, rough if is_ragged else closer
    # The first look may have seen only a part of the table, or its neighbour with it.
    faint_px = _same_table(mask.outlines(FAINT_LOGIT), rough.outline_px)
    mask = segment_twice(bgr, box_around(bgr, faint_px), CLOSE_AREA)
    yield mask, replace(rough, outline_px=_same_table(mask.outlines(FAINT_LOGIT), faint_px))
    for outline_px in mask.outlines(PARTING_SHARE * mask.top_logit(faint_px))[:1]:
        if cv2.pointPolygonTest(faint_px.astype(np.float32), outline_px.mean(axis=0), False) > 0:
            yield mask, replace(rough, outline_px=outline_px)


def _same_table(outlines: list[Floats], rough_px: Floats) -> Floats:
    """The closer look's outline of what the first look saw; the first look's if it fell apart."""
    low_px, high_px = rough_px.min(axis=0), rough_px.max(axis=0)
    pieces = [
        one
        for one in outlines
        if np.all((low_px < one.mean(axis=0)) & (one.mean(axis=0) < high_px))
        and extent_px(one) > PIECE_SHARE * extent_px(rough_px)
    ]
    return pieces[0] if len(pieces) == 1 else rough_px


def _rough_views(bgr: Image, mask: Mask, table: Candidate, markings: Markings) -> Iterator[View]:
    """A contour that only touches the border may be of a whole table or of a part."""
    if not table.is_cut:
        yield from _whole_views(table.outline_px, markings.court, *table.rect[2:])
    if table.may_be_cut:
        yield from views_of_part(bgr, mask, table.outline_px, markings)


def _whole_views(outline_px: Floats, court: Court, w: int, h: int) -> Iterator[View]:
    """The paper's view from four corners, then others for when a player or a low camera hides an
    edge."""
    if (corners_px := find_corners(outline_px)) is not None:
        sd_px = 2 * MASK_SD_SHARE * extent_px(outline_px)
        for view in views_from_corners(corners_px, court, w, h, sd_px):
            yield fit_outline(view, outline_px, court)
    alike = views_of_outline(outline_px, court, w, h, OTHER_VIEWS)
    for view in alike:
        yield fit_outline(view, outline_px, court)
    # A ragged contour can mislead the fit.
    yield alike[0]


def _fit_table(bgr: Image, mask: Mask, table: Candidate, markings: Markings) -> Iterator[_Scored]:
    """Draws each rough view onto the lines, and gives those that the mask agrees with.

    The net decides between a view from the side and one from an end. Their outlines can be the
    same, and the net of the one can pass for the centre line of the other.
    """
    court = markings.court
    outline_px = convex_hull(table.outline_px) if table.may_be_cut else table.outline_px
    tried: list[View] = []
    reach_px = int(np.clip(REACH_SHARE * extent_px(outline_px), *REACH_PX))
    for view in _rough_views(bgr, mask, table, markings):
        if overlap(view, outline_px, court) < LEAST_OVERLAP or _was_tried(view, tried, court):
            continue
        tried.append(view)
        found = snap(bgr, view, markings, reach_px)
        shared = overlap(found.view, outline_px, court)
        if shared < overlap(view, outline_px, court) - STRAYED_OVERLAP:
            # The lower edge of the table's frame may be clearer than the line above it.
            near = snap(bgr, view, markings, REACH_PX[0] // 2, may_widen=False)
            near_shared = overlap(near.view, outline_px, court)
            if near.merit + TOP_SAY * near_shared > found.merit + TOP_SAY * shared:
                found, shared = near, near_shared
        likeness = mask.net_likeness(net_shape(found.view.camera, court))
        if shared + found.support + likeness / 3 < LEAST_AGREEMENT or not is_plausible(
            found.view, court
        ):
            continue
        if not found.is_in_picture or not (found.has_all_sides or likeness > LEAST_PART_LIKENESS):
            continue
        # An arena's table may stand on a plain black base, but the network is sure of those.
        is_sliver = found.view.values[ELEVATION] < GRAZING_RAD and found.merit < LEAST_GRAZING_MERIT
        is_doubtful = mask.top_logit(outline_px) < DOUBTFUL_LOGIT
        if is_doubtful and (is_sliver or _is_flat(bgr, found.view, markings)):
            continue
        found = replace(found, is_recognised=shared > SURE_OVERLAP and likeness > CLEAR_LIKENESS)
        is_clear = found.shown.min() > LEAST_INNER_SUPPORT or not table.may_be_cut
        sure_likeness = SURE_LIKENESS if found.has_all_sides else SURE_PART_LIKENESS
        is_beyond_doubt = found.is_sure and is_clear and likeness > sure_likeness
        yield _Scored(found.merit + TOP_SAY * shared + NET_SAY * likeness, found, is_beyond_doubt)


def _was_tried(view: View, tried: list[View], court: Court) -> bool:
    corners_px = view.project(court.corners_m)
    return any(
        np.abs(np.roll(other.project(court.corners_m), turn, axis=0) - corners_px).max() < SAME_PX
        for other in tried
        if other.principal_offset_px == view.principal_offset_px
        for turn in (0, 2)
    )


def _has_tramlines(bgr: Image, view: View, markings: Markings) -> bool:
    """From behind, a tennis court passes for a table, but for a long line inside a side line."""
    court = markings.court
    x, y = TRAMLINE_SHARE * court.width_m / 2, court.length_m / 2
    side_px, inner_px = view.project(np.array([[court.width_m / 2, 0, 0], [x, 0, 0]]))
    # From low down or from the side, the side line is too near to be told from a second line.
    reach_px = int(abs(side_px[0] - inner_px[0]) * np.sin(view.values[ELEVATION]) / 2)
    if reach_px < REACH_PX[0] / 3:
        return False
    lined = replace(court, inner_lines=(((-x, -y), (-x, y)), ((x, -y), (x, y))))
    strengths = find_ridges(bgr, view, table_markings(lined), reach_px).strengths
    return bool(np.median(strengths[OUTLINE.stop : -1], axis=1).max() > TRAMLINE_STRENGTH)


def _is_flat(bgr: Image, view: View, markings: Markings) -> bool:
    """Below a table's near sides come its edge, its frame and its shadow, and not plain floor."""
    markings = markings.visible_in(view)
    points_m = markings.points_m[OUTLINE]
    middles_m = markings.court.corners_m + np.roll(markings.court.corners_m, -1, axis=0)
    is_near = middles_m @ view.camera.position_m > np.sum(middles_m**2, axis=1) / 2
    below_m = points_m[is_near & markings.is_visible[OUTLINE]].reshape(-1, 1, 3) - BELOW_M
    uv_px = view.project(below_m).astype(np.float32)
    uv_px = uv_px[view.holds(uv_px).all(axis=1)]
    if not len(uv_px):
        return False
    colours = cv2.remap(bgr, uv_px[..., 0], uv_px[..., 1], cv2.INTER_LINEAR)
    return bool(np.median(np.ptp(colours, axis=1).max(axis=-1)) < FLAT_LEVELS)
