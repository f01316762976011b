"""`tt3d lift`."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from tt3d.commands.batch import convert_each, warn
from tt3d.domain.camera import CameraTrack
from tt3d.domain.sport import get_sport
from tt3d.files.camera_file import read_camera
from tt3d.files.track_file import read_track, write_path
from tt3d.trajectory.lifting import lift


def run(args: Namespace) -> int:
    camera, sport = read_camera(args.camera), get_sport(args.sport)

    def convert(path: Path, target: Path) -> None:
        track = read_track(path, args.fps)
        lifted = lift(track, CameraTrack.fixed(track.t_s, camera), sport, args.method)
        if not np.isfinite(lifted.ball_m).any():
            warn(path, "No flight fits this track, so every row is empty.")
        strokes = lifted.strokes_of_rows(track.t_s)
        write_path(track.t_s, lifted.ball_m, lifted.spin_rad_s, target, strokes)

    return convert_each(args.tracks, args.out, ".csv", convert)
