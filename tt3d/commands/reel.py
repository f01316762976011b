"""The films of `tt3d export`, and the lists of their cuts."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from tt3d.commands.batch import progress_bar
from tt3d.domain.errors import InputError
from tt3d.library.library import Library
from tt3d.library.queries.statistics import Selection
from tt3d.library.records import MatchRecord, NotFoundError
from tt3d.library.storage.folders import replacing

if TYPE_CHECKING:
    import pandas as pd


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

    height = args.height or FilmOptions.height
    options = FilmOptions(args.ball_path, args.score, args.scene, args.vertical, height)
    film = plan_film(library, record, _chosen(library, record, args), options, args.highlights)
    target = stem.with_name(f"{stem.name}-{FILM_ENDINGS[kind]}")
    with replacing(target) as draft:
        if kind != "reel":
            draft.write_bytes(cuts_text(library, film, kind).encode())
            return target
        with progress_bar(1.0, "{percentage:3.0f}% |{bar}| {remaining} left") as bar:
            make_film(library, film, draft, lambda share: bar.update(share - bar.n))
    return target
