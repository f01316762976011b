"""Scores forecasts, habits, strengths and weaknesses on a data folder's stroke-tables/.

Nothing learnt here is kept: the product learns from each user's own library.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy.habits_data import read_table
from tt3d.exports.answers import MOST_MATCHES
from tt3d.insights.forecast import Forecaster, balls_and_answers
from tt3d.insights.habits import choices_in, find_habits
from tt3d.insights.strengths import find_edges

SHUFFLES = 10
_BINS = 10


def forecast_even_games(plays: pd.DataFrame, answer: str) -> pd.DataFrame:
    """A row for each answer in an even game: the likeliest option's `chance`, and `is_right`."""
    balls = balls_and_answers(plays)
    is_odd = balls.game % 2 == 1
    forecast = Forecaster(balls).forecast(answer, is_odd)
    best = np.array(forecast.options)[forecast.chances.argmax(axis=1)]
    scored = {"chance": forecast.chances.max(axis=1), "is_right": balls[answer].astype(str) == best}
    return pd.DataFrame(scored)[~is_odd & balls[answer].notna()]


def calibration_error(scored: pd.DataFrame) -> float:
    """The mean gap between the chance given and the share right, over tenths of the chance."""
    gaps = (scored.chance - scored.is_right).groupby((scored.chance * _BINS).astype(int)).sum()
    return float(gaps.abs().sum() / len(scored))


def by_match(plays: pd.DataFrame) -> pd.DataFrame:
    """With each player as a new one in every match."""
    return plays.assign(player=plays.groupby(["player", "match_id"], observed=True).ngroup())


def habits_that_hold(plays: pd.DataFrame) -> list[bool | None]:
    """For each habit found in a match's odd or even games, whether its choice is still ahead of
    every other in the other half. A tie is no; None if the situation did not come up there.
    """
    is_odd = plays.game % 2 == 1
    holds: list[bool | None] = []
    for half in (is_odd, ~is_odd):
        others = dict(list(plays[~half].groupby("player")))
        for habit in find_habits(plays[half]):
            counts = choices_in(others.get(habit.player, plays[:0]), habit)
            rest = counts.drop(habit.choice, errors="ignore").to_numpy().max(initial=0)
            holds.append(bool(counts.get(habit.choice, 0) > rest) if counts.sum() else None)
    return holds


def with_shuffled_winners(plays: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Who won, server or receiver, is shuffled among the points of each match."""
    rng, serves = np.random.default_rng(seed), plays[plays.stroke == "serve"].set_index("point")
    server_won = plays.point.map(
        serves.groupby("match_id", observed=True).won.transform(rng.permutation)
    )
    is_server = plays.player == plays.point.map(serves.player)
    return plays.assign(won=server_won.where(is_server, 1 - server_won))


def share_with_an_edge(plays: pd.DataFrame) -> float:
    return len({edge.player for edge in find_edges(plays)}) / plays.player.nunique()


def _print_forecasts(name: str, libraries: list[pd.DataFrame]) -> None:
    for answer in ("answer_zone", "answer_kind"):
        scored = pd.concat([forecast_even_games(plays, answer) for plays in libraries])
        print(
            f"{name:<34}{answer}: {scored.is_right.mean():.1%} of {len(scored)} right, "
            f"{scored.chance.mean():.1%} expected, "
            f"calibration error {calibration_error(scored):.1%}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    labelled, plays = read_table(data, in_our_words=False), read_table(data, in_our_words=True)

    _print_forecasts("All matches, 14 kinds", [labelled])
    order = pd.factorize(labelled.match_id)[0]
    for size in (MOST_MATCHES, 5):
        libraries = [part.reset_index(drop=True) for _, part in labelled.groupby(order // size)]
        _print_forecasts(f"Libraries of {size} matches, 14 kinds", libraries)
    _print_forecasts("All matches, our 8 kinds", [plays])

    holds = habits_that_hold(by_match(plays))
    held, untested = holds.count(True), holds.count(None)
    print(
        f"Habits in half a match: {len(holds)}, of which {held / len(holds):.1%} hold in the "
        f"other half; {untested} did not come up there, and count as not holding"
    )
    for name, table in (("one match", by_match(plays)), ("all their matches", plays)):
        shuffled = [share_with_an_edge(with_shuffled_winners(table, n)) for n in range(SHUFFLES)]
        habits = len({habit.player for habit in find_habits(table)}) / table.player.nunique()
        print(
            f"{table.player.nunique()} players over {name}: {habits:.0%} have a habit, and "
            f"{share_with_an_edge(table):.1%} a strength or weakness; with winners shuffled "
            f"{np.mean(shuffled):.1%}, and at most {max(shuffled):.1%} in {SHUFFLES} shuffles"
        )


if __name__ == "__main__":
    main()
