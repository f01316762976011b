"""`tt3d export`."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from tt3d.commands.arguments import FILM_FORMATS, asks_for_film
from tt3d.commands.batch import distinct_stems, progress_bar, say, warn
from tt3d.domain.errors import InputError, SourceError, TT3DError
from tt3d.exports import words
from tt3d.exports.downloads import (
    MATCH_EXPORTS,
    RALLY_EXPORTS,
    Export,
    export_match,
    export_rally,
    file_stem,
)
from tt3d.library.library import Library
from tt3d.library.queries.statistics import Selection
from tt3d.library.records import MatchRecord, NotFoundError
from tt3d.library.storage.folders import replacing

if TYPE_CHECKING:
    import pandas as pd

MATCH_FORMATS = ("csv", "parquet", "json")
RALLY_FORMATS = ("mp4", "glb", "html")


def _chosen(library: Library, record: MatchRecord, args: Namespace) -> "pd.DataFrame":
    from tt3d.web.filters import chosen_rallies, filters_of

    filters, choices = filters_of(record), dict(args.filter)
    for name, value in choices.items():
        if name not in filters:
            raise InputError(f"There is no filter {name}. Choose from: {', '.join(filters)}.")
        if value not in filters[name].options:
            raise InputError(f"The filter {name} takes: {', '.join(filters[name].options)}.")
    rallies = library.statistics.rallies(Selection((record.id,)))
    if missing := set(args.rally or ()) - set(rallies.rally):
        raise NotFoundError(f"There is no rally {min(missing)}; the match has {len(rallies)}.")
    chosen = chosen_rallies(
        library, record, rallies, choices | {"starred": "1"} if args.starred else choices
    )
    return chosen[chosen.rally.isin(args.rally)] if args.rally else chosen


def save_film(
    library: Library, record: MatchRecord, args: Namespace, kind: str, stem: Path
) -> Path:
    """One of `FILM_FORMATS`, under a name that starts with `stem`."""
    # Other exports need neither PyAV nor OpenCV, which are slow to import.
    from tt3d.exports.films.edit_lists import cuts_text
    from tt3d.exports.films.making import make_film
    from tt3d.exports.films.plan import FILM_ENDINGS, FilmOptions, plan_film
    from tt3d.exports.films.scores import count_scores

    if problem := library.footage.why_missing(record.id):
        warn(record.title, f"{problem} Analyse the original at its new place to use it again.")
    height = args.height or FilmOptions.height
    rallies = _chosen(library, record, args)
    sure, likely = count_scores(rallies)
    has_score = bool(sure or args.likely_score) if args.score is None else args.score
    drawn = (args.ball_path, has_score, args.scene, args.vertical)
    options = FilmOptions(*drawn, height, args.likely_score)
    film = plan_film(library, record, rallies, options, args.highlights)
    if kind == "reel" and likely and args.score is not False and not args.likely_score:
        warn(
            record.title,
            f"In {words.count(likely, 'rally')} the score is only likely, so the film leaves it "
            "out. Review the match in the app, or add --likely-score.",
        )
    target = stem.with_name(f"{stem.name}-{FILM_ENDINGS[kind]}")
    with replacing(target) as draft:
        if kind != "reel":
            draft.write_bytes(cuts_text(library, film, kind).encode())
            if kind == "chapters" and film.chapters_warning:
                warn(record.title, film.chapters_warning)
            return target
        with progress_bar(1.0, "{percentage:3.0f}% |{bar}| {remaining} left") as bar:
            make_film(library, film, draft, lambda share: bar.update(share - bar.n))
    return target


def save_site(library: Library, record: MatchRecord, args: Namespace, stem: Path) -> Path:
    """Writes the folder of a web site, under a name that starts with `stem`."""
    from tt3d.web.static_site import StaticSite, write_site

    site = StaticSite(library, record, _chosen(library, record, args), not args.no_video)
    write_site(site.files(), folder := stem.with_name(f"{stem.name}-site"))
    return folder


def run(args: Namespace) -> int:
    if asks_for_film(args) and not set(_formats(args)) & set(FILM_FORMATS):
        raise InputError(f"The flags of films need --format {' or '.join(FILM_FORMATS)}.")
    if args.no_video and "site" not in _formats(args):
        raise InputError("--no-video needs --format site.")
    library, failures = Library(args.store), 0
    chosen: dict[str, MatchRecord] = {}
    for text in args.matches or [""]:
        found = _find(library, text)
        chosen |= {record.id: record for record in found}
        if not found:
            warn(text or "tt3d", "The library has no such match. See `tt3d list`.")
            failures += 1
    stems = distinct_stems([file_stem(record.title) for record in chosen.values()])
    for record, stem in zip(chosen.values(), stems, strict=True):
        savers = [partial(_save, make) for make in _exports(library, record, args)]
        savers += [partial(save_site, library, record, args)] * ("site" in _formats(args))
        kinds = [kind for kind in FILM_FORMATS if kind in _formats(args)]
        for save in [*savers, *(partial(save_film, library, record, args, k) for k in kinds)]:
            try:
                say(str(save(args.out / stem)))
            except TT3DError as error:
                warn(record.title, error)
                failures += 1
    return 1 if failures else 0


def _save(make: Callable[[], Export], stem: Path) -> Path:
    export = make()
    target = stem.with_name(export.name_after(stem.name))
    with replacing(target) as draft, draft.open("wb") as file:
        file.writelines(export.chunks)
    return target


def _formats(args: Namespace) -> tuple[str, ...]:
    if args.format:
        return tuple(args.format)
    return ("reel",) if asks_for_film(args) else RALLY_FORMATS if args.rally else MATCH_FORMATS


def _find(library: Library, text: str) -> list[MatchRecord]:
    """Oldest first, so that a later match of the same title does not take an earlier's name."""
    from tt3d.sources.source import parse_source

    with suppress(NotFoundError):
        return [library.matches.get(text)]
    with suppress(SourceError, InputError):
        if found := library.matches.of_video(parse_source(text).key):
            return found[::-1]
    return library.matches.search(text)[::-1]


def _exports(
    library: Library, record: MatchRecord, args: Namespace
) -> Iterator[Callable[[], Export]]:
    formats = _formats(args)
    for kind in MATCH_EXPORTS:
        if kind.endswith(formats):
            yield partial(export_match, library, record.id, kind)
    times_s = {row["number"]: row["at_s"] for row in library.rallies.rows(record.id)}

    def export_number(number: int, kind: str) -> Export:
        if number not in times_s:
            raise NotFoundError(f"There is no rally {number}; the match has {len(times_s)}.")
        return export_rally(library, record.id, times_s[number], kind)

    for number in args.rally or times_s:
        for kind in RALLY_EXPORTS:
            if kind.endswith(formats):
                yield partial(export_number, number, kind)
