"""A match, or some of its rallies, as files that play from a folder or from any web host.

`index.html` holds the lists, the maps and the player's code. Each rally is a script with its data,
a clip, a picture and a table, under a name made of its time.
"""

import io
import json
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeAlias
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

import pandas as pd

from tt3d.domain.errors import InputError, VideoError
from tt3d.domain.sport import get_sport
from tt3d.exports.addresses import site_link
from tt3d.exports.downloads import Export, csv_bytes, file_stem
from tt3d.exports.markup import import_map, render_linking, stylesheets
from tt3d.exports.rally_view import court_view, rally_view
from tt3d.exports.stills import thumbnail_jpeg
from tt3d.exports.theme import SPIN_COLOURS
from tt3d.library.library import Library
from tt3d.library.queries.statistics import Selection
from tt3d.library.records import MatchRecord, StoredRally
from tt3d.library.storage.folders import remove, replacing
from tt3d.resources import plotly_script
from tt3d.sources.links import link_to_moment
from tt3d.video.clips import shrink_clip
from tt3d.web import charts, comparison
from tt3d.web.filters import Filter, chosen_rallies, filters_of
from tt3d.web.heatmap import drawn_map, zone_grid
from tt3d.web.scoresheet import scoresheet

File: TypeAlias = tuple[str, bytes]
"""A path inside the site, and its content."""

RALLIES = "rallies"
CLIP_BYTES = 720_000
"""With its sound, data and picture, an ordinary rally then stays under 1 MB."""
CLIP_BITS_S = (550_000, 1_400_000)
"""A long rally takes more room rather than a picture in which the ball is lost."""
CLIP_SIDE_PX = 960
_PLOTLY = "plotly.min.js"
_FILTERS = ("game", "winner", "server", "kind", "length", "ending", "starred")
_STYLES = ("styles/base", "styles/match", "styles/statistics", "player/player", "site")
_TOLD_REMEDIES = ("speed", "players", "result")
"""Warnings about the figures. Others concern the owner, and can name the owner's files."""


