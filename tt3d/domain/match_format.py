"""How a match is counted, and its result as people write it."""

import re
import unicodedata
from dataclasses import dataclass
from typing import TypeAlias

from tt3d.domain.errors import InputError

Points: TypeAlias = tuple[int, int]

GAME_POINTS = (11, 21)
BEST_OF = (1, 3, 5, 7)
_FEWEST_POINTS_OF_A_GAME = 3
_RESULT_EXAMPLE = 'Give each game\'s points, as in "11-7 9-11 11-4" or "7, -9, 4".'
_PAIR = re.compile(r"(?<![\d-])(\d{1,2})(?:\s*[:/]\s*|-|\s+-\s+|\s+to\s+)(\d{1,2})(?!\d)")
_SEPARATORS = re.compile(r"[\s,;.|/()\[\]]+|\band\b")


@dataclass(frozen=True)
class MatchFormat:
    """The rules that the players agreed on. The default is the usual game to 11."""

    game_points: int = 11
    """11, with two serves each, or 21, with five."""
    best_of: int | None = None
    """None leaves it to the play to show."""
    has_deciding_point: bool = False
    """At 10-10, or 20-20, the next point wins the game."""
    last_game_points: int | None = None
    """Where the deciding game is shorter than the others. It needs `best_of`."""
    handicap: Points = (0, 0)
    """The points with which A and B start each game."""

    def __post_init__(self) -> None:
        if self.game_points not in GAME_POINTS:
            raise InputError("A game is played to 11 or to 21.")
        if self.best_of not in (None, *BEST_OF):
            raise InputError("A match is the best of 1, 3, 5 or 7 games.")
        last = self.last_game_points
        if last is not None and not _FEWEST_POINTS_OF_A_GAME <= last <= self.game_points:
            raise InputError(f"A short last game is played to between 3 and {self.game_points}.")
        if last is not None and self.best_of is None:
            raise InputError("With a short last game, say how many games the match has.")
        if not all(0 <= points < (last or self.game_points) - 1 for points in self.handicap):
            raise InputError("A handicap has to leave each player at least two points to win.")


def parse_result(text: str, match_format: MatchFormat | None = None) -> tuple[Points, ...]:
    """Read the points of each game, with the same player's first in each.

    "11-7 9-11 11-4", "11:7, 9:11, 11:4", "11/7 9/11 11/4" and "2-1 (11-7, 9-11, 11-4)" are one
    result. So is "7, -9, 4", which gives the loser's points, with a minus for a game that was lost.
    Only the last game may be unfinished.

    Raises `InputError` if the text is no result, or if no match can end so.
    """
    plain = unicodedata.normalize("NFKC", text).casefold()
    plain = "".join("-" if unicodedata.category(c) == "Pd" or c == "\u2212" else c for c in plain)
    summary, plain = _split_off_games_won(plain)
    games = _as_pairs(plain) or _as_numbers(plain, match_format or MatchFormat())
    # Such as "3-1", which says who won how many games.
    if not games or (len(games) == 1 and 2 * max(games[0]) <= BEST_OF[-1] + 1):
        raise InputError(f"{text!r} is not a result. {_RESULT_EXAMPLE}")
    won = sum(a > b for a, b in games), sum(b > a for a, b in games)
    if summary and summary != won:
        raise InputError(f"These games make it {won[0]}-{won[1]}, not {summary[0]}-{summary[1]}.")
    _check_games(games, match_format)
    return games


def _split_off_games_won(text: str) -> tuple[Points | None, str]:
    """A result often opens or closes with the games that each player won, as in "3-1"."""
    won = r"([0-4])\s*[-:/]\s*([0-4])"
    for pattern in (rf"\s*{won}[\s,;:]*[\s(\[,;:](?=.*\d)", rf"(?<=\d)\s*[(\[=]\s*{won}[)\]\s]*$"):
        found = re.match(pattern, text) if pattern.startswith(r"\s") else re.search(pattern, text)
        if found:
            return (int(found[1]), int(found[2])), text[: found.start()] + text[found.end() :]
    return None, text


def _as_pairs(text: str) -> tuple[Points, ...]:
    games = tuple((int(a), int(b)) for a, b in _PAIR.findall(text))
    return () if _SEPARATORS.sub("", _PAIR.sub(" ", text)) else games


def _as_numbers(text: str, match_format: MatchFormat) -> tuple[Points, ...]:
    """Both players' points with no sign between them, or else only the loser's."""
    words = [word for word in _SEPARATORS.split(text) if word]
    if not all(re.fullmatch(r"[+-]?\d{1,2}", word) for word in words):
        return ()
    pairs = tuple((int(a), int(b)) for a, b in zip(words[::2], words[1::2], strict=False))
    is_unsigned = 2 * len(pairs) == len(words) and all(map(str.isdigit, words))
    if is_unsigned and all(map(can_end_game, pairs)):
        return pairs
    games = []
    for number, word in enumerate(words, start=1):
        is_short = number == match_format.best_of and match_format.last_game_points
        target, lost = is_short or match_format.game_points, abs(int(word))
        won = target if match_format.has_deciding_point else max(target, lost + 2)
        games.append((lost, won) if word.startswith("-") else (won, lost))
    return tuple(games)


def can_end_game(points: Points, targets: tuple[int, ...] = GAME_POINTS) -> bool:
    """Tell whether a game to one of these targets ends so, by two points or a deciding one."""
    high, low = max(points), min(points)
    return any(high == max(n, low + 2) or (high, low) == (n, n - 1) for n in targets)


def _check_games(games: tuple[Points, ...], match_format: MatchFormat | None) -> None:
    most = (match_format and match_format.best_of) or BEST_OF[-1]
    for count in range(len(games)):
        ahead = max(sum(a > b for a, b in games[:count]), sum(b > a for a, b in games[:count]))
        if 2 * ahead > most:
            raise InputError(f"A match of at most {most} games is over after game {count}.")
    targets = (match_format.game_points,) if match_format else GAME_POINTS
    for number, points in enumerate(games, start=1):
        high, low = max(points), min(points)
        is_unfinished = number == len(games) and (high < max(targets) or high - low < 2)
        if not (can_end_game(points, targets) or is_unfinished):
            raise InputError(f"No game ends {points[0]}-{points[1]}. {_RESULT_EXAMPLE}")
