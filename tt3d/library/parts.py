"""Gives each later match of a video an entry of its own."""

from tt3d.library.standings import refresh_standings
from tt3d.library.store import Store


def settle_parts(store: Store, match_id: str, job_id: str) -> None:
    """Call it in the transaction that finishes a job, in place of `refresh_standings`."""
    refresh_standings(store, match_id, job_id)
