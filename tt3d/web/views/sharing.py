"""The Share menu: the link, the film, the web site and the files, and who can open each."""

from collections.abc import Mapping
from urllib.parse import urlsplit

import pandas as pd
import streamlit as st

from tt3d.exports import words
from tt3d.library.records import MatchRecord, StoredRally
from tt3d.web.server.site import is_loopback
from tt3d.web.server.urls import download_url, site_url
from tt3d.web.server.visitor import is_owner
from tt3d.web.views.elements import show
from tt3d.web.views.films import show_film_menu

_OF_RALLY = {
    "rally.html": ("This rally as one web page", "Plays in 3D with no server"),
    "clip.mp4": ("Its video clip", "MP4"),
    "scene.glb": ("Its 3D scene", "GLB, for Blender and other 3D programs"),
}
_WORKBOOK = {"match.xlsx": ("Rallies and strokes", "A workbook for Excel")}
_FOR_PROGRAMS = {
    "rallies.csv": ("Rallies", "CSV"),
    "strokes.csv": ("Strokes", "CSV"),
    "rallies.parquet": ("Rallies", "Parquet"),
    "strokes.parquet": ("Strokes", "Parquet"),
    "match.json": ("The full result", "JSON, with every frame"),
}


def show_share_menu(
    record: MatchRecord,
    chosen: pd.DataFrame,
    choices: Mapping[str, str],
    stored: StoredRally | None = None,
) -> None:
    """Shows the button. `chosen` holds the rallies that the filters in `choices` leave."""

    def of_match(about: Mapping[str, tuple[str, str]]) -> list[tuple[str, str, str]]:
        return [(download_url(record.id, name), *texts) for name, texts in about.items()]

    files = of_match(_WORKBOOK)
    if stored:
        names = [n for n in _OF_RALLY if (stored.clip if n == "clip.mp4" else stored.rally.strokes)]
        files[:0] = [(download_url(record.id, n, stored.at_s), *_OF_RALLY[n]) for n in names]
    sites = []
    if is_owner() and not chosen.empty:
        what = f"The {words.count(len(chosen), 'rally')} chosen" if choices else "The whole match"
        sites = [
            (
                site_url(record.id, choices, True),
                f"{what} as a web site",
                "A zip, with video and 3D",
            ),
            (
                site_url(record.id, choices, False),
                "Without the video",
                "For other people's footage",
            ),
        ]
    is_local = is_loopback(urlsplit(st.context.url or "").hostname or "")
    with st.popover("Share", icon=":material/ios_share:"), st.container(width=330):
        show("share_link", is_local=is_local)
        show_film_menu(record, chosen, stored.number if stored else None)
        show("share", sites=sites, files=files, for_programs=of_match(_FOR_PROGRAMS))
