"""How each ball of a rally is usually answered, as the JSON of the player's layer."""

from typing import Any

import numpy as np
import pandas as pd

from tt3d.domain.sport import Court, get_sport
from tt3d.exports import words
from tt3d.insights.forecast import Forecast, Forecaster, balls_and_answers
from tt3d.insights.players import comparable
from tt3d.insights.plays import DEPTHS, LANES, mirrored, read_plays
from tt3d.library.library import Library
from tt3d.library.records import MatchRecord, StoredRally

MOST_MATCHES = 60
"""Learnt from: the two players' own first, then the newest. More would add time and little else."""
FEWEST_ANSWERS = 5
"""By this player to this kind of ball. With fewer, the forecast would be of players in general."""
_LEAST_CHANCE_NAMED = 0.1


def usual_answers(
    library: Library, record: MatchRecord, stored: StoredRally
) -> list[dict[str, Any] | None]:
    """Tells for each stroke how its receiver answers such a ball.

    That is None if the stroke missed, or if there are too few such balls.
    """
    sides = _sides_to_learn_from(library, record.id)
    balls = balls_and_answers(read_plays(library.statistics, sides))
    rally = stored.rally
    # The same video may be in the library twice, under other options.
    videos = dict(zip(sides.match_id, sides.video_id, strict=True))
    copies = [match_id for match_id, video in videos.items() if video == videos[record.id]]
    is_shown = balls.match_id.isin(copies) & balls.at_s.between(rally.start_s, rally.end_s)
    forecaster = Forecaster(balls)
    kinds, zones = (forecaster.forecast(f"answer_{n}", ~is_shown) for n in ("kind", "zone"))
    answered = balls[~is_shown & (balls.answer_kind.notna() | balls.answer_zone.notna())]
    hands = dict(zip("BA", sides.opponent_hand[:2], strict=True))
    court = get_sport(record.sport).court

    answers: list[dict[str, Any] | None] = [None] * len(rally.strokes)
    for ball in balls[(balls.match_id == record.id) & (balls.rally == stored.number)].itertuples():
        stroke = rally.strokes[ball.seen_order - 1]
        count = int(((answered.opponent == ball.opponent) & answered.kind.isin([ball.kind])).sum())
        if count >= FEWEST_ANSWERS and stroke.outcome not in ("net", "out"):
            incoming = f"a {ball.kind}" if words.is_known(ball.kind) else "a ball of unclear kind"
            answers[ball.seen_order - 1] = {
                "text": _likeliest(ball.opponent, kinds, ball.Index),
                "basis": f"From {words.count(count, 'answer')} to {incoming} in other rallies",
                "zones": _zones(zones, ball.Index, stroke.end, hands[ball.side], court),
            }
    return answers


def _sides_to_learn_from(library: Library, match_id: str) -> pd.DataFrame:
    """Beginning with A and B of this match."""
    sides = comparable(library.statistics.sides(), match_id)
    own = sides.player.isin(sides.player[sides.match_id == match_id])
    ordered = dict.fromkeys([match_id, *sides.match_id[own], *sides.match_id])
    return library.statistics.sides(list(ordered)[:MOST_MATCHES])


def _likeliest(player: str, kinds: Forecast, row: int) -> str:
    chances = kinds.chances[row]
    likely = [n for n in np.argsort(-chances)[:3] if chances[n] >= _LEAST_CHANCE_NAMED]
    if not likely:
        return f"Where {player} usually puts such a ball"
    listed = ", ".join(f"{kinds.options[n]} {chances[n]:.0%}" for n in likely)
    return f"How {player} usually answers such a ball: {listed}"


def _zones(zones: Forecast, row: int, end: int, hand: Any, court: Court) -> list[dict[str, Any]]:
    """On the half at `end`, whose player has the playing hand `hand`."""
    cells = []
    for zone, chance in zip(zones.options, zones.chances[row], strict=True):
        depth, lane = mirrored(zone, hand).split("-")
        across = (LANES.index(lane) + np.array([-1.5, -0.5])) * court.width_m / 3
        along = (DEPTHS.index(depth) + np.array([0, 1])) * court.length_m / 6
        x_m, y_m = (np.sort(end * edges).round(3).tolist() for edges in (across, along))
        cells.append({"x_m": x_m, "y_m": y_m, "chance": round(float(chance), 3)})
    return cells
