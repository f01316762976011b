"""Scores the cameras found in a data folder's stills and clips, and times the first pass."""

import argparse
import json
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import permutations
from pathlib import Path

import cv2
import numpy as np

from training.table.pictures import is_held_out, stills
from tt3d.calibration.overlay import draw_court
from tt3d.calibration.shots import find_shots
from tt3d.domain.arrays import Floats, Image
from tt3d.domain.camera import Camera, Shot
from tt3d.domain.frame import Frame
from tt3d.domain.options import Options
from tt3d.domain.sport import TABLE_TENNIS, TENNIS, Sport
from tt3d.pipeline.survey import survey
from tt3d.video.decoding import Video

FOUND_PX = 5.0
PARTS = ("stills", "points", "broadcast", "club", "tennis")
SHEET_EVERY_S = 1.0
SHEET_COLUMNS = 4


def corner_error_px(camera: Camera, corners_px: Floats) -> float:
    """The mean distance under the best pairing, at a width of 1280."""
    found_px = camera.project(TABLE_TENNIS.court.corners_m)
    pairings = np.asarray(corners_px)[list(permutations(range(4)))]
    return float(np.linalg.norm(pairings - found_px, axis=-1).mean(axis=1).min() * 1280 / camera.w)


@dataclass
class Run:
    """One clip's shots, and the CPU time that they took beyond the survey and decoding."""

    shots: list[Shot] = field(default_factory=list)
    frames: int = 0
    cpu_s: float = 0.0
    survey_s: float = 0.0
    kept: list[Frame] = field(default_factory=list)

    @classmethod
    def of(cls, video: Video, sport: Sport) -> "Run":
        run, start_s = cls(), time.process_time()
        found = survey(video, Options(sport.name))
        for warning in found.warnings:
            print(f"{video.path.name}: {warning}")
        run.survey_s, start_s = time.process_time() - start_s, time.process_time()
        run.shots = find_shots(run._decoded(video), sport, still=found.views)
        run.cpu_s += time.process_time() - start_s
        return run

    def _decoded(self, video: Video) -> Iterator[Frame]:
        start_s = time.process_time()
        for frame in video.frames():
            self.cpu_s -= time.process_time() - start_s
            self.frames += 1
            if not self.kept or frame.t_s - self.kept[-1].t_s >= SHEET_EVERY_S:
                self.kept.append(frame)
            yield frame
            start_s = time.process_time()

    def camera_at(self, t_s: float) -> Camera | None:
        shot = [one for one in self.shots if one.start_s <= t_s][-1]
        return shot.cameras.at(t_s) if shot.cameras else None

    def sheet(self, sport: Sport) -> Image:
        """A frame a second, with the court drawn in."""
        tiles = []
        for frame in self.kept:
            camera, small = self.camera_at(frame.t_s), cv2.resize(frame.bgr, None, fx=0.5, fy=0.5)
            tiles.append(draw_court(small, camera, sport) if camera else small)
        tiles += [0 * tiles[0]] * (-len(tiles) % SHEET_COLUMNS)
        starts = range(0, len(tiles), SHEET_COLUMNS)
        return np.vstack([np.hstack(tiles[start : start + SHEET_COLUMNS]) for start in starts])


def _report(title: str, errors_px: dict[str, float]) -> None:
    values = np.array(list(errors_px.values()))
    found = values[values < FOUND_PX]
    print(
        f"{title}: {len(found)} of {len(values)} under {FOUND_PX:g} px; mean {found.mean():.2f} px "
        f"over those, {values[np.isfinite(values)].mean():.2f} px over all with a camera"
    )
    for name, error_px in errors_px.items():
        if error_px >= FOUND_PX:
            print(f"  {name}: {error_px:.1f} px")


def _score_stills(data: Path) -> None:
    errors_px = {}
    for still in filter(is_held_out, stills(data)):
        cameras = find_shots([Frame.of(0.0, still.bgr)], TABLE_TENNIS)[0].cameras
        errors_px[still.name] = (
            corner_error_px(cameras[0], still.outlines_px[0]) if cameras else np.inf
        )
    for kind in ("lyon", "latte"):
        _report(
            f"{kind} stills", {key: errors_px[key] for key in errors_px if key.startswith(kind)}
        )


def _score_clips(folder: Path, sheets: Path | None) -> list[Run]:
    sport = TENNIS if folder.name == "tennis" else TABLE_TENNIS
    labels = json.loads((folder / "labels.json").read_text()) if folder.name == "points" else []
    corners = {one["file"]: one["corners_px"] for one in labels if "corners_px" in one}
    runs, errors_px = [], {}
    for path in sorted(folder.glob("*.mp4")):
        video = Video(path)
        runs.append(run := Run.of(video, sport))
        print(f"{path.name:32}{1000 * run.cpu_s / run.frames:5.1f} ms", *map(_describe, run.shots))
        if path.name in corners:
            camera = run.camera_at(video.duration_s / 2)
            camera = camera and camera.resized(video.display_width, video.display_height)
            errors_px[path.name] = corner_error_px(camera, corners[path.name]) if camera else np.inf
        if sheets:
            sheets.mkdir(parents=True, exist_ok=True)
            cv2.imwrite(str(sheets / f"{path.stem}.jpg"), run.sheet(sport))
        run.kept.clear()
    if errors_px:
        _report("labelled clips", errors_px)
    return runs


def _describe(shot: Shot) -> str:
    kind = "none" if shot.cameras is None else "moving" if shot.is_moving else "static"
    return f"| {shot.start_s:.1f}-{shot.end_s:.1f} s {kind} {shot.confidence:.2f}"


def _report_speed(runs: list[Run]) -> None:
    for kind, moves in (("static", False), ("moving", True)):
        if alike := [run for run in runs if any(shot.is_moving for shot in run.shots) == moves]:
            each_ms = 1000 * sum(run.cpu_s for run in alike) / sum(run.frames for run in alike)
            print(f"{len(alike)} {kind} clips: {each_ms:.2f} ms of CPU a frame, decoding aside")
    if surveys_s := [run.survey_s for run in runs]:
        print(f"A survey: median {np.median(surveys_s):.1f} s of CPU, most {max(surveys_s):.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--sheets", type=Path, help="a folder for contact sheets of the overlays")
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    if "stills" in arguments.parts:
        _score_stills(arguments.data)
    folders = [arguments.data / part for part in arguments.parts if part != "stills"]
    _report_speed([run for folder in folders for run in _score_clips(folder, arguments.sheets)])


if __name__ == "__main__":
    main()
