"""The addresses of the routes. Links to them are shared, so they never change."""

from collections.abc import Mapping
from urllib.parse import urlencode

from tt3d.library.records import StoredRally

ASSETS_URL = "/api/assets"
PLOTLY_URL = "/api/plotly.min.js"
UPLOAD_URL = "/api/upload"
LOGIN_URL = "/api/login"
LOGOUT_URL = "/api/logout"
MATCH_URL = "/api/matches/{match_id}"
RALLY_URL = MATCH_URL + "/rallies/{at_s}"
REVIEW_URL = MATCH_URL + "/review"


def thumbnail_url(match_id: str) -> str:
    """Returns the address of the picture on a match's card."""
    return MATCH_URL.format(match_id=match_id) + "/thumbnail.jpg"


def clip_url(match_id: str, stored: StoredRally) -> str:
    """Returns the address of a rally's clip."""
    return clip_url_at(match_id, stored.at_s, stored.id)


def clip_url_at(match_id: str, at_s: float, rally_id: str) -> str:
    """Returns a clip's address. Its query keeps a browser from mixing two analyses' clips."""
    return RALLY_URL.format(match_id=match_id, at_s=at_s) + f"/play.mp4?v={rally_id}"


def still_url(match_id: str) -> str:
    """Returns the address of a rally's frame, with `{at_s}` in place of its time."""
    return RALLY_URL.replace("{match_id}", match_id) + "/still.jpg"


def download_url(match_id: str, kind: str, at_s: float | None = None) -> str:
    """Returns the address of one of the match's exports or, given a time, of a rally's."""
    owner = MATCH_URL if at_s is None else RALLY_URL
    return f"{owner.format(match_id=match_id, at_s=at_s)}/{kind}"


def site_url(match_id: str, choices: Mapping[str, str], has_video: bool) -> str:
    """Returns the address of the zipped web site of the rallies that the filters choose."""
    query = urlencode({**choices, **({} if has_video else {"video": "0"})})
    return download_url(match_id, "site.zip") + f"?{query}" * bool(query)


def film_url(match_id: str, key: str) -> str:
    """Returns the address of a finished film, which holds for as long as it is cached."""
    return MATCH_URL.format(match_id=match_id) + f"/films/{key}.mp4"


def review_url(match_id: str) -> str:
    """Returns the address that gives the review page its state, and takes its corrections."""
    return REVIEW_URL.format(match_id=match_id) + "/state.json"


def portrait_url(match_id: str, at_s: float, end: int) -> str:
    """Returns the address of a picture of whoever plays at that end in the rally at that time."""
    return REVIEW_URL.format(match_id=match_id) + f"/players/{at_s:.2f}/{end}.jpg"


def piece_url(match_id: str) -> str:
    """Returns the address of a piece of the whole video, with `{number}` in place of its number."""
    return REVIEW_URL.format(match_id=match_id) + "/pieces/{number}.mp4"


def login_url(then: str = "/") -> str:
    """Returns the address of the password form, which leads on to the page `then`."""
    return f"{LOGIN_URL}?{urlencode({'next': then})}"
