"""Whether two spellings name the same player or pair."""

import re
import unicodedata
from difflib import SequenceMatcher
from functools import lru_cache
from itertools import permutations

# The share of letters in common. A misread letter or two leave more; a shared surname leaves less.
_SAME_LETTERS = 0.75
# One of three characters may be misread. Names of two that share a surname differ by one as well.
_FEWEST_CHARACTERS_TO_MISREAD = 3
_WORD = re.compile(r"[^\W_]+")


def folded(text: str) -> str:
    """Return the text without case or accents, so that "moregard" finds Möregårdh."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def name_key(name: str) -> str:
    """Return what all exact spellings of a name share, for grouping by it.

    It is the same for "FAN ZHENDONG" and "Zhendong Fan", and for a pair in either order.
    """
    return "/".join(sorted(" ".join(sorted(words)) for words in _partners(name)))


@lru_cache(maxsize=1024)
def is_same_name(one: str | None, other: str | None) -> bool:
    """Tell whether two names may be one, if either was misread or shortened.

    Names with one `name_key` are always the same. So are a surname alone and the whole name, and
    an initial and its word. Different initials are different players, however alike the rest is.
    """
    first, second = sorted((_partners(one or ""), _partners(other or "")), key=len)
    if not (first and second):
        return False
    if len(first) < len(second) and _is_same_person(first[0], [w for p in second for w in p]):
        return True
    return any(
        all(map(_is_same_person, first, chosen)) for chosen in permutations(second, len(first))
    )


def _partners(name: str) -> list[list[str]]:
    """The words of each player's name."""
    return [words for part in folded(name).split("/") if (words := _WORD.findall(part))]


def _is_same_person(one: list[str], other: list[str]) -> bool:
    own, others = ([w for w in a if w not in b] for a, b in ((one, other), (other, one)))
    if not (own and others):
        return True
    spelled = "".join(one), "".join(other)
    for initials, words in ((own, others), (others, own)):
        if len(own) < len(one) and all(len(w) == 1 and w.isascii() for w in initials):
            return all(any(word.startswith(letter) for word in words) for letter in initials)
    is_short = len(one) == len(other) == 1 and len(spelled[0]) == _FEWEST_CHARACTERS_TO_MISREAD
    if (is_short or not any(map(str.isascii, spelled))) and len(spelled[0]) == len(spelled[1]):
        misread = sum(a != b for a, b in zip(*spelled, strict=True))
        if misread == 1 and len(spelled[0]) >= _FEWEST_CHARACTERS_TO_MISREAD:
            return True
    # A word that both have, such as the surname of two brothers, says nothing of the others.
    return SequenceMatcher(a="".join(own), b="".join(others)).ratio() >= _SAME_LETTERS
