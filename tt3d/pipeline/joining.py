"""Makes one rally of what neighbouring spans found of the same play."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from secrets import token_hex

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.camera import CameraTrack
from tt3d.domain.rally import PlayerMotion, Rally, Stroke
from tt3d.domain.skeleton import HIPS
from tt3d.domain.sport import Sport
from tt3d.match.outcomes import judge
from tt3d.pipeline.events import FoundRally
from tt3d.pipeline.spans import Span
from tt3d.video.clips import join_clips

SAME_HIT_S = 0.12
"""In real time. Two fits of one hit differ by less than this, and two hits at one end by more."""
SAME_BOUNCE_S = 0.05


def merge(
    found: FoundRally,
    span: Span,
    earlier: Sequence[Rally],
    sport: Sport,
    load: Callable[[Rally], FoundRally] = lambda rally: FoundRally(rally, None),
) -> tuple[FoundRally | None, list[Rally]]:
    """Returns what to keep of a span's rally, if anything is new, and the rallies that it replaces.

    The `earlier` findings need not have frames. `load` gives one of them whole, with its clip.
    """
    rally = found.rally
    near = [one for one in earlier if one.start_s < rally.end_s and rally.start_s < one.end_s]
    if span.is_thorough and near:
        return None, []
    if span.video_scale != 1:
        return found, [one for one in near if _common_strokes(one, rally)]
    replaced = []
    # In multiball, two rallies can overlap without a stroke in common.
    for other in (one for one in near if _common_strokes(one, rally)):
        is_first = other.start_s <= found.rally.start_s and not _is_draft_of(other, found.rally)
        if is_first and not _goes_further(found.rally, other):
            return None, []
        replaced.append(other)
        if is_first:
            found = _with_clips_joined(load(other), found, found.clip, sport)
        elif _goes_further(other, found.rally):
            found = _with_clips_joined(found, load(other), found.clip, sport)
    return found, replaced


def _is_draft_of(other: Rally, rally: Rally) -> bool:
    """After an interruption the finished rally comes from a new fit, so its times can differ."""
    starts_alike = _is_same_stroke(other.strokes[0], rally.strokes[0], rally.time_scale)
    return starts_alike and bool(rally.players) and not other.players


def _goes_further(later: Rally, earlier: Rally) -> bool:
    """Whether the later of two parts of a rally shows play that the earlier one does not."""
    last = earlier.strokes[-1]
    has_more = later.strokes[-1].hit_s > last.hit_s and not _is_same_stroke(
        later.strokes[-1], last, earlier.time_scale
    )
    return later.end_s > earlier.end_s + SAME_HIT_S and (has_more or last.outcome is None)


def _with_clips_joined(
    earlier: FoundRally, later: FoundRally, scratch: Path | None, sport: Sport
) -> FoundRally:
    """The joined clip takes the place of `scratch`, which is the one of the two that is new."""
    whole = _join(earlier.rally, later.rally, sport)
    if not (earlier.clip and later.clip and scratch):
        return FoundRally(whole, None)
    path = scratch.with_stem(token_hex(8))
    join_clips(earlier.clip, later.clip, later.rally.start_s - earlier.rally.start_s, path)
    scratch.unlink()
    return FoundRally(whole, path)


def _join(earlier: Rally, later: Rally, sport: Sport) -> Rally:
    """They meet at the common stroke that is furthest from where either was cut off.

    The frames change over where `later` starts, as those of the playback clips do.
    """
    middle_s = (later.start_s + earlier.end_s) / 2
    stop, first = min(
        _common_strokes(earlier, later),
        key=lambda pair: abs(later.strokes[pair[1]].hit_s - middle_s),
    )
    seam = _Seam(earlier, later, earlier.strokes[stop].hit_s)
    partners = _partners(earlier, later)
    slots = {(after.end, after.slot): before.slot for before, after in partners if before and after}
    rest = [replace(s, slot=slots.get((s.end, s.slot), s.slot)) for s in later.strokes[first:]]
    has_sd = earlier.ball_sd_m is not None or later.ball_sd_m is not None
    misses_px = [px for px in (earlier.reprojection_px, later.reprojection_px) if px is not None]
    whole = replace(
        earlier,
        end_s=later.end_s,
        strokes=(*earlier.strokes[:stop], *rest),
        frames_s=seam.frames_s,
        ball_m=seam.values(earlier.ball_m, later.ball_m, (3,)),
        spin_rad_s=seam.values(earlier.spin_rad_s, later.spin_rad_s, (3,)),
        ball_sd_m=seam.values(earlier.ball_sd_m, later.ball_sd_m, (3,)) if has_sd else None,
        cameras=seam.cameras(),
        reprojection_px=float(np.mean(misses_px)) if misses_px else None,
        players=tuple(_joined_player(before, after, seam) for before, after in partners),
        time_scale=max(earlier.time_scale, later.time_scale),
        real_s=None,
        evidence=replace(
            earlier.evidence,
            ending_seen_share=later.evidence.ending_seen_share,
            missed_ball_sightings=later.evidence.missed_ball_sightings,
            return_cover=later.evidence.return_cover,
            hidden_return_chance=later.evidence.hidden_return_chance,
        ),
    )
    return judge(whole, sport)


def _common_strokes(one: Rally, other: Rally) -> list[tuple[int, int]]:
    """The places in each."""
    own, others = (
        [(place, s) for place, s in enumerate(a.strokes) if b.start_s - 1 <= s.hit_s <= b.end_s]
        for a, b in ((one, other), (other, one))
    )
    time_scale = max(one.time_scale, other.time_scale)
    return [(i, j) for (i, a), (j, b) in product(own, others) if _is_same_stroke(a, b, time_scale)]


def _is_same_stroke(one: Stroke, other: Stroke, time_scale: float) -> bool:
    """A hit that was hidden has an uncertain time, so a common bounce also counts."""
    bounces_s = (abs(a.t_s - b.t_s) for a, b in product(one.bounces, other.bounces))
    return one.end == other.end and (
        abs(one.hit_s - other.hit_s) < SAME_HIT_S * time_scale
        or min(bounces_s, default=np.inf) < SAME_BOUNCE_S * time_scale
    )


class _Seam:
    """Joins per-frame values: the earlier part's until `at_s`, and then the later part's."""

    def __init__(self, earlier: Rally, later: Rally, at_s: float) -> None:
        self._earlier, self._later = earlier, later
        self._own = earlier.frames_s < later.start_s - 1e-4
        self._shared = later.frames_s < at_s
        self.frames_s = np.r_[earlier.frames_s[self._own], later.frames_s]
        self.later_share = float(1 - self._shared.mean())
        self.earlier_share = float(np.mean(earlier.frames_s < at_s))

    def values(self, before: Floats | None, after: Floats | None, shape: tuple[int, ...]) -> Floats:
        """(frames, *shape); NaN for a part that has none."""
        before_s, after_s = self._earlier.frames_s, self._later.frames_s
        before = np.full((len(before_s), *shape), np.nan) if before is None else before
        after = np.full((len(after_s), *shape), np.nan) if after is None else after
        columns = before.reshape(len(before), -1).T
        shared = np.array([np.interp(after_s[self._shared], before_s, one) for one in columns])
        return np.concatenate(
            [before[self._own], shared.T.reshape(-1, *shape), after[~self._shared]]
        )

    def cameras(self) -> CameraTrack:
        before, after = self._earlier.cameras, self._later.cameras
        shared = before.sampled(after.t_s[self._shared])
        parts = [(before, self._own), (shared, slice(None)), (after, ~self._shared)]
        rvec, tvec, f = (
            np.concatenate([getattr(cameras, name)[rows] for cameras, rows in parts])
            for name in ("rvec", "tvec", "f")
        )
        return replace(before, t_s=self.frames_s, rvec=rvec, tvec=tvec, f=f)


def _partners(
    earlier: Rally, later: Rally
) -> list[tuple[PlayerMotion | None, PlayerMotion | None]]:
    """The same person in each part, by where they stand while the parts overlap."""
    middle_s = (later.start_s + earlier.end_s) / 2

    def apart_m(pair: tuple[PlayerMotion, PlayerMotion]) -> float:
        before_m, after_m = (
            player.joints_m[np.abs(rally.frames_s - middle_s).argmin(), HIPS].mean(axis=0)
            for player, rally in zip(pair, (earlier, later), strict=True)
        )
        return float(np.nan_to_num(np.linalg.norm(before_m - after_m), nan=np.inf))

    matched: dict[PlayerMotion, PlayerMotion] = {}
    for before, after in sorted(product(earlier.players, later.players), key=apart_m):
        if before.end == after.end and before not in matched and after not in matched.values():
            matched[before] = after
    taken = {(player.end, player.slot) for player in earlier.players}
    new = [p for p in later.players if p not in matched.values() and (p.end, p.slot) not in taken]
    return [*((p, matched.get(p)) for p in earlier.players), *((None, p) for p in new)]


def _joined_player(
    before: PlayerMotion | None, after: PlayerMotion | None, seam: _Seam
) -> PlayerMotion:
    known = before or after
    assert known
    joints_m = seam.values(
        before.joints_m if before else None, after.joints_m if after else None, (17, 3)
    )
    covered_m = None
    if before and after and before.ground_covered_m and after.ground_covered_m:
        covered_m = (
            before.ground_covered_m * seam.earlier_share + after.ground_covered_m * seam.later_share
        )
    hand = known.playing_hand or (after.playing_hand if after else None)
    return replace(known, joints_m=joints_m, ground_covered_m=covered_m, playing_hand=hand)
