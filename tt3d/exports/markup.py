"""HTML from the templates in assets/web/templates. Every value is escaped, so names stay text."""

import base64
import posixpath
from collections.abc import Callable
from functools import cache
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from tt3d import resources
from tt3d.exports import addresses, words
from tt3d.exports.theme import SIDE_COLOURS, SPIN_COLOURS

WEB_ASSETS = resources.ASSETS / "web"


@cache
def _environment(link: Callable[..., str]) -> Environment:
    environment = Environment(
        loader=FileSystemLoader(WEB_ASSETS / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        words=words, link=link, side_colours=SIDE_COLOURS, spin_colours=SPIN_COLOURS
    )
    environment.tests["known"] = words.is_known
    return environment


def render(template: str, /, **values: Any) -> str:
    """Returns the template of that name filled in, with links to the app's pages."""
    return render_linking(addresses.link, template, **values)


def render_linking(link: Callable[..., str], template: str, /, **values: Any) -> str:
    """Returns the template filled in, with the addresses that `link` gives for the app's pages."""
    return _environment(link).get_template(f"{template}.html").render(values)


def stylesheets(*names: str) -> str:
    """Returns the style sheets of those paths in assets/web, for a page that has to hold them."""
    return "".join((WEB_ASSETS / f"{name}.css").read_text(encoding="utf-8") for name in names)


def data_url(kind: str, content: bytes) -> str:
    """Returns an address that holds the content itself."""
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def import_map(*patterns: str) -> dict[str, dict[str, str]]:
    """Returns an import map that holds the modules of assets/web, each as `tt3d/` and its path.

    A page that is opened from a folder may load no module from a file.
    """
    imports = {}
    for path in sorted(path for pattern in patterns for path in WEB_ASSETS.glob(pattern)):
        name = f"tt3d/{path.relative_to(WEB_ASSETS).as_posix()}"
        # A data URL cannot import by a relative path.
        code = path.read_text("utf-8").replace('from "./', f'from "{posixpath.dirname(name)}/')
        imports[name] = data_url("text/javascript", code.encode())
    return {"imports": imports}
