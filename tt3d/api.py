"""A whole analysis in one call, without a library."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import get_args

from tt3d.domain.camera import Shot
from tt3d.domain.errors import InputError
from tt3d.domain.options import Method, Options
from tt3d.domain.rally import Match, Rally
from tt3d.domain.sport import TABLE_TENNIS, get_sport
from tt3d.pipeline.events import FoundRally, Notice, no_table_error
from tt3d.pipeline.spans import is_same_rally, plan_spans


def analyse(
    source: str | os.PathLike[str],
    *,
    sport: str = TABLE_TENNIS.name,
    method: Method = "rally",
    start_s: float | None = None,
    end_s: float | None = None,
    players: bool = True,
    pose_model: str | os.PathLike[str] | None = None,
    time_scale: float | None = None,
) -> Match:
    """Every rally of a video file or URL in 3D. Runs on one core and stores nothing.

    Raises a `TT3DError` whose message names the cause when there is no result.
    """
    # Here, so that `import tt3d` does not load the decoder, the solver and the networks.
    from tt3d.match.assembly import assemble
    from tt3d.sources.limits import Limits
    from tt3d.sources.source import fetch, parse_source
    from tt3d.video.decoding import Video

    rules = get_sport(sport)
    if method not in get_args(Method):
        raise InputError(f"Unknown method {method!r}. Choose rally or paper.")
    parsed = parse_source(os.fspath(source))
    start_s = (parsed.start_s or 0.0) if start_s is None else start_s
    model = None if pose_model is None else os.fspath(pose_model)
    options = Options(sport, method, start_s, end_s, players, model, time_scale=time_scale)
    limits = Limits.from_environment()
    with TemporaryDirectory(prefix="tt3d-") as folder:
        fetched = fetch(
            parsed, Path(folder), allow_private=True, limits=limits, stretch=(start_s, end_s)
        )
        video = Video(fetched.path)
        limits.check(video)
        rallies, warnings = _collect(fetched.path, video.duration_s, options)
    rallies = assemble(rallies, rules)
    duration_s, warnings = fetched.whole_s or video.duration_s, fetched.warnings + warnings
    return Match(fetched.title, parsed.location, sport, duration_s, tuple(rallies), warnings)


def _collect(
    path: Path, duration_s: float, options: Options
) -> tuple[list[Rally], tuple[str, ...]]:
    from tt3d.pipeline.stages import analyse_span

    rallies: list[Rally] = []
    warnings: list[str] = []
    has_table = False
    for span in plan_spans(duration_s, options):
        for event in analyse_span(path, span, options):
            match event:
                case Shot():
                    has_table |= event.cameras is not None
                case Notice():
                    warnings.append(event.message)
                case FoundRally() if not (rallies and is_same_rally(rallies[-1], event.rally)):
                    rallies.append(event.rally)
    if not has_table:
        raise no_table_error(get_sport(options.sport))
    return rallies, tuple(dict.fromkeys(warnings))
