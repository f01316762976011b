"""Runs the whole analysis, with no marks, on the clips of club matches in ordinary halls.

python -m benchmarks.accuracy.halls DATA [--only PATTERN] [--sheets FOLDER]
"""

import argparse
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

import tt3d
from benchmarks.accuracy.hall_tables import RIGHT_SHARE, miss_share
from training.table.pictures import HELD_OUT_CLIPS
from tt3d.calibration.overlay import draw_court
from tt3d.domain.arrays import Floats, Image
from tt3d.domain.rally import Rally
from tt3d.domain.skeleton import BONES
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.video.decoding import Video

END_COLOURS_BGR = {-1: (60, 140, 255), 1: (255, 160, 60)}


@dataclass(frozen=True)
class Clip:
    """One clip's labels and what the analysis gave."""

    name: str
    has_point: bool
    rallies: tuple[Rally, ...]
    """Only those on the labelled table."""
    on_other_tables: int
    warnings: tuple[str, ...]


def analyse_clip(data: Path, name: str, players: bool = True) -> Clip:
    """Analyses one clip of `halls/` as a user would."""
    label = json.loads((data / "halls" / "labels.json").read_text())[name]
    try:
        match = tt3d.analyse(data / "halls" / name, players=players)
    except tt3d.TT3DError as error:
        return Clip(name, bool(label["has_point"]), (), 0, (str(error),))
    ours = tuple(r for r in match.rallies if _is_on_table(r, np.array(label["corners_px"])))
    others = len(match.rallies) - len(ours)
    return Clip(name, bool(label["has_point"]), ours, others, match.warnings)


def _is_on_table(rally: Rally, corners_px: Floats) -> bool:
    """The labels go round the table from a near corner, so either side may come first."""
    orders = [np.roll(corners_px[::way], by, 0) for way in (1, -1) for by in (0, 1)]
    return min(miss_share(rally.cameras[0], order) for order in orders) < RIGHT_SHARE


def has_both_players(rally: Rally) -> bool:
    """Whether each end has a skeleton."""
    return {player.end for player in rally.players} == {-1, 1}


def summary(clips: Sequence[Clip]) -> str:
    """The figures of these clips, as one line."""
    with_point = [clip for clip in clips if clip.has_point]
    rallies = [rally for clip in clips for rally in clip.rallies]
    return (
        f"{sum(bool(clip.rallies) for clip in with_point)} of {len(with_point)} clips with a point "
        f"give a rally; {sum(map(has_both_players, rallies))} of {len(rallies)} rallies have both "
        f"players; {sum(rally.time_scale != 1 for rally in rallies)} are rescaled; "
        f"{sum(clip.on_other_tables for clip in clips)} more are on another table"
    )


def draw_rally(rally: Rally, video: Video) -> Image:
    """The frame of the middle stroke, with the table, the whole 3D path and the skeletons."""
    hit_s = rally.strokes[len(rally.strokes) // 2].hit_s
    row = int(np.abs(rally.frames_s - hit_s).argmin())
    bgr = cv2.resize(video.frame_at(hit_s).bgr, None, fx=2, fy=2, interpolation=cv2.INTER_CUBIC)
    camera = rally.cameras[row].resized(*bgr.shape[1::-1])
    drawn = draw_court(bgr, camera, TABLE_TENNIS)

    def line(points_m: Floats, end: int) -> None:
        uv_px = camera.project(points_m[np.isfinite(points_m).all(axis=1)])
        cv2.polylines(drawn, [uv_px.astype(np.int32)], False, END_COLOURS_BGR[end], 1, cv2.LINE_AA)

    stops_s = [*(stroke.hit_s for stroke in rally.strokes[1:]), rally.end_s]
    for stroke, stop_s in zip(rally.strokes, stops_s, strict=True):
        line(
            rally.ball_m[(stroke.hit_s <= rally.frames_s) & (rally.frames_s <= stop_s)], stroke.end
        )
    for player in rally.players:
        for bone in BONES:
            line(player.joints_m[row, list(bone)], player.end)
    return drawn


def _describe(rally: Rally) -> str:
    speeds = " ".join("?" if s.speed_m_s is None else f"{s.speed_m_s:.0f}" for s in rally.strokes)
    return (
        f"  {rally.strokes[0].hit_s:5.1f} s: {speeds} m/s, {rally.strokes[-1].outcome}, "
        f"{'' if rally.strokes[0].is_serve else 'no serve, '}{len(rally.players)} players"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", default="*", metavar="PATTERN", help="such as 'corner-*'")
    parser.add_argument("--sheets", type=Path, help="a folder for a picture of each rally")
    arguments = parser.parse_args()
    clips = []
    for path in sorted((arguments.data / "halls").glob(f"{arguments.only}.mp4")):
        clips.append(clip := analyse_clip(arguments.data, path.name))
        print(path.name, "(has a point)" * clip.has_point, *clip.warnings, flush=True)
        for number, rally in enumerate(clip.rallies, 1):
            print(_describe(rally))
            if arguments.sheets:
                arguments.sheets.mkdir(parents=True, exist_ok=True)
                sheet = arguments.sheets / f"{path.stem}-{number}.png"
                cv2.imwrite(str(sheet), draw_rally(rally, Video(path)))
    print("all:", summary(clips))
    print("held-out hall:", summary([c for c in clips if c.name.startswith(HELD_OUT_CLIPS)]))


if __name__ == "__main__":
    main()
