"""`tt3d setup`."""

from argparse import Namespace

from tt3d.commands.batch import progress_bar, say, warn
from tt3d.domain.errors import ModelError
from tt3d.players.weights import fetch_weights


def run(_: Namespace) -> int:
    """A failure is only a warning, since the ball is analysed without these networks."""
    try:
        with progress_bar(1.0, "Pose networks {percentage:3.0f}% |{bar}| {elapsed}") as bar:
            folder = fetch_weights(lambda share: bar.update(share - bar.n))
    except ModelError as error:
        warn("Warning", f"{error} Until then, rallies have no skeletons.")
    else:
        say(f"The pose networks are in {folder}")
    return 0
