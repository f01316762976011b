"""The rallies of one video as a match."""

from collections.abc import Sequence

from tt3d.domain.rally import Rally
from tt3d.domain.sport import Sport
from tt3d.match.identity import follow_players
from tt3d.match.outcomes import award_faults
from tt3d.match.scoring import keep_score


def assemble(rallies: Sequence[Rally], sport: Sport) -> list[Rally]:
    """The same rallies in the same order, with names through changes of ends, and the score.

    Only their times, strokes, verdicts and kits are read, never their frames.
    """
    return keep_score(follow_players(award_faults(rallies, sport), sport), sport)
