"""The app's own elements: filled templates, messages, and components from assets/web."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Literal

import streamlit as st

from tt3d.domain.errors import TT3DError
from tt3d.exports.markup import WEB_ASSETS, render
from tt3d.web.server.urls import ASSETS_URL

_WORD_JOINER = "\N{WORD JOINER}"

_component = st.components.v2.component(
    "tt3d", js=(WEB_ASSETS / "component.js").read_text(encoding="utf-8"), isolate_styles=False
)


def show(template: str, /, **values: Any) -> None:
    """Shows a template of assets/web/templates."""
    st.html(render(template, **values))


def notice(message: object, kind: Literal["info", "warning", "error"] = "info") -> None:
    """Shows a message. Streamlit's own alerts would read a title or a URL as Markdown."""
    show("notice", message=str(message), kind=kind)


def empty_state(icon: str, title: str, text: str, action: tuple[str, str] | None = None) -> None:
    """Says why there is nothing to show, with a (label, address) that leads on."""
    show("empty", icon=icon, title=title, text=text, action=action)


@contextmanager
def reporting_errors() -> Iterator[None]:
    """Shows a failure that the user can act on as its message."""
    try:
        yield
    except TT3DError as error:
        notice(error, "error")


def act(change: Callable[..., object], *arguments: Any, **options: Any) -> None:
    """Make a change in the library and draw the page anew, or say why it was refused."""
    with reporting_errors():
        change(*arguments, **options)
        st.rerun()


def plain(text: str) -> str:
    """Escapes text for a widget's label, which is Markdown.

    Links, emoji and icons are found after escapes are resolved, so their marks are also cut off
    from what follows by an invisible character.
    """
    escaped = re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", text)
    return re.sub(r"[:@<>=~-]|(?<=www)", rf"\g<0>{_WORD_JOINER}", escaped)


def mount(module: str, key: str, on_event: Callable[[], None] | None = None, **data: Any) -> Any:
    """Run `mount` of assets/web/<module>.js. Returns what it sent since the last run, or None."""
    data["module"] = f"{ASSETS_URL}/web/{module}.js"
    return _component(key=key, data=data, on_event_change=on_event or (lambda: None)).event
