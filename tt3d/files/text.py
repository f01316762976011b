"""Text and numbers as editors and spreadsheets save them."""

import codecs
import math
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from tt3d.domain.errors import InputError

MOST_BYTES = 50_000_000
"""An hour of track at 60 fps, with every optional column, takes about a third of this."""
# UTF-32's mark begins with UTF-16's, so it is tried first.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))
_MINUS = str.maketrans("\u2212\u2013", "--")
_CODE_FENCE = re.compile(r"^```\w*$", re.MULTILINE)
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:{0}\d{{3}})+"


def read_text(path: Path, most_bytes: int = MOST_BYTES) -> str:
    """The file's text with plain spaces, digits and line ends.

    Only ASCII names and numbers are read from it, so a legacy code page need not be told apart.
    """
    try:
        with Path(path).open("rb") as file:
            raw = file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    if len(raw) > most_bytes:
        raise InputError(
            f"{path}: it is over the limit of {most_bytes / 1e6:g} MB for such a file."
        )
    text = unicodedata.normalize("NFKC", raw.decode(_encoding(raw), errors="replace"))
    text = re.sub("\r+\n?", "\n", text.translate(_INVISIBLE).translate(_MINUS))
    return _CODE_FENCE.sub("", text)


def _encoding(raw: bytes) -> str:
    for marks, encoding in _MARKS:
        if raw.startswith(marks):
            return encoding
    if raw.count(0) > len(raw) / 4:
        return "utf-16-be" if raw[::2].count(0) > raw[1::2].count(0) else "utf-16-le"
    try:
        raw.decode()
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark, "." or ",", that these numbers use; None if they all could use either."""
    votes, doubtful = {".": 0, ",": 0}, set()
    for cell in cells:
        marks = re.findall(r"[.,](?=\d)", cell)
        if marks and re.fullmatch(_GROUPED.format("[.,]"), cell):
            doubtful.add(marks[-1])
        elif marks:
            votes[marks[-1]] += 1
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    return None if "," in doubtful else "."


def parse_number(cell: str, mark: str = ".") -> float:
    """A finite number whose decimal mark is `mark`. Raises ValueError for anything else."""
    grouping = "[, ']" if mark == "." else "[. ']"
    parts = re.fullmatch(
        rf"({_GROUPED.format(grouping)}|[-+]?\d*)(?:[{mark}](\d*))?([eE][-+]?\d+)?", cell.strip()
    )
    if parts is None or not re.search(r"\d", parts[1] + (parts[2] or "")):
        raise ValueError(cell)
    number = float(f"{re.sub(grouping, '', parts[1])}.{parts[2] or 0}{parts[3] or ''}")
    if not math.isfinite(number):
        raise ValueError(cell)
    return number
