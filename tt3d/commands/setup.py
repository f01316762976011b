"""`tt3d setup`."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

from tt3d.commands.batch import progress_bar, say, warn
from tt3d.domain.errors import ModelError
from tt3d.players.blazepose import fetch_weights
from tt3d.scoreboard.recogniser import fetch_recogniser


def run(_: Namespace) -> int:
    """A failure is only a warning, since the ball is analysed without these networks."""
    _fetch("Pose networks", fetch_weights, "rallies have no skeletons")
    _fetch("Text recogniser", fetch_recogniser, "scoreboards are not read")
    return 0


def _fetch(name: str, fetch: Callable[[Callable[[float], object]], Path], loss: str) -> None:
    try:
        with progress_bar(1.0, name + " {percentage:3.0f}% |{bar}| {elapsed}") as bar:
            path = fetch(lambda share: bar.update(share - bar.n))
    except ModelError as error:
        warn("Warning", f"{error} Until then, {loss}.")
    else:
        say(f"{name}: {path}")