class StaticSite:
    """The files of one export. `chosen` holds rows of the match's table of rallies."""

    def __init__(
        self, library: Library, record: MatchRecord, chosen: pd.DataFrame, has_video: bool = True
    ) -> None:
        if chosen.empty:
            raise InputError("There is no rally to export.")
        self._library, self._record, self._has_video = library, record, has_video
        self._chosen, self._sport = chosen, get_sport(record.sport)
        self._selection = Selection((record.id,), columns={"rally": chosen.rally.tolist()})
        self._marks = library.bookmarks.of(record.id)

    def files(self) -> Iterator[File]:
        """Gives one rally's files after another, so that memory does not grow with the match."""
        yield _PLOTLY, plotly_script().read_bytes()
        entries = []
        for row in self._chosen.itertuples():
            name = f"{RALLIES}/{round(1000 * row.start_s):08d}"
            stored = self._library.rallies.at(self._record.id, row.at_s)
            footage = self._footage(stored, name)
            yield from footage.items()
            yield f"{name}.js", self._script(stored, row, name)
            if row.strokes:
                strokes = self._strokes[self._strokes.rally == row.rally]
                yield f"{name}.csv", csv_bytes(strokes, self._record)
            times_s = {"start_s": row.start_s, "end_s": row.end_s}
            clip = f"{name}.mp4" if footage else None
            entries.append({"number": row.rally, "name": name, "clip": clip, **times_s})
        yield "index.html", self._index(entries).encode()

    @cached_property
    def _rallies(self) -> pd.DataFrame:
        return self._library.statistics.rallies(Selection((self._record.id,)))

    @cached_property
    def _strokes(self) -> pd.DataFrame:
        return self._library.statistics.strokes(self._selection)

    def _footage(self, stored: StoredRally, name: str) -> dict[str, bytes]:
        """The clip and its picture. A rally whose clip is gone or damaged still has its 3D."""
        if not (self._has_video and stored.clip and stored.clip.is_file()):
            return {}
        try:
            return {f"{name}.jpg": thumbnail_jpeg(stored), f"{name}.mp4": _small_clip(stored)}
        except VideoError:
            return {}

    def _script(self, stored: StoredRally, row: Any, name: str) -> bytes:
        record, is_left_out = self._record, not self._has_video
        heading = render_linking(
            site_link,
            "site_rally",
            record=record,
            row=row,
            total=len(self._rallies),
            name=name,
            mark=self._marks.get(row.rally),
            is_video_left_out=is_left_out,
            source=link_to_moment(record.source, row.start_s) if is_left_out else None,
        )
        view = rally_view(record, stored, self._strokes, None) | {"is_video_left_out": is_left_out}
        text = json.dumps({"heading": heading, "rally": view}, separators=(",", ":"))
        return f"document.currentScript.take({text});\n".encode()

    def _index(self, entries: list[dict[str, Any]]) -> str:
        record, statistics = self._record, self._library.statistics
        sides = statistics.sides([record.id]).set_index("side")
        offered, numbers = self._filters()
        played = self._strokes[~self._strokes.is_let]
        landed = played.dropna(subset="landing_x_m")
        zones = landed.groupby(landed.side + " " + landed.zone_depth + "-" + landed.zone_across)
        numbers["zone"] = {str(zone): rows.rally.unique().tolist() for zone, rows in zones}
        figures = charts.spin_and_speed(played, sides.player.tolist())
        pictures = {one["number"]: one["clip"] and f"{one['name']}.jpg" for one in entries}
        return render_linking(
            site_link,
            "site",
            record=record,
            rows=list(self._chosen.itertuples()),
            total=len(self._rallies),
            names=sides["name"].to_dict(),
            sheet=scoresheet(self._rallies, record.games, record.format),
            warnings=[w for w in record.warnings if record.remedies.get(w) in _TOLD_REMEDIES],
            offered=offered,
            choices={},
            now=None,
            marks=self._marks,
            picture_of=lambda row: pictures[row.rally],
            court=self._sport.court,
            map=drawn_map(landed, self._sport.court),
            grids=[self._zone_grid(side, sides.opponent_hand[side]) for side in "AB"],
            comparisons=self._comparisons(sides.player.tolist()),
            styles=stylesheets(*_STYLES),
            modules=import_map("site.js", "chart.js", "plotly.js", "player/*.js"),
            match={
                "court": court_view(self._sport),
                "rallies": entries,
                "filters": numbers,
                "charts": [one._asdict() for one in figures],
                "plotly_url": _PLOTLY,
            },
        )

    def _filters(self) -> tuple[dict[str, Filter], dict[str, dict[str, list[int]]]]:
        """The filters that leave out some rallies, and the numbers that each value leaves."""
        offered, numbers = {}, {}
        for name, one in filters_of(self._record).items():
            if name not in _FILTERS:
                continue
            left = {
                value: chosen_rallies(self._library, self._record, self._chosen, {name: value})
                for value in one.options
            }
            numbers[name] = {value: rows.rally.tolist() for value, rows in left.items()}
            options = {value: title for value, title in one.options.items() if len(left[value])}
            if any(len(left[value]) < len(self._chosen) for value in options):
                offered[name] = Filter(one.label, options)
        return offered, numbers

    def _zone_grid(self, side: str, opponent_hand: object) -> dict[str, Any]:
        own = Selection((self._record.id,), side=side, columns=self._selection.columns)
        return zone_grid(side, self._library.statistics.summary("zones", own), opponent_hand)

    def _comparisons(self, names: list[str]) -> list[tuple[str, str, list[comparison.Row]]]:
        """Points are counted over a whole match, so a selection has only its strokes' spin."""
        summary, noun = self._library.statistics.summary, self._sport.court.noun
        spins = summary("spins", self._selection)
        listed = [
            (
                "Spin",
                "All strokes",
                comparison.stroke_shares(spins, "spin_class", SPIN_COLOURS, names),
            )
        ]
        if len(self._chosen) == len(self._rallies):
            players = summary("players", Selection((self._record.id,)))
            listed.append(("Head to head", "", comparison.overview(players, names, noun)))
        return listed


def _small_clip(stored: StoredRally) -> bytes:
    assert stored.clip
    if stored.clip.stat().st_size <= CLIP_BYTES:
        return stored.clip.read_bytes()
    (least, most), rally = CLIP_BITS_S, stored.rally
    bits_s = min(max(8 * CLIP_BYTES / (rally.end_s - rally.start_s + 0.5), least), most)
    with TemporaryDirectory(prefix="tt3d-") as folder:
        shrink_clip(stored.clip, path := Path(folder) / "clip.mp4", round(bits_s), CLIP_SIDE_PX)
        return path.read_bytes()


def write_site(files: Iterable[File], folder: Path) -> None:
    """Writes the files, and removes the rallies of an earlier export that this one lacks.

    Anything else in the folder stays, such as a web host's settings.
    """
    written = set()
    for name, content in files:
        with replacing(folder / name) as draft:
            draft.write_bytes(content)
        written.add(folder / name)
    for path in set((folder / RALLIES).iterdir()) - written:
        if path.stem.isdigit():
            remove(path)


class _Pipe(io.RawIOBase):
    """Holds what was written until it is taken."""

    def __init__(self) -> None:
        self._chunks: list[bytes] = []

    def write(self, data: Any) -> int:
        self._chunks.append(bytes(data))
        return len(self._chunks[-1])

    def take(self) -> bytes:
        chunks, self._chunks = self._chunks, []
        return b"".join(chunks)


def zip_site(files: Iterable[File], title: str) -> Export:
    """Returns the site's folder as a zip file that is made while it is being sent."""

    def chunks() -> Iterator[bytes]:
        pipe = _Pipe()
        with ZipFile(pipe, "w") as archive:
            for name, content in files:
                packing = ZIP_STORED if name.endswith((".mp4", ".jpg")) else ZIP_DEFLATED
                archive.writestr(f"{file_stem(title)}-site/{name}", content, packing)
                yield pipe.take()
        yield pipe.take()

    return Export(title, "site.zip", chunks())
