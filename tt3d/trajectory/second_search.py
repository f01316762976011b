"""Searching harder in a stretch where the scoreboard says that a point was played."""

from dataclasses import replace

from tt3d.trajectory.clock import Clock
from tt3d.trajectory.footage import ANY_FOOTAGE, Footage, Point
from tt3d.trajectory.hypothesis import Kind
from tt3d.trajectory.points import likeliest_point

# Assumed: play is known to be there, and its serve was often in a close-up.
_EXPECTED = replace(
    ANY_FOOTAGE,
    openings={Kind.TOSS: 2e-2, Kind.SERVE: 1e-2, Kind.HIT: 3e-3, Kind.KNOCK: 2e-3},
    first_openings=ANY_FOOTAGE.first_openings
    | {Kind.SERVE: 0.1, Kind.FLYING: 0.4, Kind.LANDED: 0.1},
    width=200,
    depth=26.0,
    branching_depth=16.0,
)


def search_again(footage: Footage, time_scale: float) -> list[Point]:
    """The points of a wider search or, failing those, the chain of flights most like one."""
    play = footage.search(Clock((time_scale,)), _EXPECTED)
    if play.points:
        return play.points
    fit = likeliest_point(play.fits, footage.track.t_s[0] / time_scale, footage.sport)
    return [Point([fit], play.clock)] if fit else []
