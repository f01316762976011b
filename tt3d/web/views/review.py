"""The review of a match's score, and the button that leads to it."""

import streamlit as st

from tt3d.exports import words
from tt3d.exports.addresses import link, script
from tt3d.library.queries.statistics import Selection
from tt3d.library.records import MatchRecord
from tt3d.web.server.urls import review_url
from tt3d.web.server.visitor import current_library, is_owner
from tt3d.web.views import address
from tt3d.web.views.elements import empty_state, mount, show
from tt3d.web.views.films import show_film_dialog


def _can_be_reviewed(record: MatchRecord) -> bool:
    return bool(record.duration_s) and not record.is_practice


def offer_review(record: MatchRecord) -> None:
    """Shows the owner the button that opens the review, with the number of doubts that remain."""
    if not (is_owner() and _can_be_reviewed(record)):
        return
    if (record.job.is_active or record.job.found_no_table) and not record.job.is_rerun:
        return
    doubts = len(record.questions or ())
    label = f"Review {words.count(doubts, 'doubt')}" if doubts else "Review"
    is_settled = record.questions is not None and not doubts
    if st.button(label, type="secondary" if is_settled else "primary", icon=":material/rule:"):
        st.switch_page(script("review"), query_params={"match": record.id})


def show_review(record: MatchRecord) -> None:
    """Shows the review. Its script talks to the server by itself, so no answer reruns the page."""
    library, match_url = current_library(), link("match", match=record.id)
    action = ("Go to the match", match_url)
    show("page_heading", title="Review", record=record)
    if not is_owner():
        text = "Only the owner of this library can review a match and play its whole video."
        empty_state("lock", "This page is the owner's", text, action)
        return
    if not _can_be_reviewed(record):
        text = "Practice has no score." if record.is_practice else "The video is not open yet."
        empty_state("rule", "There is nothing to review", text, action)
        return
    if record.questions is None:
        library.corrections.rescore(record.id)
    asked = mount(
        "review/page",
        f"review-{record.id}",
        url=review_url(record.id),
        match_url=match_url,
        step=st.query_params.get("step"),
        t_s=address.number("t"),
    )
    if asked == "film":
        show_film_dialog(record, library.statistics.rallies(Selection((record.id,))))
