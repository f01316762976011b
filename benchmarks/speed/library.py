"""How fast a 100-rally match opens in a 200-match library, and whether twenty viewers get errors.

python -m benchmarks.speed.library

Pages are timed in the server, as CPU time from a new tab's request to the page's last element.
"""

import argparse
import json
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from benchmarks.fakes.analysis import PERIOD_S, Script, scripted_rally, write_video
from benchmarks.fakes.server import Server, serving, wait_for
from tt3d.domain.options import Options
from tt3d.domain.rally import Match
from tt3d.exports.downloads import export_match
from tt3d.library.library import Library
from tt3d.library.queries.statistics import Selection
from tt3d.sources.source import parse_source
from tt3d.web.server.urls import review_url

MATCHES, RALLIES, VIEWERS, ANSWERS = 200, 100, 20, 7
PAGES = ("", "match", "rally", "practise", "placement", "tactics", "player")
_FOUND = (("rallies", "id"), ("strokes", "rally_id"), ("motions", "rally_id"))


def fill(library: Library) -> str:
    """The id of a match of 100 rallies. The others have copies of its rows, and links to its files.

    One player is in all of them, against twenty opponents.
    """
    rallies = tuple(scripted_rally(index) for index in range(RALLIES))
    match = Match("Simulated", "simulated", "table-tennis", RALLIES * PERIOD_S, rallies, (), True)
    match_id, database = library.matches.add(match), library.store.database
    with database.writing():
        for number in range(1, MATCHES):
            library.matches.add(replace(match, title=f"Simulated {number}", rallies=()))
        for table, key in (("points", "id"), ("point_strokes", "point_id"), *_FOUND):
            changes = f"m.id AS match_id, m.shown_job_id AS job_id, t.{key} || m.id AS {key}"
            changes += ", m.id AS part_id" if table.startswith("point") else ""
            if table == "points":
                changes += ", list_transform(rally_ids, lambda id: id || m.id) AS rally_ids"
            copies = f"SELECT t.* REPLACE ({changes}) FROM {table} t, matches m WHERE m.id <> ?"
            database.execute(f"INSERT INTO {table} {copies} ORDER BY m.id", match_id)
        for number, record in enumerate(library.matches.search()):
            names = {"A": "Everywhere", "B": f"Opponent {number % 20}"}
            library.corrections.name_players(record.id, names)
    folders = library.store.folders
    files = list(folders.match(match_id).glob("*/*.npz"))
    for copy in database.rows("SELECT id, shown_job_id FROM matches WHERE id <> ?", match_id):
        folders.job(*copy.values()).mkdir(parents=True, exist_ok=True)
        for path in files:
            folders.motion(copy["id"], copy["shown_job_id"], path.stem + copy["id"]).hardlink_to(
                path
            )
    return match_id


def time_calls(library: Library, match_id: str) -> None:
    """Each from a closed database and with nothing cached."""
    selection = Selection([match_id])
    library.statistics.rallies(Selection([]))  # Imports pandas.
    calls: dict[str, Callable[[], object]] = {
        "List the matches": library.matches.search,
        "Table of rallies": lambda: library.statistics.rallies(selection),
        "Players' summary": lambda: library.statistics.summary("players", selection),
        "One rally": lambda: library.rallies.at(match_id, 402),
        "Fix a winner": lambda: library.corrections.set_winner(match_id, 402, "A"),
        "Full JSON": lambda: list(export_match(library, match_id, "match.json").chunks),
    }
    for name, call in calls.items():
        library.store.database.close()
        began_s = time.process_time()
        call()
        print(f"{name:<20}{time.process_time() - began_s:6.2f} s")


def time_pages(server: Server, library: Library, match_id: str) -> None:
    """After one visit has done the imports, and with the match's statistics not cached."""
    process = psutil.Process(server.process.pid)
    for page in PAGES:
        server.open_page(page, f"match={match_id}")
        library.store.revise(match_id)
        began_s = sum(process.cpu_times()[:2])
        server.open_page(page, f"match={match_id}")
        print(f"{'Page /' + page:<20}{sum(process.cpu_times()[:2]) - began_s:6.2f} s")


def time_answers(server: Server, match_id: str) -> None:
    """From an answer on the review page until the page has the new score, in wall time."""
    times_s = []
    for number in range(ANSWERS):
        action = {"do": "won", "at_s": scripted_rally(10 * number).end_s - 1, "end": 1}
        began_s = time.perf_counter()
        answer = server.ask(review_url(match_id), json.dumps([action]).encode())
        times_s.append(time.perf_counter() - began_s)
        assert json.loads(answer.body)["refusals"] == [None]
    print(f"{'A review answer':<20}{statistics.median(times_s):6.2f} s")


def crowd(server: Server, library: Library, match_id: str, folder: Path) -> None:
    """Every viewer opens every page, half of them of the match that is being analysed."""
    video = write_video(folder / "video.mp4", RALLIES)
    Script(pause_s=3.0).write(video)
    running = library.jobs.submit(parse_source(str(video)), Options()).match_id
    wait_for(lambda: library.jobs.get(running).rally_count)

    def view(page: str, viewer: int) -> int:
        return server.open_page(page, f"match={running if viewer % 2 else match_id}")

    with ThreadPoolExecutor(VIEWERS) as viewers:
        opened = [n for page in PAGES for n in viewers.map(partial(view, page), range(VIEWERS))]
    job = library.jobs.get(running)
    print(f"{VIEWERS} viewers opened {len(opened)} pages without an error")
    print(f"The analysis meanwhile: {job.state}, {job.rally_count} rallies")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", help="not needed: all material is simulated")
    parser.parse_args()
    with TemporaryDirectory() as name:
        library = Library(Path(name) / "library")
        match_id = fill(library)
        time_calls(library, match_id)
        with serving(library.store.folders.root) as server:
            time_pages(server, library, match_id)
            time_answers(server, match_id)
            crowd(server, library, match_id, Path(name))


if __name__ == "__main__":
    main()
