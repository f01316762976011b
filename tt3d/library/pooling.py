"""Which sides of several matches are the same player, and what to call each."""

import re
import unicodedata
from collections.abc import Sequence

from tt3d.library.database import Row

# Only those of Latin, Greek and Cyrillic letters: the marks of kana tell names apart.
_ACCENTS = re.compile("[\u0300-\u036f]")


def name_key(name: str) -> str:
    """The same for "FAN ZHENDONG" and "Zhendong Fan", and for a pair in either order."""
    plain = _ACCENTS.sub("", unicodedata.normalize("NFKD", name.casefold()))
    return "/".join(sorted(" ".join(sorted(part.split())) for part in plain.split("/")))


def pooled_names(sides: Sequence[Row]) -> list[str]:
    """A name for each row of `match_sides`, with the match's `title`. Equal names are one player.

    The first spelling stands for the others. An unnamed player is nobody else, so beyond the
    first match they are called after their match.
    """
    names: dict[object, str] = {}
    taken: set[str] = set()
    keys = [name_key(s["name"]) if s["is_named"] else (s["match_id"], s["side"]) for s in sides]
    for key, side in zip(keys, sides, strict=True):
        if key in names:
            continue
        is_plain = side["is_named"] or side["match_id"] == sides[0]["match_id"]
        choices = [side["name"]] if is_plain else []
        choices += [f"{side['name']} ({side[about]})" for about in ("title", "match_id")]
        names[key] = next((name for name in choices if name not in taken), choices[-1])
        taken.add(names[key])
    return [names[key] for key in keys]
