"""Columns of numbers from a delimited file, whatever its separator and decimal mark."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.files.text import decimal_mark, parse_number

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
