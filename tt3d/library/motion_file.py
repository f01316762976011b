"""A rally's per-frame arrays, kept as one file beside its rows."""

from dataclasses import replace
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from tt3d.domain.camera import CENTRED, CameraTrack
from tt3d.domain.errors import LibraryError
from tt3d.domain.rally import Rally
from tt3d.files.result_file import field_values
from tt3d.library.folders import replacing


def write_motion(rally: Rally, path: Path) -> None:
    """The per-frame arrays, as a NumPy archive of plain numbers."""
    cameras = rally.cameras
    arrays: dict[str, Any] = {
        "frames_s": rally.frames_s,
        "ball_m": rally.ball_m,
        "spin_rad_s": rally.spin_rad_s,
        "joints_m": np.array([player.joints_m for player in rally.players], dtype=np.float32),
        **{f"camera_{name}": value for name, value in field_values(cameras, "t_s").items()},
        **({} if rally.ball_sd_m is None else {"ball_sd_m": rally.ball_sd_m}),
    }
    with replacing(path) as draft:
        np.savez_compressed(draft, allow_pickle=False, **arrays)


def with_motion(outline: Rally, path: Path) -> Rally:
    """The whole rally."""
    try:
        with np.load(path, allow_pickle=False) as archive:
            arrays = dict(archive)
    except (OSError, EOFError, ValueError, BadZipFile) as error:
        raise LibraryError(
            f"The file of the rally at {outline.start_s:.0f} s is missing or damaged. "
            "Analyse the match again."
        ) from error
    moving = (arrays[f"camera_{name}"] for name in ("rvec", "tvec", "f"))
    fixed = (arrays[f"camera_{name}"].item() for name in ("w", "h", "k1"))
    # Files of library format 1 have no offset.
    offset_px = tuple(map(float, arrays.get("camera_principal_offset_px", CENTRED)))
    cameras: list[Any] = [arrays["frames_s"], *moving, *fixed, offset_px]
    players = zip(outline.players, arrays["joints_m"].astype(float), strict=True)
    return replace(
        outline,
        frames_s=arrays["frames_s"],
        ball_m=arrays["ball_m"],
        spin_rad_s=arrays["spin_rad_s"],
        ball_sd_m=arrays.get("ball_sd_m"),
        cameras=CameraTrack(*cameras),
        players=tuple(replace(player, joints_m=joints_m) for player, joints_m in players),
    )
