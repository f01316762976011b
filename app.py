"""The Streamlit entry: navigation only. `tt3d serve` runs it together with its routes."""

import streamlit as st

from tt3d.exports.addresses import HOME, PAGES, script

pages = [
    st.Page(script(name), title=entry.title, url_path=name, default=name == HOME)
    for name, entry in PAGES.items()
]
st.navigation(pages, position="hidden").run()
