"""The app's pages and their addresses. All that a page shows follows from its address."""

from typing import Any, NamedTuple
from urllib.parse import urlencode


class PageEntry(NamedTuple):
    """A page's title in the navigation, and its Material icon."""

    title: str
    icon: str
    is_listed: bool = True


HOME = "library"
PAGES = {
    HOME: PageEntry("Library", "video_library"),
    "match": PageEntry("Match", "scoreboard"),
    "rally": PageEntry("Rally", "3d_rotation"),
    "practise": PageEntry("Practise", "target"),
    "placement": PageEntry("Placement", "grid_on"),
    "tactics": PageEntry("Spin and tactics", "insights"),
    "player": PageEntry("Player", "person", is_listed=False),
    "review": PageEntry("Review", "rule", is_listed=False),
    "calibration": PageEntry("Calibration", "crop_free", is_listed=False),
}


def script(page: str) -> str:
    """Returns the page's file, from app.py's folder."""
    return f"pages/{page}.py"


def link(page: str, /, **parameters: Any) -> str:
    """Returns the page's address. Parameters that are None are left out."""
    query = urlencode({name: value for name, value in parameters.items() if value is not None})
    return f"/{'' if page == HOME else page}{'?' if query else ''}{query}"


def site_link(page: str, /, **parameters: Any) -> str:
    """Returns what stands for that address in an exported site, which is one page of one match."""
    if page not in ("match", "rally"):
        return "#statistics"
    return "?" + link(page, **parameters | {"match": None}).partition("?")[2]
