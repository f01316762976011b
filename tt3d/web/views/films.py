"""The dialog in which a film is chosen, made, watched and saved."""

from functools import partial

import pandas as pd
import streamlit as st

from tt3d.domain.errors import TT3DError
from tt3d.exports import words
from tt3d.exports.downloads import file_stem
from tt3d.exports.films.plan import FILM_ENDINGS, Film, FilmOptions, plan_film
from tt3d.exports.films.scores import count_scores
from tt3d.library.library import Library
from tt3d.library.queries.statistics import Selection
from tt3d.library.records import MatchRecord
from tt3d.library.storage.folders import new_id
from tt3d.library.storage.store import video_of
from tt3d.web.server.film_queue import FilmQueue, Task, film_queues, finished_film
from tt3d.web.server.urls import film_url
from tt3d.web.server.visitor import current_library, is_owner
from tt3d.web.views.elements import notice, reporting_errors, show

_REFRESH_S = 1.5
_HIGHLIGHTS_S = {30: "30 s", 60: "1 min", 120: "2 min", 180: "3 min", 300: "5 min", 600: "10 min"}
_DRAWN = {
    "ball_path": "The ball's path, speed and spin",
    "scene": "The 3D scene beside the video",
    "vertical": "Upright, 9:16, for phones",
}
_LISTS = {"chapters": "Chapters", "edl": "Edit list (EDL)", "otio": "Edit list (OTIO)"}


def _queue() -> FilmQueue:
    owners, visitors = film_queues(current_library().store.folders.root)
    return owners if is_owner() else visitors


def _asker() -> str:
    return "owner" if is_owner() else st.session_state.setdefault("film-asker", new_id())


def _choose_rallies(
    record: MatchRecord, chosen: pd.DataFrame, number: int | None
) -> tuple[pd.DataFrame, float | None]:
    """The rallies, and the length of their highlights if only those are wanted."""
    library = current_library()
    rallies = library.statistics.rallies(Selection((record.id,)))
    is_filtered = chosen.rally.tolist() != rallies.rally.tolist()
    offered = {
        "This rally": rallies[rallies.rally == number],
        "Selection": chosen if is_filtered else chosen[:0],
        "All": rallies,
        "Starred": rallies[rallies.rally.isin(library.bookmarks.starred(record.id))],
        "Highlights": chosen if len(chosen) > 1 else rallies,
    }
    names = [name for name, some in offered.items() if len(some)]
    name = st.segmented_control("Rallies", names, default=names[0], required=True)
    if name != "Highlights":
        return offered[name], None
    label = f"Length, from {words.count(len(offered[name]), 'rally')}"
    lengths_s, spell = list(_HIGHLIGHTS_S), _HIGHLIGHTS_S.__getitem__
    return offered[name], st.pills(label, lengths_s, default=60, required=True, format_func=spell)


def _ask_about_likely(record: MatchRecord, likely: int) -> bool:
    text = f"In {words.count(likely, 'rally')} the score is only likely, so the film leaves it out."
    is_wanted = st.checkbox("Show a likely score as if it were sure")
    if not is_wanted:
        show("likely_score", text=text, record=record, can_review=is_owner())
    return is_wanted


def _choose_options(record: MatchRecord, rallies: pd.DataFrame) -> FilmOptions:
    sure, likely = count_scores(rallies)
    has_score = st.checkbox("Names and score", sure + likely > 0)
    shows_likely = bool(has_score and likely) and _ask_about_likely(record, likely)
    drawn = {name: st.checkbox(label) for name, label in _DRAWN.items()}
    height = st.segmented_control(
        "Largest size", (480, 720, 1080), default=1080, required=True, format_func="{}p".format
    )
    return FilmOptions(**drawn, score=has_score, height=height, likely_score=shows_likely)


def _cuts_file(library: Library, film: Film, kind: str) -> str:
    from tt3d.exports.films.edit_lists import cuts_text  # PyAV is slow to import.

    return cuts_text(library, film, kind)


