"""`tt3d analyse`."""

import math
import threading
import time
from argparse import Namespace
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from tqdm import tqdm

from tt3d.commands.batch import distinct_stems, progress_bar, say, warn
from tt3d.domain.errors import InputError, TT3DError
from tt3d.domain.options import Options
from tt3d.domain.sport import get_sport
from tt3d.files.result_file import write_result
from tt3d.jobs.dask_executor import DaskExecutor
from tt3d.jobs.local_executor import LocalExecutor
from tt3d.jobs.runner import Runner, Settings
from tt3d.jobs.submission import Submission
from tt3d.library.library import Library
from tt3d.library.queue.jobs import check_options, with_link_start
from tt3d.library.records import MatchRecord
from tt3d.library.storage.folders import replacing
from tt3d.sources.source import Source, join_sources, parse_source

REDRAW_S = 0.25
LOG_EVERY_S = 10.0


@dataclass(frozen=True)
class _Item:
    text: str
    submission: Submission
    target: Path | None
    result: str | None


def run(args: Namespace) -> int:
    pose_model = str(args.pose_model) if args.pose_model else None
    options = Options(
        args.sport, args.method, args.start or 0.0, args.end, not args.no_players, pose_model
    )
    options = replace(options, time_scale=args.time_scale)
    check_options(options)
    if args.result and len(set(args.sources)) > 1 and not args.join:
        raise InputError("--result is that of one match, so it needs one source.")
    if args.result and not get_sport(args.sport).scoring:
        raise InputError("No score is kept in this sport, so it takes no --result.")
    library = Library(args.store)
    library.jobs.waiting()  # A library that cannot be opened is refused before anything starts.
    if args.out:
        args.out.mkdir(parents=True, exist_ok=True)
    sources, failures = _parse(args.sources)
    if args.start is not None:
        sources = {text: replace(source, start_s=None) for text, source in sources.items()}
    if args.join:
        if failures:
            return 1
        sources = _joined(sources)
    stems = distinct_stems([source.stem for source in sources.values()])
    # Whoever runs the command can reach their own network anyway.
    settings = Settings(allow_private=True, cookies=args.cookies)
    with closing(
        DaskExecutor(args.scheduler) if args.scheduler else LocalExecutor(args.workers)
    ) as executor:
        runner = Runner(library, executor, settings)
        items = [
            _Item(
                text,
                Submission(library, runner, source, with_link_start(options, source), args.again),
                args.out / f"{stem}.json" if args.out else None,
                args.result,
            )
            for (text, source), stem in zip(sources.items(), stems, strict=True)
        ]
        failures += _run_all(library, items, executor.size + 1)
    return 1 if failures else 0


def _parse(texts: list[str]) -> tuple[dict[str, Source], int]:
    sources, failures = {}, 0
    for text in dict.fromkeys(texts):
        try:
            sources[text] = parse_source(text)
        except (TT3DError, OSError) as error:
            warn(text, error)
            failures += 1
    return sources, failures


def _joined(sources: dict[str, Source]) -> dict[str, Source]:
    """One source, under a text that shows the order of its parts."""
    whole = join_sources(list(sources.values()))
    texts = {source.location: text for text, source in sources.items()}
    return {" + ".join(texts[part] for part in whole.parts or [whole.location]): whole}


def _run_all(library: Library, items: list[_Item], at_once: int) -> int:
    """Several at a time, so that short clips too fill the cores. Returns how many failed."""
    failures, is_interrupted = 0, threading.Event()
    layout = "{percentage:3.0f}% |{bar}| {desc}"
    with ThreadPoolExecutor(at_once) as threads, progress_bar(len(items), layout) as bar:
        gauge = _Gauge(bar, len(items))
        pending = {threads.submit(item.submission.run, is_interrupted): item for item in items}
        try:
            while pending:
                ended = wait(pending, REDRAW_S).done
                for future in [future for future in pending if future in ended]:
                    failures += not _deliver(library, pending.pop(future), future)
                gauge.draw(list(pending.values()))
        except BaseException:
            is_interrupted.set()
            threads.shutdown(wait=False, cancel_futures=True)
            for item in pending.values():
                item.submission.cancel()
            warn("Stopped", "The same command goes on from here.")
            raise
    return failures


class _Gauge:
    """One bar for all sources, or a line now and then when standard error is a log."""

    def __init__(self, bar: tqdm, total: int) -> None:
        self._bar = bar
        self._total = total
        self._began_at = self._logged_at = time.monotonic()

    def draw(self, pending: list[_Item]) -> None:
        statuses = [status for item in pending if (status := item.submission.status())]
        if not statuses:
            return
        now = time.monotonic()
        done = self._total - len(pending) + sum(status.progress for status in statuses)
        left_s = statuses[0].seconds_left if len(pending) == 1 else None
        if len(pending) > 1 and done >= 1:
            left_s = (now - self._began_at) * (self._total - done) / done
        left = "" if left_s is None else f", {tqdm.format_interval(left_s)} left"
        if not self._bar.disable:
            self._bar.n = min(done, self._total)
            self._bar.set_description_str(statuses[0].stage + left)
        elif now > self._logged_at + LOG_EVERY_S:
            self._logged_at = now
            warn(f"{done / self._total:.0%}", statuses[0].stage + left)


def _give_result(library: Library, match_id: str, item: _Item) -> None:
    """A stretch that a longer analysis answers becomes a match of its own within that."""
    start_s, end_s = item.submission.options.start_s, item.submission.options.end_s or math.inf
    for border_s in (start_s, end_s):
        with suppress(InputError):
            library.corrections.start_match(match_id, border_s)

    def asked_rallies(part: MatchRecord) -> int:
        return sum(start_s <= row["at_s"] < end_s for row in library.rallies.rows(part.id))

    parts = [part for part in library.matches.parts(match_id) if asked_rallies(part)]
    chosen = max(parts, key=asked_rallies) if parts else library.matches.get(match_id)
    library.corrections.set_result(chosen.id, item.result)
    if len(parts) > 1:
        text = f"The result was given to the longest of the video's {len(parts)} matches"
        warn(item.text, f"{text}, {chosen.id}.")


def _deliver(library: Library, item: _Item, future: "Future[str]") -> bool:
    """Tells the outcome and writes the result file."""
    try:
        record, options = library.matches.get(future.result()), item.submission.options
        if item.result:
            _give_result(library, record.id, item)
        match = library.matches.load(record.id)
        if (options.start_s, options.end_s) != (record.options.start_s, record.options.end_s):
            end_s = options.end_s or math.inf
            asked = (r for r in match.rallies if options.start_s <= r.strokes[0].hit_s < end_s)
            match = replace(match, rallies=tuple(asked))
        if item.target:
            with replacing(item.target) as draft:
                write_result(match, draft)
    except (TT3DError, OSError) as error:
        warn(item.text, error)
        return False
    for warning in match.warnings:
        warn(item.text, warning)
    if record.is_outdated:
        warn(item.text, "An older model gave this result. Add --again for a new one.")
    found = f"{len(match.rallies)} {'rally' if len(match.rallies) == 1 else 'rallies'}"
    origin = ", from the library" if item.submission.was_cached else ""
    say(
        f"{item.text}: {found} in match {record.id}{origin}"
        + (f", {item.target}" if item.target else "")
    )
    return True
