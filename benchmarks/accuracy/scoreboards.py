"""Reads the scoreboards of a data folder, and simulated ones laid over its pictures.

    python -m benchmarks.accuracy.scoreboards ../shared/data runs/boards

The clips have no labels. Each reading is written under its board on sheets, to be checked by eye.
"""

import json
import time
from argparse import ArgumentParser
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from benchmarks.simulation.boards import DESIGNS, draw_board
from tt3d.domain.arrays import Image
from tt3d.domain.frame import Frame
from tt3d.domain.scoreboard import BoardReading
from tt3d.scoreboard.reader import BoardReader
from tt3d.scoreboard.sighting import find_board
from tt3d.scoreboard.words import cut
from tt3d.video.decoding import Video

SIZE = (1280, 720)
_TILE = (440, 110)
_SHEET = (3, 10)
_NAMES = ("SIMULATED Alpha", "B. EXAMPLE", "Sample Charlie", "MOCK / DUMMY", "TEST Ab-Cd", "XY")
_FINISHED = ((11, 7), (9, 11), (12, 10), (3, 11), (11, 1))
_HEIGHTS_PX = (720, 720, 720, 480, 360)


def read(frames: Iterable[Frame]) -> list[BoardReading]:
    """As an analysis does."""
    reader = BoardReader()
    for frame in frames:
        reader.add(frame)
    return reader.read()


def describe(reading: BoardReading) -> str:
    """Games, points and the server's row, and then the names."""
    numbers = " ".join(f"{p[0]}-{p[1]}" if p else "?" for p in (reading.games, reading.points))
    return f"{numbers} s{reading.server} {reading.names[0]}|{reading.names[1]}"


def score_stills(folder: Path) -> list[Image]:
    """Prints how many agree with their labels, and gives a tile for each of the others."""
    labels, tiles = json.loads((folder / "labels.json").read_text()), []
    for name, label in labels.items():
        bgr = _picture(folder / name)
        readings = read([Frame.of(0.0, bgr)])
        truth = tuple(label["games"]), tuple(label["points"])
        if [(reading.games, reading.points) for reading in readings] != [truth]:
            tiles.append(_tile(bgr, f"{name}, labelled {truth}", readings[:1]))
    print(f"Stills that agree with their labels: {len(labels) - len(tiles)} of {len(labels)}")
    return tiles


def read_clips(folder: Path) -> list[Image]:
    """Prints how many have a board, and gives a tile for each reading and each clip with none."""
    paths, tiles, with_board = sorted(folder.glob("*.mp4")), [], 0
    for path in paths:
        video = Video(path)
        readings = read(video.frames(0.0, video.duration_s))
        with_board += bool(readings)
        for shown in [[reading] for reading in readings] or [[]]:
            t_s = (shown[0].start_s + shown[0].end_s) / 2 if shown else 0.0
            frame = next(iter(video.frames(t_s, t_s + 1)))
            tiles.append(_tile(frame.bgr, f"{path.stem} at {t_s:.1f} s", shown))
    print(f"Clips of {folder.name} with a reading: {with_board} of {len(paths)}")
    return tiles


