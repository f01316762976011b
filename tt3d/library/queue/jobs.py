"""The queue of analyses: what is asked for, and what a user can do about it meanwhile."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from operator import itemgetter
from pathlib import Path

from tt3d.domain.errors import InputError
from tt3d.domain.options import Options
from tt3d.domain.sport import get_sport
from tt3d.library.annotations.corrections import one_line
from tt3d.library.annotations.standings import refresh_standings
from tt3d.library.queries.catalogue import read_record, read_records
from tt3d.library.queue.claims import Claim
from tt3d.library.records import Job
from tt3d.library.storage.entries import enter_job, enter_match, enter_video
from tt3d.library.storage.store import Store, now
from tt3d.sources.limits import Limits
from tt3d.sources.source import Source, parse_source, parse_url

DEMO_TITLE = "Demo match (simulated)"
_ACTIVE = "state IN ('queued', 'running')"


class Jobs:
    """A match has one job that counts, its latest, so jobs go by the id of the match or a part."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._database = store.database

    def submit_url(self, text: str, options: Options | None = None, has_start: bool = False) -> Job:
        """Submits a link from the web form: only http and https, and only while the queue has room.

        `has_start` says that the user gave the start, so that even 0 beats a link's `t=`.
        """
        self._store.check_writable()
        source = parse_url(text)
        with self._queueing():
            source = replace(source, start_s=None) if has_start else source
            return self.submit(source, options or Options())

    def submit(self, source: Source, options: Options) -> Job:
        """Returns the job that answers this, which may be done already. A stopped one restarts."""
        with self._store.writing():
            enter = partial(enter_video, self._store, source.key, title=source.stem)
            if source.is_url:
                place = enter("url", source.location)
            elif source.parts:
                place = enter("upload", Path(source.location).name, parts=source.parts)
            else:
                place = enter("file", str(Path(source.location).resolve()))
            return self._submit(place, with_link_start(options, source))

    def submit_upload(self, path: Path, name: str, options: Options, key: str | None = None) -> Job:
        """Takes over a file that lies on the library's disk. `key` is that of joined parts."""
        key = key or parse_source(str(path)).key
        with self._store.writing():
            with self._queueing():
                video_id = enter_video(self._store, key, "upload", one_line(name), Path(name).stem)
                job = self._submit(video_id, options)
            if self._store.video_path(self._store.video(video_id)) is None:
                kept = self._store.folders.video(video_id) / path.name
                kept.parent.mkdir(parents=True, exist_ok=True)
                path.replace(kept)
                place = kept.relative_to(self._store.folders.root).as_posix()
                self._database.update("videos", [{"id": video_id, "path": place}])
            return job

    def submit_demo(self) -> Job:
        """Submits a simulated match, which the worker renders and then analyses like any other."""
        with self._store.writing():
            video_id = enter_video(self._store, "demo", "demo", "simulated", DEMO_TITLE)
            return self._submit(video_id, Options(), is_simulated=True)

    def offer_demo(self) -> None:
        """Submits the demo on the first start of an empty library, and never again."""
        with self._store.writing():
            if not self._database.rows("SELECT * FROM settings WHERE name = 'demo'"):
                self._database.insert("settings", [{"name": "demo", "value": "offered"}])
                if not self._database.rows("SELECT id FROM matches LIMIT 1"):
                    self.submit_demo()

    def get(self, match_id: str) -> Job:
        """Returns the match's latest job."""
        return read_record(self._store, match_id).job

    def unfinished(self) -> list[Job]:
        """Returns the queued, running, failed and cancelled jobs, newest first."""
        records = read_records(self._store, "state <> 'done' AND id = match_id")
        return [record.job for record in records]

    def waiting(self) -> list[str]:
        """Lists the matches whose job is queued, running or was killed, first come first."""
        sql = f"SELECT match_id FROM jobs WHERE {_ACTIVE} ORDER BY queued_at"
        return [row["match_id"] for row in self._database.rows(sql)]

    def marked_stretches(self) -> dict[str, list[tuple[float, float]]]:
        """Lists, by match, the added points and split halves that await a search for their 3D.

        Nothing is queued for them: they follow from the corrections, so an undone one drops out,
        and a new analysis searches for them anew. A stretch that was searched is a span of its job.
        """
        sql = """
            WITH marked AS (
                SELECT p.match_id, p.job_id, p.start_s, p.end_s, list(a.kind) AS kinds
                FROM (SELECT *, unnest(annotations) AS said FROM points WHERE left_out IS NULL
                    AND len(rally_ids) < 2 AND NOT list_contains(rally_ids, id)) p
                JOIN matches m ON m.id = p.match_id AND m.latest_job_id = p.job_id
                JOIN jobs j ON j.id = p.job_id AND j.state = 'done'
                JOIN annotations a ON a.video_id = m.video_id AND a.number = p.said
                GROUP BY ALL)
            FROM marked ANTI JOIN spans USING (job_id, start_s, end_s)
            WHERE list_has_any(kinds, ['point', 'won', 'split'])
                AND NOT list_contains(kinds, 'join')
            ORDER BY start_s"""
        stretches_s: dict[str, list[tuple[float, float]]] = {}
        for row in self._database.rows(sql):
            stretches_s.setdefault(row["match_id"], []).append((row["start_s"], row["end_s"]))
        return stretches_s

    def cancel(self, match_id: str) -> None:
        """Stops the match's job. The rallies found so far stay."""
        with self._store.writing():
            match = self._store.match(match_id)
            sql = f"SELECT id FROM jobs WHERE match_id = ? AND {_ACTIVE}"
            for job in self._database.rows(sql, match["id"]):
                self._database.update("jobs", [job | {"state": "cancelled"}])
                if job["id"] == match["shown_job_id"]:
                    refresh_standings(self._store, match_id)
            Claim(self._store.folders, match["id"]).ask_to_stop()

    def retry(self, match_id: str) -> Job:
        """Goes on from where a failed or cancelled job stopped."""
        with self._store.writing():
            job = self.get(match_id)
            if job.state == "failed" and not job.rally_count:
                return self.analyse_again(match_id)
            if job.state in ("failed", "cancelled"):
                fresh = {"state": "queued", "queued_at": now(), "fruitless_starts": 0}
                no_error = {"error": None, "error_kind": None}
                self._database.update("jobs", [{"id": job.id, **fresh, **no_error}])
                self._store.queue_signal.send()
            return self.get(match_id)

    def analyse_again(self, match_id: str) -> Job:
        """Starts a new job. The match shows its old rallies until the new ones are complete."""
        with self._store.writing():
            match_id, shown = itemgetter("id", "shown_job_id")(self._store.match(match_id))
            self.cancel(match_id)
            latest = enter_job(self._store, match_id)
            if not self._database.rows("SELECT id FROM rallies WHERE job_id = ? LIMIT 1", shown):
                shown = latest
            self._store.delete_jobs(match_id, shown, latest)
            pointers = {"id": match_id, "shown_job_id": shown, "latest_job_id": latest}
            self._database.update("matches", [pointers])
            if shown == latest:
                refresh_standings(self._store, match_id)
            return self.get(match_id)

    def set_time_scale(self, match_id: str, time_scale: float | None) -> Job:
        """Analyses the match again with it. Like a correction, it holds for later analyses."""
        with self._store.writing():
            match_id = self._store.match(match_id)["id"]
            self._database.update("matches", [{"id": match_id, "time_scale": time_scale}])
            return self.analyse_again(match_id)

    def keep_old_results(self, match_id: str) -> None:
        """Gives up a new analysis, so that the match is as it was before `analyse_again`."""
        with self._store.writing():
            match_id, shown = itemgetter("id", "shown_job_id")(self._store.match(match_id))
            self.cancel(match_id)
            self._store.delete_jobs(match_id, shown)
            self._database.update("matches", [{"id": match_id, "latest_job_id": shown}])
        self._store.sweep()

    def check_room(self) -> None:
        """Refuses one more job if the queue is full."""
        Limits.from_environment().check_queue(len(self.waiting()))

    @contextmanager
    def _queueing(self) -> Iterator[None]:
        """A transaction that is undone if it adds to a full queue."""
        with self._store.writing():
            before = len(self.waiting())
            yield
            if len(self.waiting()) > before:
                Limits.from_environment().check_queue(before)

    def _submit(self, video_id: str, options: Options, is_simulated: bool = False) -> Job:
        check_options(options)
        match_id = self._covering(video_id, options)
        match_id = match_id or enter_match(self._store, video_id, options, is_simulated)
        if options.time_scale not in (None, self._store.match(match_id)["time_scale"]):
            return self.set_time_scale(match_id, options.time_scale)
        return self.retry(match_id)

    def _covering(self, video_id: str, options: Options) -> str | None:
        """The shortest match that has, or is about to have, all that these options ask for."""
        sql = """
            SELECT m.id FROM matches m
            JOIN jobs j ON j.id = m.shown_job_id JOIN videos v ON v.id = m.video_id
            WHERE v.key = (SELECT key FROM videos WHERE id = $1)
                AND j.state IN ('queued', 'running', 'done')
                AND sport = $2 AND method = $3 AND players = $4
                AND pose_model IS NOT DISTINCT FROM $5
                AND start_s <= $6 AND coalesce(end_s, 'inf') >= $7
                AND $6 < coalesce(v.duration_s, 'inf')
            ORDER BY start_s DESC, end_s LIMIT 1"""
        how = (options.sport, options.method, options.players, options.pose_model)
        end_s = math.inf if options.end_s is None else options.end_s
        rows = self._database.rows(sql, video_id, *how, options.start_s, end_s)
        return rows[0]["id"] if rows else None


def with_link_start(options: Options, source: Source) -> Options:
    """Takes a link's `t=` for the start, unless the user gave one."""
    return replace(options, start_s=options.start_s or source.start_s or 0.0)


def check_options(options: Options) -> None:
    """Refuses an unknown sport or an empty stretch before anything is downloaded."""
    get_sport(options.sport)
    if not 0 <= options.start_s < math.inf:
        raise InputError("The start has to be a time in the video.")
    if options.end_s is not None and not options.start_s < options.end_s < math.inf:
        raise InputError("The end has to be a time after the start.")
