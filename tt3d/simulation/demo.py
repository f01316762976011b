"""The short simulated match that a first start offers."""

from pathlib import Path

from tt3d.domain.rally import Match
from tt3d.simulation.match import simulate_match
from tt3d.simulation.points import Ending
from tt3d.simulation.video import render_match

# One point of each ending, and one long exchange.
_PLAN: tuple[tuple[int, Ending], ...] = ((5, "out"), (4, "net"), (7, "in"), (3, "out"))


def write_demo(path: Path) -> Match:
    """Film the demo into an MP4 file, and return its truth."""
    match = simulate_match(len(_PLAN), seed=1, plan=_PLAN)
    render_match(match, path)
    return match
