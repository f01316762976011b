"""The sizes and rules that tell one sport from another, and the landmarks of its court."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.errors import InputError

Line: TypeAlias = tuple[tuple[float, float], tuple[float, float]]


@dataclass(frozen=True)
class Court:
    """The playing surface, centred on the origin with X across, Y along and Z up."""

    noun: Literal["table", "court"]
    length_m: float
    width_m: float
    height_m: float
    """Above the floor, so the floor is at Z = -height_m."""
    net_height_m: float
    net_width_m: float
    inner_lines: tuple[Line, ...]
    """Painted lines other than the outline, as (x, y) end points."""
    run_back_m: float
    """How far behind an end line the players go."""
    run_side_m: float
    """How far beyond a side line the players go."""

    @property
    def corners_m(self) -> Floats:
        """(4, 3), anticlockwise from above, starting at (-X, -Y)."""
        x, y = self.width_m / 2, self.length_m / 2
        return np.array([[-x, -y, 0.0], [x, -y, 0.0], [x, y, 0.0], [-x, y, 0.0]])


@dataclass(frozen=True)
class Scoring:
    """A game is won at `game_points` with a lead of two."""

    game_points: int
    serves_in_turn: int


@dataclass(frozen=True)
class Sport:
    """What the stages need to know of a sport. The bounce constants are the paper's."""

    name: str
    title: str
    court: Court
    ball_radius_m: float
    ball_mass_kg: float
    restitution: float
    friction: float
    serve_bounces: int
    serve_attempts: int
    allows_volleys: bool
    scoring: Scoring | None
    """None where no running score is kept."""


TABLE_TENNIS = Sport(
    name="table-tennis",
    title="Table tennis",
    court=Court(
        noun="table",
        length_m=2.74,
        width_m=1.525,
        height_m=0.76,
        net_height_m=0.1525,
        net_width_m=1.83,
        inner_lines=(((0.0, -1.37), (0.0, 1.37)),),
        run_back_m=4.5,
        run_side_m=2.5,
    ),
    ball_radius_m=0.02,
    ball_mass_kg=2.7e-3,
    restitution=0.85,
    friction=0.3,
    serve_bounces=2,
    serve_attempts=1,
    allows_volleys=False,
    scoring=Scoring(game_points=11, serves_in_turn=2),
)

TENNIS = Sport(
    name="tennis",
    title="Tennis, hard court",
    court=Court(
        noun="court",
        length_m=23.77,
        width_m=10.97,
        height_m=0.0,
        net_height_m=0.914,
        net_width_m=12.8,
        inner_lines=(
            ((-4.115, -11.885), (-4.115, 11.885)),
            ((4.115, -11.885), (4.115, 11.885)),
            ((-4.115, -6.4), (4.115, -6.4)),
            ((-4.115, 6.4), (4.115, 6.4)),
            ((0.0, -6.4), (0.0, 6.4)),
        ),
        run_back_m=6.4,
        run_side_m=3.7,
    ),
    ball_radius_m=0.033,
    ball_mass_kg=5.7e-2,
    # The paper gives grass and clay, and puts hard courts between the two.
    restitution=0.765,
    friction=0.725,
    serve_bounces=1,
    serve_attempts=2,
    allows_volleys=True,
    scoring=None,
)

SPORTS = {
    sport.name: sport
    for sport in (
        TABLE_TENNIS,
        TENNIS,
        replace(TENNIS, name="tennis-clay", title="Tennis, clay", restitution=0.85, friction=0.9),
        replace(
            TENNIS, name="tennis-grass", title="Tennis, grass", restitution=0.68, friction=0.55
        ),
    )
}


def get_sport(name: str) -> Sport:
    """Return the sport of that name."""
    if name not in SPORTS:
        raise InputError(f"Unknown sport {name!r}. Choose one of: {', '.join(SPORTS)}.")
    return SPORTS[name]


CORNERS = ("near-left-corner", "near-right-corner", "far-right-corner", "far-left-corner")
FEWEST_MARKS = 4
"""A camera has seven unknowns, and each mark gives two numbers."""


def landmarks_m(court: Court) -> dict[str, tuple[float, float, float]]:
    """Return the court's landmarks, named as a player at -Y sees them. The corners come first."""
    x, y = court.width_m / 2, court.length_m / 2
    corners = [(-x, -y, 0.0), (x, -y, 0.0), (x, y, 0.0), (-x, y, 0.0)]
    points = dict(zip(CORNERS, corners, strict=True)) | {
        "near-centre": (0.0, -y, 0.0),
        "far-centre": (0.0, y, 0.0),
        "left-net-foot": (-x, 0.0, 0.0),
        "right-net-foot": (x, 0.0, 0.0),
        "centre-net-foot": (0.0, 0.0, 0.0),
    }
    if court.noun == "table":
        # A tennis net rises towards its posts, and those stand in different places.
        post_x, z = court.net_width_m / 2, court.net_height_m
        points |= {"left-post-top": (-post_x, 0.0, z), "right-post-top": (post_x, 0.0, z)}
    return points
