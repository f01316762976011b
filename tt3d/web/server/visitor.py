"""How a page gets the library, and learns who is looking at it."""

import streamlit as st

from tt3d.library.library import Library
from tt3d.library.storage.folders import default_root
from tt3d.web.server.site import Site

_served: list[Site] = []


def use_site(site: Site) -> None:
    """Streamlit runs the pages in the server's process, and has no way to pass them a value."""
    _served[:] = [site]


def current_library() -> Library:
    """It refuses every change unless the visitor is the owner."""
    return _site().library(st.context.cookies)


def is_owner() -> bool:
    """Tells whether the person at this page may change the library."""
    return _site().is_owner(st.context.cookies)


def needs_password() -> bool:
    """Tells whether this server has visitors as well as an owner."""
    return _site().password is not None


def _site() -> Site:
    return _served[0] if _served else Site(default_root())
