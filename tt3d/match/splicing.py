"""Splits a rally that holds two points, and joins two rallies that are one point."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tt3d.domain.arrays import Bools, Floats
from tt3d.domain.rally import PlayerMotion, Rally, point_without_3d
from tt3d.domain.scoreboard import BoardReading
from tt3d.domain.sport import Sport
from tt3d.match.identity import has_partner, without_partners
from tt3d.match.outcomes import judge

# Keeps the halves apart, so that a time names only one of them.
_MARGIN_S = 0.05
# From hit to hit, in real seconds: a flight, and a close-up or a hidden stroke of a second or so.
_LONGEST_INTERRUPTION_S = 2.6
# A ball that is knocked back after a point is not played on for this many strokes.
_STROKES_OF_PLAY = 3


def goes_on(earlier: Rally, later: Rally, readings: Sequence[BoardReading]) -> bool:
    """Tell whether the later rally is the rest of the earlier one.

    It is if it follows at once with no serve, the ball was not seen to die, and the board stands.
    """
    if not (earlier.strokes and later.strokes) or later.strokes[0].is_serve:
        return False
    last, first = earlier.strokes[-1], later.strokes[0]
    if not 0 < first.hit_s - last.hit_s < _LONGEST_INTERRUPTION_S * earlier.time_scale:
        return False
    is_open = last.outcome is None or (earlier.evidence.hidden_return_chance or 0.0) > 0.5
    is_alive = is_open or (last.outcome == "in" and len(later.strokes) >= _STROKES_OF_PLAY)
    from_s, until_s = earlier.strokes[0].hit_s, later.strokes[-1].hit_s
    shown = {r.points for r in readings if r.points and r.end_s > from_s and r.start_s < until_s}
    return is_alive and later.time_scale == earlier.time_scale and len(shown) < 2


def split(rally: Rally, at_s: float, sport: Sport) -> tuple[Rally, Rally]:
    """Cut the rally in two at that time. A half with no hit is a point without 3D."""

    def half(start_s: float, end_s: float) -> Rally:
        strokes = tuple(s for s in rally.strokes if start_s <= s.hit_s < end_s + _MARGIN_S)
        if not strokes:
            return point_without_3d(start_s, end_s)
        outline = replace(rally, start_s=start_s, end_s=end_s, strokes=strokes)
        return judge(with_frames(outline, [rally]), sport)

    return half(rally.start_s, at_s - _MARGIN_S), half(at_s, rally.end_s)


def join(earlier: Rally, later: Rally, sport: Sport) -> Rally:
    """Make one rally of two. Nothing is known of the ball between them."""
    sources = [rally for rally in (earlier, later) if rally.strokes]
    if not sources:
        return point_without_3d(earlier.start_s, later.end_s)
    rest = (replace(s, is_serve=False, kind=None) if s.is_serve else s for s in later.strokes)
    outline = replace(
        sources[0],
        start_s=earlier.start_s,
        end_s=later.end_s,
        strokes=(*earlier.strokes, *rest),
        evidence=replace(later.evidence, serve_chance=earlier.evidence.serve_chance),
    )
    joined = judge(with_frames(outline, sources), sport)
    return joined if later.strokes else replace(joined, winner=None, is_let=False)


def with_frames(rally: Rally, sources: Sequence[Rally]) -> Rally:
    """Give an assembled rally the frames of the whole rallies that its `Entry.sources` name.

    They are cut to its times, and a partner who turned out to be a bystander is left out. Sources
    that have no frames leave it as it is.
    """
    if not all(len(source.frames_s) for source in sources) or not sources:
        return rally
    sources = sources if has_partner(rally) else [without_partners(source) for source in sources]
    rows, latest_s = [], -np.inf
    for source in sources:
        rows.append(np.flatnonzero((source.frames_s > latest_s) & _is_within(source, rally)))
        latest_s = source.frames_s[-1]

    def gathered(values: Sequence[Floats | None], shape: tuple[int, ...] = ()) -> Floats:
        blank = (np.full((len(own), *shape), np.nan) for own in rows)
        pairs = zip(values, rows, blank, strict=True)
        return np.concatenate([none if v is None else v[own] for v, own, none in pairs])

    def moving(player: PlayerMotion) -> PlayerMotion:
        own = [
            next((p for p in s.players if (p.end, p.slot) == (player.end, player.slot)), None)
            for s in sources
        ]
        known_m = [p.ground_covered_m for p in own if p and p.ground_covered_m is not None]
        covered_m = sum(known_m) if known_m and is_whole else None
        joints_m = gathered([p.joints_m if p else None for p in own], (17, 3))
        return replace(player, joints_m=joints_m, ground_covered_m=covered_m)

    is_whole = sum(map(len, rows)) == sum(len(source.frames_s) for source in sources)
    frames_s = gathered([source.frames_s for source in sources])
    poses = {n: gathered([getattr(s.cameras, n) for s in sources]) for n in ("rvec", "tvec", "f")}
    has_sd = any(source.ball_sd_m is not None for source in sources)
    return replace(
        rally,
        frames_s=frames_s,
        ball_m=gathered([source.ball_m for source in sources]),
        spin_rad_s=gathered([source.spin_rad_s for source in sources]),
        ball_sd_m=gathered([source.ball_sd_m for source in sources], (3,)) if has_sd else None,
        cameras=replace(sources[0].cameras, t_s=frames_s, **poses),  # type: ignore[arg-type]
        players=tuple(map(moving, rally.players)),
        real_s=sources[0].real_s if is_whole and len(sources) == 1 else None,
    )


def _is_within(source: Rally, rally: Rally) -> Bools:
    """(frames,), which of the source's frames the rally holds. Its own borders cut none off."""
    start_s = rally.start_s if rally.start_s > source.start_s else -np.inf
    end_s = rally.end_s if rally.end_s < source.end_s else np.inf
    return (start_s <= source.frames_s) & (source.frames_s <= end_s)
