"""The strokes that simulated players know."""

from dataclasses import dataclass
from typing import TypeAlias

Range: TypeAlias = tuple[float, float]


@dataclass(frozen=True)
class Style:
    """One kind of stroke; each figure is drawn evenly from its range."""

    pace_m_s: Range
    """Over the ground, on average until the first bounce."""
    topspin_rps: Range
    sidespin_rps: Range
    depth: Range
    """Of the first bounce, in half lengths past the net; negative is on the hitter's half."""
    across: Range = (-0.42, 0.42)
    """The X at which it heads for the far end line, in widths."""


@dataclass(frozen=True)
class Repertoire:
    """How a sport is played."""

    serves: tuple[Style, ...]
    over_the_surface: tuple[Style, ...]
    from_behind: tuple[Style, ...]
    serve_height_m: Range
    lowest_hit_m: float
    toss_from_m: float
    toss_above_hit_m: float


_BACKSPIN_SERVE = Style((3.9, 5.0), (-45, -15), (-25, 25), (-0.55, -0.28))
_LONG_SERVE = Style((5.2, 7.0), (10, 35), (-25, 25), (-0.65, -0.4))
_PUSH = Style((3.4, 5.2), (-50, -22), (-8, 8), (0.35, 0.85))
_LOOP = Style((7.0, 11.5), (60, 120), (-15, 15), (0.55, 0.88))
_BLOCK = Style((5.5, 8.0), (20, 45), (-8, 8), (0.5, 0.85))

_FLAT_SERVE = Style((30, 40), (10, 30), (-15, 15), (0.36, 0.5))
_DRIVE = Style((18, 25), (20, 45), (-5, 5), (0.55, 0.88))
_SLICE = Style((14, 18), (-30, -15), (-5, 5), (0.55, 0.85))

REPERTOIRES = {
    "table": Repertoire(
        serves=(_BACKSPIN_SERVE, _BACKSPIN_SERVE, _LONG_SERVE),
        over_the_surface=(_PUSH,),
        from_behind=(_LOOP, _LOOP, _BLOCK),
        serve_height_m=(0.2, 0.3),
        lowest_hit_m=0.13,
        toss_from_m=0.22,
        toss_above_hit_m=0.6,
    ),
    "court": Repertoire(
        serves=(_FLAT_SERVE,),
        over_the_surface=(_DRIVE, _SLICE),
        from_behind=(_DRIVE,),
        serve_height_m=(2.5, 2.7),
        lowest_hit_m=0.6,
        toss_from_m=1.4,
        toss_above_hit_m=0.5,
    ),
}
"""By `Court.noun`."""
