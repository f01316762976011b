"""The rallies of one video as a match."""

from collections.abc import Sequence
from dataclasses import replace

from tt3d.domain.rally import Match, Rally
from tt3d.domain.scoreboard import BoardReading
from tt3d.domain.sport import Sport, get_sport
from tt3d.match.identity import follow_players
from tt3d.match.outcomes import award_faults
from tt3d.match.scoring import keep_score


def assemble(rallies: Sequence[Rally], sport: Sport) -> list[Rally]:
    """The same rallies in the same order, with names through changes of ends, and the score.

    Only their times, strokes, verdicts and kits are read, never their frames.
    """
    return keep_score(follow_players(award_faults(rallies, sport), sport), sport)


def assemble_match(found: Match, readings: Sequence[BoardReading]) -> Match:
    """The match with names, winners and score, from its rallies as found and its scoreboard."""
    return replace(found, rallies=tuple(assemble(found.rallies, get_sport(found.sport))))
