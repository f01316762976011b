"""Where a library keeps its files, and how one gets there whole or not at all."""

import json
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from secrets import token_hex

import platformdirs

from tt3d.domain.errors import LibraryError

_ID_DIGITS = 16


def default_root() -> Path:
    """TT3D_STORE, or the user's data folder."""
    return Path(os.environ.get("TT3D_STORE") or platformdirs.user_data_dir("tt3d"))


def new_id() -> str:
    """Returns a name that is safe in a path and in a URL."""
    return token_hex(_ID_DIGITS // 2)


def id_of(*parts: object) -> str:
    """Returns the same id for the same plain values, in every library and release."""
    return sha256(json.dumps(parts).encode()).hexdigest()[:_ID_DIGITS]


def is_id(name: str) -> bool:
    """Tells the library's folders from a user's own that happen to lie beside them."""
    return re.fullmatch(f"[0-9a-f]{{{_ID_DIGITS}}}", name) is not None


@dataclass(frozen=True)
class Folders:
    """Every id given here comes from the database, never from a request."""

    root: Path

    def video(self, video_id: str) -> Path:
        """Returns the folder for the library's own copy of a video."""
        return self.root / "videos" / video_id

    def match(self, match_id: str) -> Path:
        """Returns the folder of a match, or of a part."""
        return self.root / "matches" / match_id

    def job(self, match_id: str, job_id: str) -> Path:
        """Returns the folder of one analysis's rallies."""
        return self.match(match_id) / job_id

    def motion(self, match_id: str, job_id: str, rally_id: str) -> Path:
        """Returns the file of a rally's per-frame arrays."""
        return self.job(match_id, job_id) / f"{rally_id}.npz"

    def clip(self, match_id: str, job_id: str, rally_id: str) -> Path:
        """Returns the file of a rally's clip."""
        return self.job(match_id, job_id) / f"{rally_id}.mp4"

    def thumbnail(self, match_id: str) -> Path:
        """Returns the file of the picture on a match's card."""
        return self.match(match_id) / "thumbnail.jpg"

    @property
    def running(self) -> Path:
        """Locks, progress and scratch files; nothing here has to survive."""
        return self.root / "running"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a path to write to. It becomes `path` once it is complete and on the disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{new_id()}{path.suffix}")
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def link_files(folder: Path, other: Path) -> None:
    """Gives each file of a folder a second name in another, or a copy where that is impossible."""
    for path in folder.glob("*.*"):
        other.mkdir(parents=True, exist_ok=True)
        remove(other / path.name)
        try:
            os.link(path, other / path.name)
        except OSError:
            shutil.copyfile(path, other / path.name)


def remove(path: Path) -> None:
    """Removes a file or a folder, if it is there."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        with suppress(OSError):
            path.unlink()


def size_bytes(folder: Path) -> int:
    """Adds up the files below the folder, some of which a running job may remove meanwhile."""
    total = 0
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            with suppress(OSError):
                is_folder = entry.is_dir(follow_symlinks=False)
                total += size_bytes(Path(entry.path)) if is_folder else entry.stat().st_size
    return total


def storage_error(error: Exception) -> LibraryError:
    """Puts a failure of the disk or the database in a user's words."""
    signs = ("No space left", "File too large", "quota exceeded", "not enough space")
    if any(sign in str(error) for sign in signs):
        return DiskFullError("The disk is full. Free some space or delete a match, then try again.")
    return LibraryError(f"The library cannot be read or written: {error}")


class DiskFullError(LibraryError):
    """Nothing more can be written."""
