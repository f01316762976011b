"""The measured strokes and rallies of a data folder, with their truth kept apart."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from training.physics_data import read_events
from tt3d.domain.arrays import Floats
from tt3d.domain.camera import CameraTrack
from tt3d.domain.track import BallTrack
from tt3d.files.camera_file import read_camera

VIEWS = ("side", "oblique", "back")


@dataclass(frozen=True, eq=False)
class Case:
    """One track file: what a solver may read, and the truth."""

    name: str
    track: BallTrack
    cameras: CameraTrack
    truth: pd.DataFrame

    @property
    def ball_m(self) -> Floats:
        """(n, 3), the true positions."""
        return self.truth[["X", "Y", "Z"]].to_numpy()


def read_cases(folder: Path, view: str, suffix: str = "") -> Iterator[Case]:
    """The tracks of one camera in `benchmark/` or `measured-rallies/`."""
    camera = read_camera(folder / f"{view}.yaml")
    for path in sorted((folder / f"{view}{suffix}").glob("*.csv")):
        rows = pd.read_csv(path)
        t_s, blur_px, blur_rad = rows[["Timestamp", "l", "theta"]].to_numpy().T
        track = BallTrack(t_s, rows[["u", "v"]].to_numpy(), blur_px, blur_rad)
        yield Case(path.stem, track, CameraTrack.fixed(t_s, camera), rows)


def players_of(cases: list[Case], data: Path) -> list[str]:
    """Who plays the robot in each measured rally, known by the place of its first hit."""
    events = read_events(data)
    places_m = np.nan_to_num(np.stack(list(events.state))[:, :3], nan=np.inf)
    nearest = [np.linalg.norm(places_m - case.ball_m[0], axis=1).argmin() for case in cases]
    return list(events.player_id.iloc[nearest])
