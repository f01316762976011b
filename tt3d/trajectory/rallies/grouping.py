"""Which chains of flights are points or fed balls, and which belong to the same one.

Alone, a fed ball could be one that is sent back between points, or the rest of a rally.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.camera import CameraTrack
from tt3d.domain.sport import Sport
from tt3d.trajectory.fit.solver import Fit
from tt3d.trajectory.hypothesis import EventType, Hypothesis, Phase
from tt3d.trajectory.strokes.measuring import read_strokes
from tt3d.trajectory.visibility import cover_of

# The feed and its return.
_MOST_STROKES = 2
# A drill has at least this many balls within so long of each, from one place give or take this
# share of the court's length. They are most of the chains of flights in that time.
_FEWEST_BALLS, _WITHIN_S, _SAME_PLACE_LENGTHS, _MOST = 3, 7.0, 0.2, 0.55
# A ball that is first seen later than this after its hit may have come from a player out of view.
_SEEN_WITHIN_S = 0.2

# No point is served this soon after another, so what starts sooner takes up a lost ball.
_PAUSE_S = 1.0
# An exchange with no serve takes up a rally that was lost as long ago as this, behind a lob.
_LOST_S = 3.5
# Chains that overlap by more than this are of two balls.
_OVERLAP_S = 0.1
# Log odds over the background that strokes need if a single bounce is all that vouches for them.
_LEAST_EVIDENCE = 20.0
# A ball on its way back to the server looks like a serve, but for the toss. A toss has this many
# observations.
_TOSS_OBSERVATIONS = 4
# It also drifts at less than this share of the serve's speed over the ground.
_UPRIGHT = 0.3
# A serve into the net is a point too. With this many observations, it is reported without its toss.
_SERVED_INTO_THE_NET, _FAULT_OBSERVATIONS = (EventType.SERVE, EventType.BOUNCE, EventType.NET), 8
# So is a serve that lands, if its toss was more than this likely to be hidden.
_SERVED_IN, _COVERED = (EventType.SERVE, EventType.BOUNCE, EventType.BOUNCE), 0.7
# Or if it leaves the racket at so many lengths of the court a second. Passes have about two.
_HARD_LENGTHS_S = 2.6
# A stroke this soon after the video starts may end a rally that began in another shot.
_AFTER_CUT_S = 0.5


def fed_balls(fits: list[Fit], sport: Sport) -> list[Fit]:
    """Picks the fits that are each one ball of a drill."""
    played = [(fit, strokes) for fit in fits if (strokes := read_strokes(fit, sport))]
    if len(played) < _FEWEST_BALLS:
        return []
    hits_s = np.array([strokes[0].hit_s for _, strokes in played])
    places_m = np.full((len(played), 3), np.nan)
    for row, (fit, strokes) in enumerate(played):
        first = strokes[0]
        is_seen = np.any(np.abs(fit.on_path_s - first.hit_s) < _SEEN_WITHIN_S)
        is_clear = is_seen and fit.hypothesis.evidence > 0 and (first.bounces or first.touched_net)
        if len(strokes) <= _MOST_STROKES and is_clear and first.hit_m:
            places_m[row] = first.hit_m
    is_near = np.abs(hits_s[:, None] - hits_s) < _WITHIN_S
    apart_m = np.linalg.norm(places_m[:, None] - places_m, axis=2)
    is_alike = is_near & (apart_m < _SAME_PLACE_LENGTHS * sport.court.length_m)
    alike = is_alike.sum(axis=1)
    is_drill = (alike >= _FEWEST_BALLS) & (alike > _MOST * is_near.sum(axis=1))
    return [played[row][0] for row in np.flatnonzero((is_alike & is_drill).any(axis=1))]


def was_tossed(fit: Fit) -> bool:
    """Tells whether the fit opens with a toss that was seen, and is upright."""
    if fit.hypothesis.events[0].kind != EventType.TOSS or len(fit.arcs) < 2:
        return False
    is_toss = fit.on_path_s < fit.arcs.start_s[1]
    tossed_m_s, served_m_s = np.linalg.norm(fit.arcs.unknowns[:2, 3:5], axis=1)
    return bool(is_toss.sum() >= _TOSS_OBSERVATIONS and tossed_m_s < _UPRIGHT * served_m_s)


def _is_exchange(fits: list[Fit], sport: Sport) -> bool:
    """Whether a ball was seen to land and be returned."""
    strokes = [stroke for fit in fits for stroke in read_strokes(fit, sport)]
    if not any(stroke.landing for stroke in strokes[:-1]):
        return False
    contacts = sum(len(stroke.bounces) + (stroke.outcome == "net") for stroke in strokes)
    least = 0.0 if contacts > 1 else _LEAST_EVIDENCE
    return sum(fit.hypothesis.evidence for fit in fits) > least


def _is_fault(fit: Fit) -> bool:
    kinds = tuple(event.kind for event in fit.hypothesis.events[-3:])
    return kinds == _SERVED_INTO_THE_NET and len(fit.on_path_s) >= _FAULT_OBSERVATIONS


def is_served_hard(fit: Fit, sport: Sport) -> bool:
    """Tells whether the fit's first flight is faster than a ball that is passed to be caught."""
    speed_m_s = np.linalg.norm(fit.arcs.unknowns[0, 3:6])
    return bool(speed_m_s > _HARD_LENGTHS_S * sport.court.length_m)


