"""A few of a player's rates, match by match."""

import pandas as pd

from tt3d.insights.players import Profile
from tt3d.insights.rates import Rate, counted, shrunk

ATTACKS = ("loop", "drive", "smash", "flick")


def trends(profile: Profile, match_ids: list[str]) -> dict[str, list[Rate]]:
    """By each measure's title, a rate for each of those matches.

    Points won are shrunk towards the player's rate over all matches. What a player chooses to do
    does change with the opponent, so those shares are as counted.
    """
    points, own = profile.points, profile.own
    serves = own[(own.stroke == "serve") & own.serve_length.isin(["short", "half long", "long"])]
    thirds = own[(own.stroke == "third") & own.kind.notna()]

    def counts(rows: pd.DataFrame, values: pd.Series) -> list[list[int]]:
        totals = values.astype(float).groupby(rows.match_id.to_numpy()).agg(["sum", "count"])
        return totals.reindex(match_ids, fill_value=0).astype(int).to_numpy().tolist()

    def won(is_serving: bool) -> list[Rate]:
        rows = points[points.is_serving == is_serving]
        overall = (int(rows.won.sum()), int(rows.won.count()))
        return [shrunk(wins, decided, *overall) for wins, decided in counts(rows, rows.won)]

    return {
        "Won on serve": won(True),
        "Won on receive": won(False),
        "Short serves": [counted(*n) for n in counts(serves, serves.serve_length == "short")],
        "Third ball attacked": [counted(*n) for n in counts(thirds, thirds.kind.isin(ATTACKS))],
    }
