"""Text, numbers and tables as editors and spreadsheets save them."""

from __future__ import annotations

import codecs
import csv
import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tt3d.domain.arrays import Floats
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


_SEPARATORS = ",;\t| "
_UNKNOWN = {"", "-", "--", "?", "na", "n/a", "#n/a", "nan", "none", "null", "\\n"}
_TRUTHS = {"true": 1.0, "false": 0.0}
# A header lies below at most a title and a few notes.
_MOST_LINES_ABOVE = 100
# A spreadsheet's errors (#N/A, #DIV/0!, ####) are values, not comments.
_COMMENT = re.compile(r"#(?!N/A$|[A-Z/0]+[!?]$|#+$)")
_NAME_AND_UNIT = re.compile(r"#?\s*(.*?)\s*(?:[(\[](.*)[)\]])?", re.DOTALL)


@dataclass(frozen=True)
class Table:
    """Cells as text, under lower-case names. Methods raise ValueError with the line at fault."""

    names: list[str]
    units: list[str]
    """What the header gives in brackets after each name."""
    lines: list[int]
    rows: list[list[str]]

    @classmethod
    def parse(cls, text: str, is_header: Callable[[Collection[str]], bool]) -> Table | None:
        """The table under the first line whose names satisfy `is_header`, if there is one."""
        lines = text.split("\n")
        for above, line in enumerate(lines[:_MOST_LINES_ABOVE]):
            for separator in _SEPARATORS:
                header = next(_rows([line], separator), (0, []))[1]
                names, units = _names_and_units(header)
                if is_header(names):
                    body = [
                        (above + 1 + number, row)
                        for number, row in _rows(lines[above + 1 :], separator)
                        if any(row) and row != header and not _COMMENT.match(row[0])
                    ]
                    return cls(names, units, [n for n, _ in body], [row for _, row in body])
        return None

    def unit(self, name: str) -> str:
        """Empty if the header gives none."""
        return self.units[self.names.index(name)]

    def numbers(self, names: Collection[str]) -> dict[str, Floats]:
        """Those of the named columns that the table has; NaN where a cell is empty."""
        self._check_widths()
        cells = {name: self._cells(name) for name in names if name in self.names}
        mark = decimal_mark(cell for column in cells.values() for cell in column)
        if mark is None:
            raise ValueError("its commas could mark decimals or thousands. Use decimal points.")
        return {
            name: np.array(
                [_number(*at, name, mark) for at in zip(self.lines, column, strict=True)]
            )
            for name, column in cells.items()
        }

    def _cells(self, name: str) -> list[str]:
        if self.names.count(name) > 1:
            raise ValueError(f"it has two columns named {name}. Keep one.")
        index = self.names.index(name)
        return [row[index] for row in self.rows]

    def _check_widths(self) -> None:
        named = max(index for index, name in enumerate(self.names) if name) + 1
        for line, row in zip(self.lines, self.rows, strict=True):
            if len(row) < named or any(row[len(self.names) :]):
                raise ValueError(f"line {line} has {len(row)} cells, but the header has {named}.")


def _rows(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        lines = [line.strip() for line in lines]
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            yield reader.line_num, [cell.strip() for cell in row]
    except csv.Error as error:
        raise ValueError(f"it is not a CSV file ({error}).") from error


def _names_and_units(header: list[str]) -> tuple[list[str], list[str]]:
    parts = [part for cell in header if (part := _NAME_AND_UNIT.fullmatch(cell.lower()))]
    return [part[1] for part in parts], [(part[2] or "").strip() for part in parts]


def _number(line: int, cell: str, name: str, mark: str) -> float:
    if cell.lower() in _UNKNOWN:
        return np.nan
    if cell.lower() in _TRUTHS:
        return _TRUTHS[cell.lower()]
    try:
        return parse_number(cell, mark)
    except ValueError:
        raise ValueError(
            f"{name} on line {line} is {cell!r}. Write a number such as 12{mark}5, "
            "or leave the cell empty."
        ) from None
