"""The menu of files. Each is a plain link to the server's download route."""

import streamlit as st

from tt3d.library.records import StoredRally
from tt3d.web.server.urls import download_url
from tt3d.web.views.elements import show

_OF_RALLY = {
    "rally.html": ("This rally as one web page", "Plays in 3D with no server: send it to anyone"),
    "clip.mp4": ("Its video clip", "MP4"),
    "scene.glb": ("Its 3D scene", "GLB, for Blender and other 3D programs"),
}
_OF_MATCH = {
    "rallies.csv": ("Rallies", "CSV, for Excel"),
    "strokes.csv": ("Strokes", "CSV, for Excel"),
    "rallies.parquet": ("Rallies", "Parquet"),
    "strokes.parquet": ("Strokes", "Parquet"),
    "match.json": ("The full result", "JSON, with every frame"),
}


def show_downloads(match_id: str, stored: StoredRally | None = None) -> None:
    """The match's files, after the rally's if one is given."""
    files = [(download_url(match_id, name), *about) for name, about in _OF_MATCH.items()]
    if stored:
        names = [
            name
            for name in _OF_RALLY
            if (stored.clip if name == "clip.mp4" else stored.rally.strokes)
        ]
        files[:0] = [(download_url(match_id, n, stored.at_s), *_OF_RALLY[n]) for n in names]
    with st.popover("Download", icon=":material/download:"):
        show("downloads", files=files)
