"""The order of events that explains a stretch of a track, before its flights are fitted."""

from dataclasses import dataclass
from enum import IntEnum

from tt3d.domain.arrays import Floats
from tt3d.domain.rally import End


class Kind(IntEnum):
    """What starts a flight. Those from TOSS on name a prior of the sport's profile."""

    NOTHING = 0
    BOUNCE = 1
    CORD = 2
    """The ball clips the top of the net."""
    NET = 3
    """The net stops the ball."""
    TOSS = 4
    SERVE = 5
    HIT = 6
    FLYING = 7
    """The ball comes into view on its way to a landing."""
    LANDED = 8
    """The ball comes into view after a landing."""
    KNOCK = 9
    """A ball that is not in play is thrown, tapped or dropped."""


class Phase(IntEnum):
    """What the rules wait for."""

    TOSSED = 0
    SERVED = 1
    """The bounce on the server's own half."""
    FLYING = 2
    """The landing."""
    LANDED = 3
    """The return."""
    SPENT = 4
    """Nothing: the point is over, but the last stroke's ball is still in the air."""
    LOOSE = 5
    """Nothing: no point is being played."""


@dataclass(frozen=True, eq=False)
class Event:
    """The start of one flight."""

    kind: Kind
    t_s: float
    end: End
    """Where the player who last touched the ball stands."""
    state: Floats
    """(9,), a first estimate of the ball during the flight, at `state_s`."""
    state_s: float


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """One explanation of a stretch of play, as an unbroken chain of flights."""

    events: tuple[Event, ...]
    stop_s: float
    """When the ball is lost, or touches something after the point is over."""
    last_phase: Phase
    evidence: float
    """The log of how much likelier the observations are with this hypothesis than with none."""
