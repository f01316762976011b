"""The Streamlit entry: navigation only. `tt3d serve` runs it together with its routes."""

import streamlit as st

from tt3d.web.links import HOME, PAGES, script
from tt3d.web.views.shell import run_page

pages = [
    st.Page(script(name), title=f"{entry.title} · TT3D", url_path=name, default=name == HOME)
    for name, entry in PAGES.items()
]
run_page(st.navigation(pages, position="hidden"))
