"""Where the video of a match is."""

from pathlib import Path

from tt3d.library.store import Store
from tt3d.sources.stretch import STRETCH_FILE


def stretch_folder(store: Store, match_id: str) -> Path:
    """For a download of only this match's stretch, which other matches cannot share."""
    return store.folders.match(match_id) / "source"


def video_of(store: Store, match_id: str) -> Path | None:
    """The whole video or the match's stretch of it. None if it was never fetched, or is gone."""
    match = store.match(match_id)
    stretch = stretch_folder(store, match["id"]) / STRETCH_FILE
    return stretch if stretch.is_file() else store.video_path(store.video(match["video_id"]))
