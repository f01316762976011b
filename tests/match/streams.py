"""A simulated stream as the pipeline would find it, with no pictures."""

from dataclasses import asdict, replace
from functools import cache

import numpy as np

from benchmarks.accuracy.broadcast_scoring import with_wrong_verdict
from benchmarks.simulation.broadcast import simulate_broadcast
from tt3d.domain.rally import Match
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.jobs.writer import JobWriter
from tt3d.library.storage.folders import new_id
from tt3d.library.storage.rally_rows import insert_rallies, write_motion
from tt3d.match.outcomes import judge


@cache
def stream():
    """Two matches of one game each, with warm-ups, replays, hidden rallies and wrong boards."""
    return simulate_broadcast(
        3, matches=2, games_to_win=1, hidden_share=0.15, replay_share=0.2, wrong_board_share=0.1
    )


def as_found(truth, change=lambda rally, rng: rally):
    """Nobody is named, nothing is scored, and a tenth of the verdicts are wrong."""
    rng, rallies = np.random.default_rng(0), []
    for rally in truth.shown:
        rally = change(replace(rally, score=None), rng)
        rally = with_wrong_verdict(rally) if rng.random() < 0.1 else rally
        rallies.append(judge(rally.with_a_at(-1), TABLE_TENNIS))
    return Match("Stream", "simulated", TABLE_TENNIS.name, truth.duration_s, tuple(rallies))


def analyse_with_board(library, match_id, found, readings):
    """A new job of that match, which finds just this."""
    store, job_id = library.store, library.jobs.analyse_again(match_id).id
    writer = JobWriter(store, match_id, job_id)
    writer.begin()
    entries = []
    for rally in found.rallies:
        keys = {"match_id": match_id, "job_id": job_id, "id": new_id()}
        write_motion(rally, store.folders.motion(*keys.values()))
        entries.append((keys | {"has_clip": False}, rally))
    insert_rallies(store.database, entries)
    store.database.insert("board_readings", [asdict(r) | {"job_id": job_id} for r in readings])
    writer.finish()
    store.sweep()
