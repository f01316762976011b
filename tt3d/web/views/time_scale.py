"""Lets the owner say how much slower than life a video plays."""

import streamlit as st

from tt3d.library.records import MatchRecord
from tt3d.web.server.visitor import current_library
from tt3d.web.views.elements import act

# Phones slow by 4 or 8, editors by 2, and a file may give 50 fps as 60 or the reverse.
TIME_SCALES = {
    None: "Find it from the ball",
    1.0: "Normal",
    2.0: "2 times slower",
    4.0: "4 times slower",
    5.0: "5 times slower",
    8.0: "8 times slower",
    10.0: "10 times slower",
    1.2: "60 fps played at 50",
    5 / 6: "50 fps played at 60",
    0.5: "2 times faster",
}


def show_time_scale(record: MatchRecord) -> None:
    """The choice, and the button that analyses the match again with it."""
    chosen = record.options.time_scale
    titles = TIME_SCALES if chosen in TIME_SCALES else TIME_SCALES | {chosen: f"{chosen:g} times"}
    scales = list(titles)
    place = st.selectbox(
        "The video's speed",
        range(len(scales)),
        scales.index(chosen),
        format_func=lambda place: titles[scales[place]],
        help="Speeds and spins are given as they were in life, whatever the video's speed.",
    )
    if st.button("Analyse again at this speed", disabled=scales[place] == chosen):
        act(current_library().jobs.set_time_scale, record.id, scales[place])
