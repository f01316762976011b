"""The form in which the owner corrects the kind of a stroke."""

from typing import get_args

import streamlit as st

from tt3d.domain.rally import StrokeKind
from tt3d.exports import words
from tt3d.library.annotations.corrections import UNCLEAR, correct_kind
from tt3d.library.queries.statistics import Selection
from tt3d.library.records import MatchRecord
from tt3d.web.server.visitor import current_library
from tt3d.web.views.elements import act

_AS_ANALYSED = "as analysed"


def show_kind_correction(record: MatchRecord, rally: int) -> None:
    """For the rally of that number, if it has strokes."""
    library = current_library()
    strokes = library.statistics.strokes(Selection((record.id,), columns={"rally": [rally]}))
    titles = {
        row.hit_s: f"{words.whole(row.stroke)} · {words.stroke_name(row.kind, row.hand)}"
        f" · {row.player} at {words.clock(row.hit_s)}.{int(row.hit_s * 10) % 10}"
        for row in strokes.itertuples()
    }
    if not titles:
        return
    kinds = [*get_args(StrokeKind), UNCLEAR, _AS_ANALYSED]
    with st.form(f"kind-{record.id}-{rally}", border=False):
        # The serve is seldom the one that is wrong.
        first = int(len(titles) > 1 and strokes.is_serve.iloc[0])
        hit_s = st.selectbox("Rename a stroke", list(titles), first, titles.__getitem__)
        with st.container(horizontal=True, vertical_alignment="bottom"):
            kind = st.selectbox("Its kind", kinds, index=None, format_func=str.capitalize)
            is_saved = st.form_submit_button("Save kind")
    if is_saved and kind:
        act(correct_kind, library.store, record.id, hit_s, None if kind == _AS_ANALYSED else kind)
