"""A whole analysis in one call, without a library."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import get_args

from tt3d.domain.errors import InputError
from tt3d.domain.options import Method, Options
from tt3d.domain.rally import Match
from tt3d.domain.sport import TABLE_TENNIS, get_sport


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
    """Every rally of a video file or URL in 3D. Runs in this process and stores nothing.

    Raises a `TT3DError` whose message names the cause when there is no result.
    """
    # Here, so that `import tt3d` does not load the decoder, the solver and the networks.
    from tt3d.installation import staying_awake
    from tt3d.pipeline.driver import analyse_video
    from tt3d.sources.limits import Limits
    from tt3d.sources.source import fetch, parse_source
    from tt3d.video.decoding import Video

    get_sport(sport)
    if method not in get_args(Method):
        raise InputError(f"Unknown method {method!r}. Choose rally or paper.")
    parsed = parse_source(os.fspath(source))
    start_s = (parsed.start_s or 0.0) if start_s is None else start_s
    model = None if pose_model is None else os.fspath(pose_model)
    options = Options(sport, method, start_s, end_s, players, model, time_scale=time_scale)
    limits = Limits.from_environment()
    with staying_awake(), TemporaryDirectory(prefix="tt3d-") as folder:
        fetched = fetch(
            parsed, Path(folder), allow_private=True, limits=limits, stretch=(start_s, end_s)
        )
        video = Video(fetched.path)
        limits.check(video)
        duration_s = fetched.whole_s or video.duration_s
        empty = Match(fetched.title, parsed.location, sport, duration_s, (), fetched.warnings)
        return analyse_video(video, options, empty)