def _is_untossed_serve(fit: Fit, cameras: CameraTrack, sport: Sport) -> bool:
    """Whether it opens with a good serve that is hit hard, or whose toss could not be seen."""
    kinds = tuple(event.kind for event in fit.hypothesis.events[:3])
    if kinds != _SERVED_IN or fit.hypothesis.evidence < _LEAST_EVIDENCE / 2:
        return False
    if is_served_hard(fit, sport):
        return True
    [cover] = cover_of(fit.arcs.unknowns[:1, :3], fit.arcs.start_s[:1], cameras, sport.court)
    return bool(cover > _COVERED)


def _is_point(fits: list[Fit], cameras: CameraTrack, sport: Sport) -> bool:
    first = fits[0]
    met_something = any(event.kind < EventType.TOSS for event in first.hypothesis.events)
    is_lone_serve = (
        was_tossed(first) and met_something and first.hypothesis.evidence > _LEAST_EVIDENCE
    )
    return (
        is_lone_serve
        or _is_fault(first)
        or _is_exchange(fits, sport)
        or _is_untossed_serve(first, cameras, sport)
    )


def _continues(fit: Fit, earlier: list[Fit], sport: Sport) -> bool:
    first = fit.hypothesis.events[0]
    gap_s = first.t_s - earlier[-1].hypothesis.stop_s
    if gap_s < -_OVERLAP_S:
        return False
    if first.kind in (EventType.TOSS, EventType.SERVE):
        return gap_s < _PAUSE_S and not was_tossed(fit) and _is_exchange([fit], sport)
    if _is_exchange([fit], sport) or first.kind == EventType.FLYING:
        return gap_s < _LOST_S
    # One more stroke after the point is over is the ball being sent back.
    return gap_s < _PAUSE_S and earlier[-1].hypothesis.last_phase != Phase.SPENT


def gather_points(fits: list[Fit], cameras: CameraTrack, sport: Sport) -> list[list[Fit]]:
    """Groups fits that are in order into points and fed balls, which are in order too."""
    fed = fed_balls(fits, sport)
    groups: list[list[Fit]] = []
    for fit in fits:
        if fit in fed:
            continue
        # Scraps before a rally are more often its toss, misread, than its first strokes.
        if groups and _is_exchange([fit], sport) and not _is_point(groups[-1], cameras, sport):
            groups.pop()
        if not read_strokes(fit, sport):
            continue
        # Just after play, what looks like a serve into the net is its last ball.
        since_s = fit.arcs.start_s[0] - groups[-1][-1].hypothesis.stop_s if groups else np.inf
        if -_OVERLAP_S < since_s < _PAUSE_S and _is_fault(fit) and not was_tossed(fit):
            continue
        if groups and _continues(fit, groups[-1], sport):
            groups[-1].append(fit)
        else:
            groups.append([fit])
    points = [group for group in groups if _is_point(group, cameras, sport)] + [
        [fit] for fit in fed
    ]
    return sorted(points, key=lambda point: point[0].hypothesis.events[0].t_s)


def likeliest_point(fits: list[Fit], start_s: float, sport: Sport) -> Fit | None:
    """Picks the fit most like a point, in video from `start_s` that is known to hold one."""

    def may_be_point(fit: Fit) -> bool:
        strokes = read_strokes(fit, sport)
        if not strokes or fit.hypothesis.evidence <= 0:
            return False
        is_after_cut = strokes[0].hit_s < start_s + _AFTER_CUT_S
        has_ended = strokes[0].landing or strokes[0].touched_net
        return was_tossed(fit) or bool(has_ended and (len(strokes) > 1 or is_after_cut))

    return max(filter(may_be_point, fits), key=lambda fit: fit.hypothesis.evidence, default=None)


def without_unseen_serves(hypotheses: list[Hypothesis], seen_s: Floats) -> list[Hypothesis]:
    """Keeps a ball that comes back into view just after play from being taken for a serve.

    `seen_s` (n,) are the times of the observations.
    """
    mended = hypotheses[:1]
    for earlier, this in pairwise(hypotheses):
        first, *rest = this.events
        if (
            first.kind == EventType.SERVE
            and len(rest) > 1
            and rest[0].kind == EventType.BOUNCE
            and not np.any((seen_s > first.t_s) & (seen_s < rest[0].t_s))
            and first.t_s - earlier.stop_s < _LOST_S
            and any(event.kind == EventType.HIT for event in earlier.events)
        ):
            this = replace(this, events=(replace(rest[0], kind=EventType.FLYING), *rest[1:]))
        mended.append(this)
    return mended
