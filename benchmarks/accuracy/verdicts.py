"""Scores the ball's verdicts, and the probability given to each, on real points.

    python -m benchmarks.accuracy.verdicts ../shared/data

A point's winner is known where the next score on its match's board has points for one player only.
The scores and ends are those of score_labels.csv and games/labels.json, which are model-labelled.
The board plays no part in the verdict. Each point is analysed as it is, and as a copy at 360p and
200 kbit/s with a player's shape that sways in front of one end of the table.
"""

import argparse
import csv
import json
import pickle
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import av
import cv2
import numpy as np

import tt3d
from benchmarks.accuracy.scores import LABELS, first_row_end
from tt3d.domain.arrays import Floats, Image
from tt3d.match.outcomes import SURE_VERDICT, verdict_chance, winning_end
from tt3d.scoreboard.reader import BoardReader

_SIZE = (640, 360)
_ENCODING = {"preset": "veryfast", "b": "200k", "maxrate": "200k", "bufsize": "400k"}
# In widths of the table in the picture, and seconds.
_SHAPE_WIDTH, _SWAY, _SWAY_S = 0.2, 0.12, 1.7


@dataclass(frozen=True)
class Point:
    """A clip of points/, and whether the player of the board's first row won it."""

    clip: str
    match: str
    first_at: str
    first_won: bool
    corners_px: Sequence[Sequence[float]] | None


def known_points(data: Path) -> Iterator[Point]:
    """Give the clips whose winner the scores show."""
    corners = {
        Path(label["file"]).stem: label.get("corners_px")
        for label in json.loads((data / "points" / "labels.json").read_text())
    }
    games = json.loads((data / "games" / "labels.json").read_text())
    with LABELS.open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["clip"].startswith("points/")]
    for match, own in groupby(rows, lambda row: row["clip"][len("points/") : -len("-000")]):
        labels = [(row, tuple(map(int, row["points"].split("-")))) for row in own]
        scores = [score for _, score in labels]
        shown = {*scores, *map(tuple, games.get(f"{match}.mp4", {}).get("points", ()))}
        for row, (first, second) in labels:
            later = [s for s in shown if s[0] >= first and s[1] >= second and s != (first, second)]
            following = min(later, key=sum, default=None)
            # A score that stands in two clips is a board that lags, or is of two games.
            is_clear = following and max(map(scores.count, ((first, second), following))) == 1
            if following and is_clear and (following[0] == first) != (following[1] == second):
                name = Path(row["clip"]).name
                yield Point(name, match, row["first_at"], following[0] > first, corners[name])


def write_poor_copy(clip: Path, corners_px: Sequence[Sequence[float]] | None, copy: Path) -> None:
    """Encode the clip as a phone's messenger would, with a player's shape in front."""
    with av.open(str(clip)) as source, av.open(str(copy), "w") as file:
        video = source.streams.video[0]
        middle = np.array([[0.35, 0.55], [0.65, 0.65]]) * _SIZE
        table = np.array(corners_px) * _SIZE[0] / video.width if corners_px else middle
        stream = file.add_stream("libx264", video.average_rate, options=_ENCODING)
        (stream.width, stream.height), stream.codec_context.thread_count = _SIZE, 1
        for frame in source.decode(video):
            bgr = frame.reformat(*_SIZE, "bgr24").to_ndarray()
            _draw_player(bgr, table, frame.time)
            file.mux(stream.encode(av.VideoFrame.from_ndarray(bgr, "bgr24")))
        file.mux(stream.encode(None))


def _draw_player(bgr: Image, table_px: Floats, t_s: float) -> None:
    """A head and a trunk that hide about a fifth of the table's width, and the air above it."""
    (left, top), (right, bottom) = table_px.min(axis=0), table_px.max(axis=0)
    width = right - left
    x = left + width * (0.12 + _SWAY * np.sin(2 * np.pi * t_s / _SWAY_S))
    half, y = _SHAPE_WIDTH * width / 2, (top + bottom) / 2
    trunk = (round(x), round(y + half)), (round(half), round(3.2 * half))
    cv2.ellipse(bgr, *trunk, 0, 0, 360, (60, 45, 40), cv2.FILLED, cv2.LINE_AA)
    head = round(x), round(y - 2.6 * half)
    cv2.circle(bgr, head, round(0.55 * half), (70, 90, 130), cv2.FILLED, cv2.LINE_AA)


def analyse_without_board(path: Path) -> tuple[tt3d.Rally, ...]:
    """Give the clip's rallies as the ball and the players show them."""
    with mock.patch.object(BoardReader, "add"):
        try:
            return tt3d.analyse(path).rallies
        except tt3d.TT3DError:
            return ()


def score_verdict(point: Point, rallies: Sequence[tt3d.Rally]) -> tuple[float, bool] | None:
    """Give the chance of the longest rally's verdict and whether it holds, if it has one."""
    rally = max(rallies, key=lambda rally: len(rally.strokes), default=None)
    if rally is None or rally.is_let or (end := winning_end(rally)) is None:
        return None
    return verdict_chance(rally), (end == first_row_end(rally, point.first_at)) == point.first_won


def report(title: str, verdicts: Sequence[tuple[float, bool] | None]) -> None:
    given = [verdict for verdict in verdicts if verdict]
    print(f"{title}: {len(verdicts)} points, {len(verdicts) - len(given)} with no verdict")
    for name, is_sure in (("sure", True), ("doubtful", False)):
        own = [verdict for verdict in given if (verdict[0] >= SURE_VERDICT) == is_sure]
        expected, right = (sum(column) for column in zip((0.0, False), *own, strict=True))
        print(f"  {name:9} {right} right of {len(own)}, where {expected:.1f} were expected")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--keep", type=Path, help="a folder that keeps the copies and the rallies")
    arguments = parser.parse_args()
    points = list(known_points(arguments.data))
    with TemporaryDirectory() as temporary:
        folder = arguments.keep or Path(temporary)
        folder.mkdir(parents=True, exist_ok=True)
        for quality in ("clear", "poor"):
            verdicts = []
            for point in points:
                clip, kept = (
                    arguments.data / "points" / f"{point.clip}.mp4",
                    folder / f"{point.clip}.{quality}",
                )
                if not kept.exists():
                    copy = folder / f"{point.clip}.mp4"
                    if quality == "poor" and not copy.exists():
                        write_poor_copy(clip, point.corners_px, copy)
                    kept.write_bytes(
                        pickle.dumps(analyse_without_board(copy if quality == "poor" else clip))
                    )
                verdicts.append(score_verdict(point, pickle.loads(kept.read_bytes())))
            report(quality, verdicts)


if __name__ == "__main__":
    main()