def _name(record: MatchRecord, film: Film, kind: str) -> str:
    number = f"{film.cuts[0].number:03d}-" if len(film.cuts) == 1 else ""
    return f"{file_stem(record.title)}-{number}{FILM_ENDINGS[kind]}"


def _show_lists(record: MatchRecord, film: Film) -> None:
    """Edit lists hold the video's place on the server, so these are the owner's."""
    library = current_library()
    with st.container(horizontal=True):
        for kind in _LISTS if video_of(library.store, record.id) else ["chapters"]:
            make, name = partial(_cuts_file, library, film, kind), _name(record, film, kind)
            st.download_button(
                _LISTS[kind],
                make,
                name,
                "text/plain",
                on_click="ignore",
                help=film.chapters_warning if kind == "chapters" else None,
                type="tertiary",
                icon=":material/list:",
            )


def _ask(film: Film) -> None:
    st.session_state.pop("film-refusal", None)
    try:
        st.session_state[f"film-{film.match_id}"] = _queue().ask(film, _asker())
    except TT3DError as error:
        st.session_state["film-refusal"] = str(error)


def _show_progress(task: Task) -> None:
    with st.container(horizontal=True, vertical_alignment="center", key="job-film"):
        show("film_progress", status=task.status, film=task.film)
        if task.asker == _asker():
            st.button("Cancel", on_click=task.cancel)


def _show_finished(record: MatchRecord, film: Film) -> bool:
    """False if the film is not there."""
    path = finished_film(current_library().store.folders.root, record.id, film.key)
    if path:
        address, name = film_url(record.id, film.key), _name(record, film, "reel")
        show("film", film=film, address=address, name=name, size_bytes=path.stat().st_size)
    return bool(path)


@st.fragment(run_every=_REFRESH_S)
@reporting_errors()
def _show_state(record: MatchRecord, film: Film) -> None:
    """The film that this tab asked for stays in sight until it is done, whatever is chosen."""
    asked = st.session_state.get(f"film-{record.id}")
    task = asked if asked and asked.is_wanted else _queue().task(film.key)
    if task:
        _show_progress(task)
        return
    if not _show_finished(record, film):
        if asked and asked.error and asked.film.key == film.key:
            notice(asked.error, "error")
        if refusal := st.session_state.get("film-refusal"):
            notice(refusal, "warning")
        length = words.clock(round(film.length_s))
        label = f"Make the film: {words.count(len(film.cuts), 'rally')}, {length}"
        st.button(label, type="primary", width="stretch", on_click=_ask, args=(film,))
        if asked and asked.film.key != film.key:
            _show_finished(record, asked.film)


# The rerun stops the polling, which would outlast the dialog.
@st.dialog("Film", on_dismiss="rerun")
@reporting_errors()
def show_film_dialog(record: MatchRecord, chosen: pd.DataFrame, number: int | None = None) -> None:
    """Opens the dialog, with the arguments of `show_film_menu`."""
    st.session_state.pop("film-refusal", None)
    # One element whatever is chosen: the polling below is known to Streamlit by its place.
    with st.container():
        rallies, highlights_s = _choose_rallies(record, chosen, number)
        options = _choose_options(record, rallies)
    film = plan_film(current_library(), record, rallies, options, highlights_s)
    is_made = finished_film(current_library().store.folders.root, record.id, film.key)
    if st.session_state.pop("film-starts", False) and not is_made:
        _ask(film)
    _show_state(record, film)
    if is_owner():
        _show_lists(record, film)


def start_film(record: MatchRecord, chosen: pd.DataFrame) -> None:
    """Opens the dialog with the film of these rallies already being made."""
    if not chosen.empty:
        st.session_state["film-starts"] = True
        show_film_dialog(record, chosen)


def show_film_menu(record: MatchRecord, chosen: pd.DataFrame, number: int | None = None) -> None:
    """`chosen` holds the rallies that the filters leave, and `number` is that of the one shown."""
    if st.button("Make a film", icon=":material/movie:"):
        show_film_dialog(record, chosen, number)