def score_simulated(grounds: Sequence[Image], boards: int, fonts: Sequence[str]) -> None:
    """One still of each, in every design, at any place and size, shrunk and compressed."""
    rng, counts = np.random.default_rng(2000), Counter[str]()
    started_s = time.process_time()
    for number in range(boards):
        finished = tuple(
            _FINISHED[i] for i in rng.integers(len(_FINISHED), size=rng.integers(1, 4))
        )
        won = sum(first > second for first, second in finished)
        first, second = (_NAMES[i] for i in rng.choice(len(_NAMES), 2, replace=False))
        points = int(rng.integers(11)), int(rng.integers(11))
        truth = BoardReading(0, 0, (first, second), (won, len(finished) - won), points)
        truth = replace(truth, server=1 if number % 2 else 0, finished_games=finished)
        design = replace(
            list(DESIGNS.values())[number % len(DESIGNS)],
            place=(rng.random(), rng.random()),
            row_height=rng.uniform(0.032, 0.065),
            font=fonts[int(rng.integers(len(fonts)))] if fonts else None,
        )
        bgr = cv2.resize(grounds[int(rng.integers(len(grounds)))], SIZE)
        draw_board(bgr, truth, design)
        scale = rng.choice(_HEIGHTS_PX) / SIZE[1]
        bgr = cv2.resize(bgr, None, None, scale, scale, cv2.INTER_AREA)
        jpeg = cv2.imencode(".jpg", bgr, [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(45, 90))])[1]
        for found in read([Frame.of(0.0, np.asarray(cv2.imdecode(jpeg, cv2.IMREAD_COLOR)))]):
            is_right = (found.games, found.points) == (truth.games, truth.points)
            counts["score right" if is_right else "score wrong or partial"] += 1
            counts["names right"] += found.names == truth.names
            counts["marker right"] += found.server == truth.server
            counts["marker wrong"] += found.server not in (None, truth.server)
    each_ms = 1000 * (time.process_time() - started_s) / boards
    print(f"Of {boards} simulated boards ({each_ms:.0f} ms each): {dict(counts)}")


def _picture(path: Path) -> Image:
    return np.asarray(cv2.imread(str(path)))


def _tile(bgr: Image, title: str, readings: Sequence[BoardReading]) -> Image:
    bgr = cv2.resize(bgr, SIZE, interpolation=cv2.INTER_CUBIC)
    if sighting := find_board(cv2.cvtColor(bgr, cv2.COLOR_BGR2GRAY)):
        box = sighting.layout.box
        bgr = cut(bgr, box.left - 60, box.top - 8, box.right + 60, box.bottom + 8)
    scale = min(_TILE[0] / bgr.shape[1], (_TILE[1] - 36) / bgr.shape[0])
    small = cv2.resize(bgr, None, None, scale, scale, cv2.INTER_AREA)
    tile = np.zeros((_TILE[1], _TILE[0], 3), np.uint8)
    tile[: small.shape[0], : small.shape[1]] = small
    for line, text in enumerate([title, *map(describe, readings)]):
        at = 2, _TILE[1] - 22 + 15 * line
        cv2.putText(tile, text, at, cv2.FONT_HERSHEY_SIMPLEX, 0.45, (0, 255, 255), 1, cv2.LINE_AA)
    return tile


def _write_sheets(tiles: list[Image], folder: Path, name: str) -> None:
    across, each = _SHEET[0], _SHEET[0] * _SHEET[1]
    tiles = tiles + [np.zeros_like(tile) for tile in tiles[:1]] * (-len(tiles) % across)
    for first in range(0, len(tiles), each):
        last = min(first + each, len(tiles))
        rows = [np.hstack(tiles[i : i + across]) for i in range(first, last, across)]
        cv2.imwrite(str(folder / f"{name}-{first // each + 1}.png"), np.vstack(rows))


def main() -> None:
    parser = ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("out", type=Path, help="for the sheets")
    parser.add_argument("--simulated", type=int, default=210, help="how many boards")
    parser.add_argument("--fonts", nargs="*", default=[], help="font files for them")
    arguments = parser.parse_args()
    data, out = arguments.data, arguments.out
    out.mkdir(parents=True, exist_ok=True)
    _write_sheets(score_stills(data / "scoreboards" / "match"), out, "disagreeing")
    styles = {path.name: _picture(path) for path in sorted(data.glob("scoreboards/styles/*.jpg"))}
    tiles = [_tile(bgr, name, read([Frame.of(0.0, bgr)])) for name, bgr in styles.items()]
    _write_sheets(tiles, out, "styles")
    for name in ("points", "broadcast", "club", "practice"):
        _write_sheets(read_clips(data / name), out, name)
    clips = sorted([*data.glob("club/*.mp4"), *data.glob("practice/*.mp4")])
    grounds = [next(iter(Video(path).frames(0.0, 1.0))).bgr for path in clips]
    score_simulated(grounds, arguments.simulated, arguments.fonts)


if __name__ == "__main__":
    main()
