"""The players of a library, all that one of them played, and their rates match by match."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from tt3d.insights.plays import fitting, read_plays
from tt3d.insights.strengths import Rate, counted
from tt3d.library.queries.statistics import Statistics


def comparable(sides: pd.DataFrame, match_id: str, mixes_practice: bool = False) -> pd.DataFrame:
    """Returns the sides of the matches that may be pooled with that one.

    They are on the same kind of court, and simulated only if it is. The same goes for practice,
    unless it `mixes_practice`.
    """
    columns = ["court_length_m", "is_simulated"] + ["is_practice"] * (not mixes_practice)
    own = sides.loc[sides.match_id == match_id, columns]
    return sides[(sides[columns] == own.iloc[0]).all(axis=1)]


@dataclass(frozen=True, eq=False)
class Profile:
    """One player or pair over some matches."""

    player: str
    sides: pd.DataFrame
    """Their row of `Statistics.sides` in each match, with their `opponent`."""
    plays: pd.DataFrame
    """Of both sides of those matches."""
    points: pd.DataFrame
    """A row for each point that was no let: `match_id`, `is_serving` and `won`, NaN if unknown."""

    @cached_property
    def own(self) -> pd.DataFrame:
        """The player's rows of `plays`."""
        return self.plays[self.plays.player == self.player]

    @cached_property
    def opponents(self) -> pd.DataFrame:
        """The other rows."""
        return self.plays[self.plays.player != self.player]

    def selected(self, where: Mapping[str, str]) -> pd.DataFrame:
        """Returns the player's plays that fit the filters, or with `by` the opponents'."""
        rows = self.opponents if "by" in where else self.own
        return rows[fitting(rows, {name: value for name, value in where.items() if name != "by"})]


def read_profile(
    statistics: Statistics, sides: pd.DataFrame, player: str, more: Sequence[str] = ()
) -> Profile:
    """Reads one player's play in those of the matches in `sides` that have that pooled name."""
    sides = sides[sides.match_id.isin(sides.match_id[sides.player == player])]
    own = sides[sides.player == player].drop_duplicates("match_id")
    others = sides.drop(own.index).set_index("match_id").player
    own = own.assign(opponent=others.reindex(own.match_id).to_numpy())
    columns = ("part_id AS match_id", "server_side", "winner_side", "is_let")
    rallies = statistics.columns("shown_points", columns, own.match_id.tolist()).to_pandas()
    rallies = rallies[~rallies.is_let].merge(own[["match_id", "side"]])

    def is_own(column: pd.Series) -> pd.Series:
        return (column == rallies.side).astype(float).where(column.notna())

    points = rallies[["match_id"]].assign(
        is_serving=is_own(rallies.server_side), won=is_own(rallies.winner_side)
    )
    return Profile(player, own, read_plays(statistics, sides, more), points)


ATTACKS = ("loop", "drive", "smash", "flick")


def trends(profile: Profile, match_ids: list[str]) -> dict[str, list[Rate]]:
    """Returns, by each measure's title, a rate for each of those matches."""
    points, own = profile.points, profile.own
    serves = own[(own.stroke == "serve") & own.serve_length.isin(["short", "half long", "long"])]
    thirds = own[(own.stroke == "third") & own.kind.notna()]

    def counts(rows: pd.DataFrame, values: pd.Series) -> list[list[int]]:
        totals = values.astype(float).groupby(rows.match_id.to_numpy()).agg(["sum", "count"])
        return totals.reindex(match_ids, fill_value=0).astype(int).to_numpy().tolist()

    def won(is_serving: bool) -> list[Rate]:
        rows = points[points.is_serving == is_serving]
        return [counted(*n) for n in counts(rows, rows.won)]

    return {
        "Won on serve": won(True),
        "Won on receive": won(False),
        "Short serves": [counted(*n) for n in counts(serves, serves.serve_length == "short")],
        "Third ball attacked": [counted(*n) for n in counts(thirds, thirds.kind.isin(ATTACKS))],
    }
