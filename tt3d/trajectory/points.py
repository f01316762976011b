"""Which chains of flights are points, and which belong to the same one."""

from tt3d.domain.sport import Sport
from tt3d.trajectory.fit.solver import Fit
from tt3d.trajectory.story import Kind
from tt3d.trajectory.strokes import read_strokes

# No point starts this soon after another; a story that does takes up a rally whose ball was lost.
_PAUSE_S = 1.5
_LEAST_EVIDENCE = 15.0


def _is_point(fits: list[Fit], sport: Sport) -> bool:
    strokes = [stroke for fit in fits for stroke in read_strokes(fit, sport)]
    if sum(fit.story.evidence for fit in fits) < _LEAST_EVIDENCE:
        return False
    was_tossed = fits[0].story.events[0].kind == Kind.TOSS
    return was_tossed or (len(strokes) > 1 and any(stroke.landing for stroke in strokes))


def gather_points(fits: list[Fit], sport: Sport) -> list[list[Fit]]:
    """The fits of each point, in order."""
    groups: list[list[Fit]] = []
    for fit in fits:
        if not read_strokes(fit, sport):
            continue
        first = fit.story.events[0]
        is_soon = groups and first.t_s - groups[-1][-1].story.stop_s < _PAUSE_S
        if is_soon and first.kind not in (Kind.TOSS, Kind.SERVE):
            groups[-1].append(fit)
        else:
            groups.append([fit])
    return [group for group in groups if _is_point(group, sport)]
