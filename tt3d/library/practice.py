"""The user's word on whether a video is practice. It applies to every later analysis too."""

from tt3d.library.standings import refresh_standings
from tt3d.library.store import Store


def set_practice(store: Store, match_id: str, is_practice: bool | None) -> None:
    """None goes back to what the analysis found. Winners and scores return with the match."""
    with store.writing():
        job_id = store.match(match_id)["shown_job_id"]
        store.database.update("matches", [{"id": match_id, "said_practice": is_practice}])
        refresh_standings(store, match_id, job_id)
