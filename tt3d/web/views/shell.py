"""What surrounds every page: styles, navigation, and the match that is being looked at."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import streamlit as st

from tt3d.domain.errors import TT3DError
from tt3d.exports.addresses import HOME, PAGES, link
from tt3d.exports.markup import WEB_ASSETS, stylesheets
from tt3d.library.records import MatchRecord, NotFoundError
from tt3d.web.server.urls import ASSETS_URL, LOGOUT_URL, login_url
from tt3d.web.server.visitor import current_library, is_owner, needs_password
from tt3d.web.views.elements import empty_state, mount, notice, show

_TO_LIBRARY = ("Go to the library", link(HOME))


@cache
def _styles() -> str:
    names = sorted(f"styles/{path.stem}" for path in (WEB_ASSETS / "styles").glob("*.css"))
    return f"<style>{stylesheets(*names, 'player/player')}</style>"


@contextmanager
def framed(name: str) -> Iterator[None]:
    """Frames a page's content.

    That cannot be app.py's work: when a link to a page is the server's first request, Streamlit
    runs that page's file alone.
    """
    title = f"{PAGES[name].title} · TT3D"
    st.set_page_config(page_title=title, page_icon=WEB_ASSETS / "icon.svg", layout="wide")
    st.html(_styles())
    if "match" in st.query_params:
        st.session_state["match"] = st.query_params["match"]
    with st.container(key="navigation", gap=None):
        _show_navigation(name)
        st.session_state["action"] = mount("navigation", "actions")
    try:
        yield
    except NotFoundError as error:
        st.session_state.pop("match", None)
        empty_state("link_off", "This link leads nowhere now", str(error), _TO_LIBRARY)
    except TT3DError as error:
        notice(error, "error")


def _show_navigation(current: str) -> None:
    match_id = st.session_state.get("match")
    account = None
    if needs_password():
        account = ("Sign out", LOGOUT_URL) if is_owner() else ("Sign in", login_url(link(HOME)))
    entries = [
        (entry, link(name, match=None if name == HOME else match_id), name == current)
        for name, entry in PAGES.items()
        if entry.is_listed
    ]
    show("navigation", entries=entries, account=account, logo=f"{ASSETS_URL}/web/icon.svg")


def clicked(action: str) -> str | None:
    """Returns the `data-match` of the button with that `data-action`, if it was just pressed."""
    pressed = st.session_state.get("action") or {}
    return str(pressed.get("match")) if pressed.get("action") == action else None


def open_match(at_s: float | None = None) -> MatchRecord:
    """Returns the match in the address, or else the newest. With none the page ends here.

    Of a video that holds several matches, `at_s` chooses the one that is played then.
    """
    matches = current_library().matches
    if "match" in st.query_params:
        return matches.get(st.query_params["match"], at_s)
    if records := matches.search():
        return records[0]
    text = "Paste a link to a match or upload a video, and its rallies will be here."
    empty_state("sports_tennis", "No matches yet", text, _TO_LIBRARY)
    st.stop()


def open_analysed_match(needs_3d: bool = True, at_s: float | None = None) -> MatchRecord:
    """Does what `open_match` does, for the pages that have nothing to show without a rally."""
    record = open_match(at_s)
    if not record.rally_count and (needs_3d or not record.points_without_3d):
        busy = "The analysis is still running. Rallies appear as they are found."
        text = busy if record.job.is_active else "The match page says what was found, and why."
        action = ("Go to the match", link("match", match=record.id))
        empty_state("hourglass_empty", "No rallies yet", text, action)
        st.stop()
    return record
