"""One HTML file that plays a rally with no server: the clip, the scene and Plotly are inside."""

import base64

from tt3d.domain.sport import get_sport
from tt3d.exports.markup import WEB_ASSETS, render
from tt3d.exports.rally_view import court_view, rally_view
from tt3d.library.library import Library
from tt3d.resources import plotly_script

_PLAYER = WEB_ASSETS / "player"


def _data_url(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _modules() -> dict[str, str]:
    """An import map of the player's modules. A data URL cannot import by a relative path."""
    return {
        f"player/{path.name}": _data_url(
            "text/javascript", path.read_bytes().replace(b'from "./', b'from "player/')
        )
        for path in sorted(_PLAYER.glob("*.js"))
    }


def rally_html(library: Library, match_id: str, at_s: float) -> str:
    """The page for the rally at `at_s`."""
    record, stored = library.matches.get(match_id), library.rallies.at(match_id, at_s)
    clip = _data_url("video/mp4", stored.clip.read_bytes()) if stored.clip else None
    plotly = plotly_script().read_text(encoding="utf-8")
    return render(
        "standalone",
        record=record,
        rally=rally_view(library, record, stored, clip),
        court=court_view(get_sport(record.sport)),
        modules={"imports": _modules()},
        styles=(_PLAYER / "player.css").read_text(encoding="utf-8"),
        plotly=plotly.replace("</script", "<\\/script"),
    )
