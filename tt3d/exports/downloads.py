"""The files that a match or a rally can be saved as, for the download routes and `tt3d export`."""

import io
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from tt3d.domain.sport import get_sport
from tt3d.exports.markup import data_url, import_map, render, stylesheets
from tt3d.exports.rally_view import court_view, rally_view
from tt3d.files.result_file import result_text
from tt3d.library.library import Library
from tt3d.library.queries.statistics import Selection
from tt3d.library.records import MatchRecord, NotFoundError, StoredRally
from tt3d.resources import plotly_script

if TYPE_CHECKING:
    import pandas as pd

WORKBOOK = "match.xlsx"
MATCH_EXPORTS = (
    *("rallies.csv", "strokes.csv", "rallies.parquet", "strokes.parquet"),
    *("match.json", WORKBOOK),
)
RALLY_EXPORTS = ("clip.mp4", "scene.glb", "rally.html")

CSV_DECIMALS = 3
MAX_STEM_BYTES = 120
"""Leaves room for the rest of a name within the 255 bytes that file systems allow."""
_CHUNK_BYTES = 1 << 20


@dataclass(frozen=True)
class Export:
    """A file: its content in pieces, and the two halves of its name."""

    title: str
    ending: str
    chunks: Iterable[bytes]

    @property
    def name(self) -> str:
        """The file's name, which every file system takes."""
        return self.name_after(file_stem(self.title))

    def name_after(self, stem: str) -> str:
        """Returns its name with another first half. A mere suffix gets no hyphen before it."""
        return f"{stem}{'' if self.ending.startswith('.') else '-'}{self.ending}"


def file_stem(title: str) -> str:
    """Turns a title's words, in any script, into a name that every file system takes."""
    words = re.sub(r"[\W_]+", "-", title).encode()[:MAX_STEM_BYTES].decode(errors="ignore")
    return words.strip("-") or "match"


def export_match(library: Library, match_id: str, kind: str) -> Export:
    """Makes one of `MATCH_EXPORTS`."""
    if kind not in MATCH_EXPORTS:
        raise NotFoundError(f"A match can be saved as {', '.join(MATCH_EXPORTS)}.")
    record = library.matches.get(match_id)
    if kind == "match.json":
        return Export(
            record.title, kind, map(str.encode, result_text(library.matches.load(match_id)))
        )
    selection, statistics = Selection([match_id]), library.statistics
    if kind == WORKBOOK:
        tables = {
            "Rallies": statistics.rallies(selection),
            "Strokes": statistics.strokes(selection),
        }
        return Export(record.title, ".xlsx", [_workbook(tables, record)])
    table = (statistics.rallies if kind.startswith("rallies") else statistics.strokes)(selection)
    write = csv_bytes if kind.endswith(".csv") else _parquet
    return Export(record.title, kind, [write(table, record)])


def export_rally(library: Library, match_id: str, at_s: float, kind: str) -> Export:
    """Makes one of `RALLY_EXPORTS`."""
    record, stored = library.matches.get(match_id, at_s), library.rallies.at(match_id, at_s)
    name = (record.title, f"{stored.number:03d}-{kind}")
    if kind == "clip.mp4":
        return Export(*name, _read(clip_of(stored)))
    if kind == "scene.glb":
        from tt3d.exports.meshes import rally_glb

        return Export(*name, [rally_glb(stored.rally, get_sport(record.sport))])
    if kind == "rally.html":
        return Export(*name, [rally_html(library, match_id, at_s).encode()])
    raise NotFoundError(f"A rally can be saved as {', '.join(RALLY_EXPORTS)}.")


def rally_html(library: Library, match_id: str, at_s: float) -> str:
    """Returns one HTML file that plays the rally at `at_s`, with nothing to fetch."""
    record, stored = library.matches.get(match_id, at_s), library.rallies.at(match_id, at_s)
    clip = data_url("video/mp4", stored.clip.read_bytes()) if stored.clip else None
    plotly = plotly_script().read_text(encoding="utf-8")
    return render(
        "standalone",
        record=record,
        rally=rally_view(record, stored, library.statistics.strokes(Selection([record.id])), clip),
        court=court_view(get_sport(record.sport)),
        modules=import_map("player/*.js"),
        styles=stylesheets("player/player"),
        plotly=plotly.replace("</script", "<\\/script"),
    )


def clip_of(stored: StoredRally) -> Path:
    """Returns the rally's clip, and raises `NotFoundError` if it has none."""
    if stored.clip is None or not stored.clip.is_file():
        raise NotFoundError(f"Rally {stored.number} has no clip.")
    return stored.clip


def _read(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            yield chunk


def _titled(table: "pd.DataFrame", record: MatchRecord) -> "pd.DataFrame":
    table = table.copy()
    table.insert(1, "title", record.title)
    table.insert(2, "is_simulated", record.is_simulated)
    return table


def csv_bytes(table: "pd.DataFrame", record: MatchRecord) -> bytes:
    """Returns rows of the match's rallies or strokes as a CSV file.

    Excel needs the byte order mark to read UTF-8, and would run a name such as =1+1.
    """
    table = _titled(table, record).round(CSV_DECIMALS)
    for column in {"title", "player", "server", "winner"} & set(table.columns):
        table[column] = table[column].map(_as_text, na_action="ignore")
    return table.to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig")


def _as_text(cell: str) -> str:
    # Where Excel's separator is the semicolon, a cell begins after each one.
    return re.sub(r'(^|;)(?=[\s"]*[=+\-@])', r"\1'", cell)


def _parquet(table: "pd.DataFrame", record: MatchRecord) -> bytes:
    file = io.BytesIO()
    _titled(table, record).to_parquet(file, index=False)
    return file.getvalue()


def _workbook(tables: Mapping[str, "pd.DataFrame"], record: MatchRecord) -> bytes:
    """A sheet for each table. Text is written as text, so that no name becomes a formula."""
    from xlsxwriter import Workbook

    file = io.BytesIO()
    with Workbook(file, {"in_memory": True}) as workbook:
        bold = workbook.add_format({"bold": True})
        for name, given in tables.items():
            sheet, table = workbook.add_worksheet(name), _titled(given, record).round(CSV_DECIMALS)
            sheet.write_row(0, 0, table.columns, bold)
            for column, (_, cells) in enumerate(table.reset_index(drop=True).items()):
                for row, cell in cells.dropna().astype(object).items():
                    write = sheet.write_string if isinstance(cell, str) else sheet.write
                    write(row + 1, column, cell)
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
            sheet.autofit()
    return file.getvalue()
