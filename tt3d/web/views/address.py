"""Widgets whose value lives in the page's address, so that every view is a link."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import streamlit as st

from tt3d.web.views.elements import plain


def number(name: str) -> float | None:
    """Reads the parameter as a finite number; None if it is missing or anything else."""
    try:
        value = float(st.query_params.get(name, ""))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def bound(name: str, value: Any, spell: Callable[[Any], str] = str) -> dict[str, Any]:
    """Returns the arguments that make a widget show `value` and write a change to the address."""
    key = f"address-{name}"
    st.session_state[key] = value

    def write() -> None:
        if chosen := st.session_state[key]:
            st.query_params[name] = spell(chosen)
        else:
            st.query_params.pop(name, None)

    return {"key": key, "on_change": write}


def choose(label: str, name: str, options: Mapping[str, str]) -> str:
    """Shows a drop-down list of values and their titles. The first is the default."""
    value = _current(name, options)
    st.selectbox(label, list(options), format_func=options.__getitem__, **bound(name, value))
    return value


def switch(label: str, name: str, options: Mapping[str, str]) -> str:
    """Does what `choose` does, with every option in sight."""
    value = _current(name, options)
    st.segmented_control(
        label,
        list(options),
        format_func=lambda option: plain(options[option]),
        required=True,
        label_visibility="collapsed",
        **bound(name, value),
    )
    return value


def _current(name: str, options: Mapping[str, str]) -> str:
    value = st.query_params.get(name, "")
    return value if value in options else next(iter(options))
