"""Scores the table that is found in the clips and photos of ordinary halls.

python -m benchmarks.accuracy.hall_tables DATA [--parts clips photos] [--sheets FOLDER]
"""

import argparse
import json
from pathlib import Path

import cv2
import numpy as np

from training.table.pictures import HELD_OUT_CLIPS, Picture, hall_photos
from tt3d.calibration.find.outline import extent_px
from tt3d.calibration.overlay import draw_court
from tt3d.calibration.shots import find_shots
from tt3d.domain.arrays import Floats, Image
from tt3d.domain.camera import Camera
from tt3d.domain.errors import NoTableError
from tt3d.domain.options import Options
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.pipeline.survey import calibrate, survey
from tt3d.video.decoding import Video

RIGHT_SHARE = 0.03
"""The mean miss of a right camera's corners, as a share of the table's size in the picture."""
LEAST_COVERED = 0.95
"""The share of a clip's frames that must have a right camera."""
PARTS = ("clips", "photos", "training-photos")


def miss_share(camera: Camera, corners_px: Floats) -> float:
    """How far the camera puts the labelled corners (4, 2) that are in the picture.

    The labels are in the order of the court's corners, so a crosswise camera misses.
    """
    is_inside = np.all((corners_px >= 0) & (corners_px < [camera.w, camera.h]), axis=1)
    found_px = camera.project(TABLE_TENNIS.court.corners_m)
    misses_px = [np.linalg.norm(np.roll(found_px, by, 0) - corners_px, axis=1) for by in (0, 2)]
    size_px = extent_px(np.clip(corners_px, 0, [camera.w, camera.h]))
    return float(min(one[is_inside].mean() for one in misses_px) / size_px)


def photo_camera(data: Path, photo: Picture) -> Camera | None:
    """The camera that `tt3d calibrate` gives a photo. A stretch, which none has, is printed."""
    try:
        camera, stretch = calibrate(data / "hall-photos" / photo.name, TABLE_TENNIS)
    except NoTableError:
        return None
    if stretch:
        print(f"{photo.name} is taken for stretched: {stretch}")
    return camera


def verdict(photo: Picture, camera: Camera | None) -> str:
    """One of right, wrong and missed for a hall with tables, and of none and invented without."""
    if photo.name.startswith("no-table/"):
        return "invented" if camera else "none"
    if camera is None:
        return "missed"
    is_right = any(miss_share(camera, one) < RIGHT_SHARE for one in photo.outlines_px)
    return "right" if is_right else "wrong"


def score_clip(path: Path, corners_px: Floats) -> tuple[float, Image]:
    """The share of a clip's frames with the labelled table, and its middle frame with the lines."""
    video = Video(path)
    found = survey(video, Options())
    video = Video(path, correction=found.correction)
    frames = list(video.frames())
    shots = find_shots(frames, TABLE_TENNIS, still=found.views)
    tracks = [shot.cameras for shot in shots if shot.cameras]
    # The clips' labels go round the table from a near corner, so either side may come first.
    orders = [np.roll(corners_px[::way], by, 0) for way in (1, -1) for by in (0, 1)]
    right = sum(
        min(miss_share(track[row], order) for order in orders) < RIGHT_SHARE
        for track in tracks
        for row in range(len(track))
    )
    frame = frames[len(frames) // 2]
    if not tracks:
        return 0.0, frame.bgr
    camera = max(tracks, key=len).at(frame.t_s)
    return right / len(frames), draw_court(frame.bgr, camera, TABLE_TENNIS)


def _score_clips(data: Path, sheets: Path | None) -> None:
    labels = json.loads((data / "halls" / "labels.json").read_text())
    is_right = {}
    for name, label in labels.items():
        share, drawn = score_clip(data / "halls" / name, np.array(label["corners_px"]))
        is_right[name] = share >= LEAST_COVERED
        print(f"{name:20} the labelled table in {share:.0%} of its frames")
        if sheets:
            cv2.imwrite(str(sheets / f"{Path(name).stem}.png"), drawn)
    held_out = [right for name, right in is_right.items() if name.startswith(HELD_OUT_CLIPS)]
    print(f"clips: {sum(is_right.values())} of {len(is_right)} right")
    print(f"clips of the held-out hall: {sum(held_out)} of {len(held_out)} right")


def _score_photos(data: Path, held_out: bool, sheets: Path | None) -> None:
    names: dict[str, list[str]] = {
        one: [] for one in ("right", "wrong", "missed", "none", "invented")
    }
    for photo in hall_photos(data, held_out):
        camera = photo_camera(data, photo)
        names[verdict(photo, camera)].append(Path(photo.name).stem)
        if sheets and camera:
            path = sheets / Path(photo.name.replace("/", "-")).with_suffix(".png")
            cv2.imwrite(str(path), draw_court(photo.bgr, camera, TABLE_TENNIS))
    print("held-out photos:" if held_out else "training photos:")
    for outcome, stems in names.items():
        print(f"  {outcome}: {len(stems)}", *(() if outcome in ("right", "none") else stems))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS[:2])
    parser.add_argument("--sheets", type=Path, help="a folder for the overlays")
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    if arguments.sheets:
        arguments.sheets.mkdir(parents=True, exist_ok=True)
    for part in arguments.parts:
        if part == "clips":
            _score_clips(arguments.data, arguments.sheets)
        else:
            _score_photos(arguments.data, part == "photos", arguments.sheets)


if __name__ == "__main__":
    main()
