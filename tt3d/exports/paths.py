"""The lines that are drawn: the court's, and each stroke's path."""

from itertools import pairwise

import numpy as np

from tt3d.domain.arrays import Bools, Floats
from tt3d.domain.rally import Rally, Stroke
from tt3d.domain.sport import Court, Line, Sport

# Long enough for a lob to come down, and fine enough for the path to look smooth.
_TIMES_S = np.arange(0.0, 2.5, 0.01)
# In real seconds: the step of a smooth path, and how near a frame may be to a hit or a bounce
# before the small difference between the two would bend the curve.
_SMOOTH_STEP_S = 0.015
_CLEAR_OF_CONTACT_S = 0.008
UNSURE_SD = 0.03
"""A share of the court's length, 8 cm on a table: the ball's place is unsure beyond it."""


def court_lines(court: Court) -> list[Line]:
    """The outline, then the other painted lines."""
    corners = [(float(x), float(y)) for x, y, _ in court.corners_m]
    return [*pairwise([*corners, corners[0]]), *court.inner_lines]


def stroke_end_s(rally: Rally, index: int) -> float:
    """The next hit, or the last time at which the ball's place is known."""
    if index + 1 < len(rally.strokes):
        return rally.strokes[index + 1].hit_s
    known_s = rally.frames_s[np.isfinite(rally.ball_m).all(axis=1)]
    return float(known_s.max(initial=rally.strokes[index].hit_s))


def stroke_path(rally: Rally, index: int, sport: Sport) -> Floats:
    """(n, 4) rows of t, x, y, z: the frames, and the hits and bounces that fall between them."""
    stroke = rally.strokes[index]
    during = (rally.frames_s >= stroke.hit_s) & (rally.frames_s <= stroke_end_s(rally, index))
    hits = [(s.hit_s, *s.hit_m) for s in rally.strokes[index : index + 2] if s.hit_m]
    bounces = [(b.t_s, b.x_m, b.y_m, sport.ball_radius_m) for b in stroke.bounces]
    frames = np.column_stack([rally.frames_s, rally.ball_m])[during]
    rows = np.vstack([frames, np.reshape([*hits, *bounces], (-1, 4))])
    rows = rows[np.isfinite(rows).all(axis=1)]
    return rows[np.argsort(rows[:, 0], kind="stable")]


def _arc(rows: Floats, time_scale: float) -> Floats:
    """More rows along a curve through those of one flight, without the last."""
    from scipy.interpolate import CubicSpline

    t_s, clear_s = rows[:, 0], _CLEAR_OF_CONTACT_S * time_scale
    is_clear = (t_s > t_s[0] + clear_s) & (t_s < t_s[-1] - clear_s)
    knots = np.vstack([rows[0], rows[is_clear], rows[-1]])
    steps = np.ceil(np.diff(t_s) / (_SMOOTH_STEP_S * time_scale)).astype(int)
    pieces = zip(t_s, t_s[1:], steps, strict=False)
    fine_s = np.concatenate([np.linspace(a, b, n, endpoint=False) for a, b, n in pieces])
    return np.column_stack([fine_s, CubicSpline(knots[:, 0], knots[:, 1:])(fine_s)])


def smooth_path(rally: Rally, index: int, sport: Sport) -> Floats:
    """As `stroke_path`, with rows in between, so that it has corners at its bounces only."""
    rows = stroke_path(rally, index, sport)
    rows = rows[np.unique(rows[:, 0], return_index=True)[1]]
    bounces_s = [bounce.t_s for bounce in rally.strokes[index].bounces]
    ends = np.unique([0, *np.flatnonzero(np.isin(rows[:, 0], bounces_s)), max(len(rows) - 1, 0)])
    arcs = [_arc(rows[first : last + 1], rally.time_scale) for first, last in pairwise(ends)]
    return np.vstack([*arcs, rows[-1:]])


def is_unsure(rally: Rally, t_s: Floats, court: Court) -> Bools:
    """For each time, whether the footage leaves the ball's place in doubt."""
    if rally.ball_sd_m is None:
        return np.zeros(len(t_s), bool)
    sd_m = np.linalg.norm(rally.ball_sd_m, axis=1)
    is_known = np.isfinite(sd_m)
    if not is_known.any():
        return np.zeros(len(t_s), bool)
    return np.interp(t_s, rally.frames_s[is_known], sd_m[is_known]) > UNSURE_SD * court.length_m


def path_without_spin(stroke: Stroke, sport: Sport) -> Floats | None:
    """(n, 3): the same hit with no spin, until it lands or falls past the playing surface."""
    # CasADi takes a fifth of a second to import, which only this view needs.
    from tt3d.physics.flying import fly

    if stroke.hit_m is None or stroke.velocity_m_s is None or stroke.spin_class == "uncertain":
        return None
    flight = fly(stroke.hit_m, stroke.velocity_m_s, (0.0, 0.0, 0.0), _TIMES_S, sport)
    contacts = sport.serve_bounces if stroke.is_serve else 1
    is_low = flight.position_m[:, 2] <= 0.0
    is_over = is_low & (flight.velocity_m_s[:, 2] < 0.0)
    if len(flight.bounces) >= contacts:
        is_over |= flight.bounces[contacts - 1].t_s <= _TIMES_S
    return flight.position_m[: int(np.argmax(is_over)) + 1] if is_over.any() else flight.position_m
