"""Finished films, kept beside their matches within a size. The longest unwatched go first."""

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from tt3d.library.storage.folders import Folders, is_id, remove


@dataclass(frozen=True)
class FilmCache:
    """The owner and the visitors each have one, so that visitors cannot push the owner's out."""

    folders: Folders
    name: str
    limit_bytes: int

    def find(self, match_id: str, key: str) -> Path | None:
        """Look a film up, which counts as a use of it."""
        if not is_id(match_id) or not is_id(key):
            return None
        path = self._path(match_id, key)
        try:
            os.utime(path)
        except OSError:
            return None
        return path

    def keep(self, match_id: str, key: str, draft: Path) -> Path:
        """Move the file in, and return its place. Raises OSError if its match is gone."""
        path = self._path(match_id, key)
        path.parent.mkdir(exist_ok=True)
        room_bytes = self.limit_bytes - draft.stat().st_size
        kept = []
        for old in self.folders.root.glob(f"matches/*/films/*.{self.name}.mp4"):
            with suppress(OSError):
                kept.append((old.stat(), old))
        for facts, old in sorted(kept, key=lambda pair: -pair[0].st_mtime):
            room_bytes -= facts.st_size
            if room_bytes < 0:
                remove(old)
        return draft.replace(path)

    def _path(self, match_id: str, key: str) -> Path:
        return self.folders.match(match_id) / "films" / f"{key}.{self.name}.mp4"
