"""What a broadcast's score graphic shows."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

Row: TypeAlias = Literal[0, 1]
"""A side of the board: 0 is the upper or the left one. It says nothing of the table's ends."""


@dataclass(frozen=True)
class BoardReading:
    """A stretch through which the board was seen and did not change. Pairs are by `Row`.

    It is what the picture shows, which may lag, be misread, or be wrong and corrected later. The
    board changed somewhere between one reading's `end_s` and the next one's `start_s`.
    """

    start_s: float
    end_s: float
    names: tuple[str | None, str | None]
    """As written, without a country's code; None in a script that cannot be read."""
    games: tuple[int, int] | None
    """Games won; None if the board does not show them."""
    points: tuple[int, int] | None
    """In the current game; None if the board does not show them, as between games."""
    server: Row | None = None
    """Where the serve marker stands."""
    finished_games: tuple[tuple[int, int], ...] = ()
    """The points of earlier games, on a board that keeps a column for each."""
    confidence: float = 1.0
    """From 0 to 1, of the least certain number."""
