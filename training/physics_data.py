"""Reading the measured states in `physics/`, in our world frame."""

import json
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from tt3d.domain.arrays import Floats
from tt3d.physics.profiles import HALF_TURN


@dataclass(frozen=True, eq=False)
class Flights:
    """n measured flights, each from one event of a rally to the next."""

    start: Floats
    """(n, 9), the state after the first event."""
    next: Floats
    """(n, 9), the state after the second."""
    duration_s: Floats
    kinds: np.ndarray
    """(n,), the initials of the two events, such as "hb": serve, hit, bounce, net."""


def read_events(data: Path) -> pd.DataFrame:
    """The elite players' events, with the column `state` (9,) and the `rally` of each."""
    events = pd.read_csv(data / "physics" / "ace-events.csv")
    columns = []
    for name in ("ball_pos", "ball_vel_out", "ball_spin_out"):
        x, y, z = np.array([text.strip("[]").split() for text in events[name]], dtype=float).T
        columns += [-y, x, z]
    events["state"] = list(np.column_stack(columns))
    events["rally"] = events.player_id + events.rally_id.str.rsplit("/", n=1).str[0]
    return events


def flights_between(events: pd.DataFrame) -> Flights:
    """The flights that join consecutive events."""
    states, rally = np.stack(list(events.state)), events.rally.to_numpy()
    kind = np.array([{"s": "h"}.get(name[0], name[0]) for name in events.type])
    opens = np.r_[True, rally[1:] != rally[:-1]]
    kind[opens & (kind == "h") & (np.roll(kind, -1) == "b") & (np.roll(kind, -2) == "b")] = "s"
    known = np.isfinite(states).all(axis=1)
    rows = np.flatnonzero(~opens[1:] & known[1:] & known[:-1])
    return Flights(
        states[rows],
        states[rows + 1],
        np.diff(events.timestamp.to_numpy())[rows],
        np.char.add(kind[rows], kind[rows + 1]),
    )


def read_amateur_states(data: Path, name: str) -> Floats:
    """(n, 9), shortly after the hits of `rallies` or of `serves`."""
    records = json.loads((data / "physics" / f"deepmind-{name}.json").read_text())
    keys = [f"{part}_{axis}" for part in ("pos", "vel", "w_vel") for axis in "xyz"]
    return towards_plus_y(np.array([[record[key] for key in keys] for record in records]))


def read_launcher_paths(data: Path) -> list[Floats]:
    """Flights tracked at about 150 Hz, each (n, 4): t, x, y, z."""
    with zipfile.ZipFile(data / "physics" / "spindoe-trajectories.zip") as archive:
        names = [name for name in archive.namelist() if Path(name).stem.isdigit()]
        return [np.loadtxt(archive.read(name).splitlines(), delimiter=";") for name in names]


def towards_plus_y(states: Floats) -> Floats:
    """States (n, 9), each turned if need be so that the ball travels along +Y."""
    return np.where(states[:, 4:5] < 0, states * HALF_TURN, states)
