"""The players of a library, from the table of `Statistics.sides`."""

import pandas as pd


def comparable(sides: pd.DataFrame, match_id: str) -> pd.DataFrame:
    """The sides of the matches that may be pooled with that one: on the same kind of court, and
    simulated only if it is.
    """
    columns = ["court_length_m", "is_simulated"]
    own = sides.loc[sides.match_id == match_id, columns]
    return sides[(sides[columns] == own.iloc[0]).all(axis=1)]
