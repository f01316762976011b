"""Which chains of flights are points, and which belong to the same one."""

import numpy as np

from tt3d.domain.sport import Sport
from tt3d.trajectory.fit.solver import Fit
from tt3d.trajectory.hypothesis import Kind, Phase
from tt3d.trajectory.strokes import read_strokes

# No point is served this soon after another, so what starts sooner takes up a lost ball.
_PAUSE_S = 1.0
# An exchange with no serve takes up a rally that was lost as long ago as this, behind a lob.
_LOST_S = 3.5
# Log odds over the background that strokes need if a single bounce is all that vouches for them.
_LEAST_EVIDENCE = 20.0
# A ball on its way back to the server looks like a serve, but for the toss. A toss has this many
# observations.
_TOSS_OBSERVATIONS = 4
# It also drifts at less than this share of the serve's speed over the ground.
_UPRIGHT = 0.3


def _was_tossed(fit: Fit) -> bool:
    if fit.hypothesis.events[0].kind != Kind.TOSS or len(fit.arcs) < 2:
        return False
    is_toss = fit.on_path_s < fit.arcs.start_s[1]
    tossed_m_s, served_m_s = np.linalg.norm(fit.arcs.unknowns[:2, 3:5], axis=1)
    return bool(is_toss.sum() >= _TOSS_OBSERVATIONS and tossed_m_s < _UPRIGHT * served_m_s)


def _is_exchange(fits: list[Fit], sport: Sport) -> bool:
    """Whether a ball was seen to land and be returned."""
    strokes = [stroke for fit in fits for stroke in read_strokes(fit, sport)]
    if not any(stroke.landing for stroke in strokes[:-1]):
        return False
    least = 0.0 if sum(len(stroke.bounces) for stroke in strokes) > 1 else _LEAST_EVIDENCE
    return sum(fit.hypothesis.evidence for fit in fits) > least


def _is_point(fits: list[Fit], sport: Sport) -> bool:
    first = fits[0]
    met_something = any(event.kind < Kind.TOSS for event in first.hypothesis.events)
    is_lone_serve = (
        _was_tossed(first) and met_something and first.hypothesis.evidence > _LEAST_EVIDENCE
    )
    return is_lone_serve or _is_exchange(fits, sport)


def _continues(fit: Fit, earlier: list[Fit], sport: Sport) -> bool:
    first = fit.hypothesis.events[0]
    gap_s = first.t_s - earlier[-1].hypothesis.stop_s
    if first.kind in (Kind.TOSS, Kind.SERVE):
        return gap_s < _PAUSE_S and not _was_tossed(fit) and _is_exchange([fit], sport)
    if _is_exchange([fit], sport):
        return gap_s < _LOST_S
    # One more stroke after the point is over is the ball being sent back.
    return gap_s < _PAUSE_S and earlier[-1].hypothesis.last_phase != Phase.SPENT


def gather_points(fits: list[Fit], sport: Sport) -> list[list[Fit]]:
    """The fits of each point, in order."""
    groups: list[list[Fit]] = []
    for fit in fits:
        # Scraps before a rally are more often its toss, misread, than its first strokes.
        if groups and _is_exchange([fit], sport) and not _is_point(groups[-1], sport):
            groups.pop()
        if not read_strokes(fit, sport):
            continue
        if groups and _continues(fit, groups[-1], sport):
            groups[-1].append(fit)
        else:
            groups.append([fit])
    return [group for group in groups if _is_point(group, sport)]
