"""The measured strokes and rallies of a data folder, with their truth kept apart."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from training.physics_data import read_events
from tt3d.domain.arrays import Floats
from tt3d.domain.camera import Camera, CameraTrack
from tt3d.domain.track import BallTrack
from tt3d.files.camera_file import read_camera

VIEWS = ("side", "oblique", "back")
# As in the given tracks: the noise of a position, of a streak's half length and of its angle.
_NOISE_PX, _BLUR_NOISE_PX, _BLUR_NOISE_RAD, _EXPOSURE_S = 2.0, 1.0, np.radians(6), 0.01


def camera_at(position_m: Sequence[float], f: float) -> Camera:
    """A level camera that looks at the middle of the table."""
    forward = -np.array(position_m) / np.linalg.norm(position_m)
    right = np.cross(forward, [0, 0, 1]) / np.hypot(*forward[:2])
    rotation = np.array([right, np.cross(forward, right), forward])
    return Camera(Rotation.from_matrix(rotation).as_rotvec(), -rotation @ position_m, f, 1280, 720)


OTHER_VIEWS = {
    "high behind": camera_at((-0.8, 14.0, 6.5), 2500.0),
    "low behind": camera_at((0.3, -9.0, 1.8), 1700.0),
    "tripod behind": camera_at((-1.0, -6.0, 1.1), 1100.0),
}
"""Cameras behind an end, other than the one that the data gives."""


@dataclass(frozen=True, eq=False)
class Case:
    """One track file: what a solver may read, and the truth."""

    name: str
    track: BallTrack
    cameras: CameraTrack
    truth: pd.DataFrame
    contacts: Sequence[Mapping[str, Any]] = ()
    """The truth of each return: `hit_s`, `hit_m` and `rise_m_s`."""

    @property
    def ball_m(self) -> Floats:
        """(n, 3), the true positions."""
        return self.truth[["X", "Y", "Z"]].to_numpy()


def read_cases(folder: Path, view: str, suffix: str = "") -> Iterator[Case]:
    """The tracks of one camera in `benchmark/` or `measured-rallies/`."""
    if view in OTHER_VIEWS:
        yield from (_seen_by(OTHER_VIEWS[view], case) for case in read_cases(folder, "back"))
        return
    camera, listed = read_camera(folder / f"{view}.yaml"), folder / "contacts.json"
    contacts = json.loads(listed.read_text()) if listed.exists() else {}
    for path in sorted((folder / f"{view}{suffix}").glob("*.csv")):
        rows = pd.read_csv(path)
        t_s, blur_px, blur_rad = rows[["Timestamp", "l", "theta"]].to_numpy().T
        track = BallTrack(t_s, rows[["u", "v"]].to_numpy(), blur_px, blur_rad)
        cameras = CameraTrack.fixed(t_s, camera)
        yield Case(path.stem, track, cameras, rows, contacts.get(path.name, ()))


def _seen_by(camera: Camera, case: Case) -> Case:
    """The same rally from another place, with new noise."""
    t_s, uv_px = case.track.t_s, camera.project(case.ball_m)
    random = np.random.default_rng([int(case.name), round(camera.f)])
    flow_px_s = np.gradient(uv_px, t_s, axis=0)
    for rows in case.truth.groupby(["stroke", "bounced"]).indices.values():
        if len(rows) > 1:
            flow_px_s[rows] = np.gradient(uv_px[rows], t_s[rows], axis=0)
    blur_px = np.linalg.norm(flow_px_s, axis=1) * _EXPOSURE_S / 2
    track = BallTrack(
        t_s,
        uv_px + random.normal(0, _NOISE_PX, uv_px.shape),
        np.abs(blur_px + random.normal(0, _BLUR_NOISE_PX, len(t_s))),
        np.arctan2(*flow_px_s.T[::-1]) + random.normal(0, _BLUR_NOISE_RAD, len(t_s)),
    )
    return replace(case, track=track, cameras=CameraTrack.fixed(t_s, camera))


def players_of(cases: list[Case], data: Path) -> list[str]:
    """Who plays the robot in each measured rally, known by the place of its first hit."""
    events = read_events(data)
    places_m = np.nan_to_num(np.stack(list(events.state))[:, :3], nan=np.inf)
    nearest = [np.linalg.norm(places_m - case.ball_m[0], axis=1).argmin() for case in cases]
    return list(events.player_id.iloc[nearest])
