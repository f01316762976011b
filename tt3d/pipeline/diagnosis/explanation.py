"""The gaps of a whole analysis in a user's words: what was observed, and what to change."""

from collections.abc import Sequence

from tt3d.domain.errors import NoTableError
from tt3d.domain.sport import Sport
from tt3d.pipeline.diagnosis.gaps import Gap


def explain(
    gaps: Sequence[Gap], rallies_s: Sequence[tuple[float, float]], sport: Sport
) -> list[str]:
    """Warnings for a video with a table, given each rally's start and end."""
    if rallies_s or not gaps:
        return []
    return [f"No rally was found. No ball was seen in play over the {sport.court.noun}."]


def no_table_error(sport: Sport, gaps: Sequence[Gap] = ()) -> NoTableError:
    """For a video in which no shot has a camera."""
    noun = sport.court.noun
    return NoTableError(
        f"No {noun} was found in this video. If it shows one, mark it in the app and analyse again."
    )
