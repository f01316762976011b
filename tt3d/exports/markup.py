"""HTML from the templates in assets/web/templates. Every value is escaped, so names stay text."""

from functools import cache
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from tt3d import resources
from tt3d.exports import addresses, words
from tt3d.exports.theme import SIDE_COLOURS, SPIN_COLOURS

WEB_ASSETS = resources.ASSETS / "web"


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(WEB_ASSETS / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        words=words, link=addresses.link, side_colours=SIDE_COLOURS, spin_colours=SPIN_COLOURS
    )
    environment.tests["known"] = words.is_known
    return environment


def render(template: str, /, **values: Any) -> str:
    """The template of that name, filled in."""
    return _environment().get_template(f"{template}.html").render(values)
