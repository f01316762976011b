"""Which of the people who were followed are the players, and in what order partners hit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.rally import End, Rally
from tt3d.domain.sport import Court
from tt3d.players.appearance import describe_kit
from tt3d.players.evidence import Evidence, gather_evidence
from tt3d.players.hitting import OUT_OF_REACH_M, wrist_misses_m
from tt3d.players.placement import LONGEST_GAP_S, Placed, place
from tt3d.players.segments import TO_ROOT
from tt3d.players.tracking import ENDS, Track

# In CIELAB units: more than shadow and lettering do to one shirt.
_DIFFERENT_SHIRTS = 40.0
_FEWEST_OBSERVATIONS = 3
# Partners are seen together for much of the rally; someone glimpsed is a passer-by or a mistake.
_LEAST_SHARE_TOGETHER = 0.35
_WITHIN_REACH_M = 0.5
# Two people's hips are further apart than this.
_ONE_BODY_M = 0.35
# A step, and the error of a depth from one frame.
_SAME_PLACE_M = 0.8
# Of the hits at their end, a player is near all and a doubles partner near half.
_LEAST_SHARE_OF_HITS = 0.25
# Beyond the side line and the end line. Only a player stands there during a rally, so someone who
# does is kept even if a hit, which may have been hidden and badly placed, seems out of their reach.
_PLAYERS_GROUND_M = np.array([0.6, 2.0])


def _without_double(tracks: Sequence[Track]) -> Sequence[Track]:
    """Two tracks that keep to one place are a player and what was left of painting them out."""
    if len(tracks) != 2:
        return tracks
    first, second = ({seen.t_s: seen for seen in track.observations} for track in tracks)
    apart_m = [np.linalg.norm(first[t].hips_m - second[t].hips_m) for t in first if t in second]
    if len(apart_m) < _FEWEST_OBSERVATIONS or np.median(apart_m) > _ONE_BODY_M:
        return tracks
    observations = sorted((second | first).values(), key=lambda seen: seen.t_s)
    kits_bgr = tracks[1].kits_bgr | tracks[0].kits_bgr
    return [replace(tracks[0], observations=observations, kits_bgr=kits_bgr)]


def _sort_by_shirt(tracks: Sequence[Track]) -> Sequence[Track]:
    """Return the tracks of one end, with each observation handed to whoever wears its shirt."""
    if len(tracks) != 2:
        return tracks
    first, second = (
        {t_s: np.array(describe_kit(kit)[:3]) for t_s, kit in track.kits_bgr.items()}
        for track in tracks
    )
    pairs = np.array([[first[t_s], second[t_s]] for t_s in first if t_s in second])
    if not len(pairs):
        return tracks
    contrasts = pairs[:, 0] - pairs[:, 1]
    axis = np.linalg.svd(contrasts, full_matrices=False)[2][0]
    shades = np.median(np.sort(pairs @ axis, axis=1), axis=0)
    if shades[1] - shades[0] < _DIFFERENT_SHIRTS:
        return tracks

    sorted_tracks = [replace(track, observations=[], kits_bgr={}) for track in tracks]
    seen = [
        (
            observation,
            track.kits_bgr[observation.t_s],
            np.abs(shirts[observation.t_s] @ axis - shades),
        )
        for track, shirts in zip(tracks, (first, second), strict=True)
        for observation in track.observations
    ]
    # If both observations of a frame show one shirt, the better match is kept.
    for observation, kit_bgr, misses in sorted(seen, key=lambda each: (each[0].t_s, each[2].min())):
        owner = sorted_tracks[int(misses.argmin())]
        if observation.t_s not in owner.kits_bgr:
            owner.observations.append(observation)
            owner.kits_bgr[observation.t_s] = kit_bgr
    return sorted_tracks


@dataclass(frozen=True, eq=False)
class Candidate:
    """Someone who may be a player, placed without the ball's help."""

    track: Track
    evidence: Evidence
    placed: Placed
    misses_m: Floats
    """From the nearer wrist to the ball, for each stroke at their end."""


def pick_teams(
    rally: Rally, tracks: Sequence[Track], court: Court
) -> dict[End, list[Candidate | None]]:
    """Return each end's player, or its two in order of hitting; None for one who was not found."""
    found = {
        end: [
            _candidate(rally, track, court)
            for track in _sort_by_shirt(_without_double([t for t in tracks if t.end == end]))
            if len(track.observations) >= _FEWEST_OBSERVATIONS
        ]
        for end in ENDS
    }
    found = {
        end: [one for one in people if not _only_watches(one, rally, court, len(people) == 1)]
        for end, people in found.items()
    }
    pairs = [people for people in found.values() if _are_together(people)]
    is_doubles = len(pairs) == len(ENDS) or any(_take_turns(pair) for pair in pairs)
    if is_doubles:
        return {end: _in_order(people) for end, people in found.items()}
    return {end: [_hitter(_as_one(people, rally, court))] for end, people in found.items()}


def _candidate(rally: Rally, track: Track, court: Court) -> Candidate:
    evidence = gather_evidence(track.observations, track.end)
    placed = place(evidence, track.end, court)
    strokes = [stroke for stroke in rally.strokes if stroke.end == track.end]
    misses_m = wrist_misses_m(placed, strokes, rally.cameras[0].position_m).min(axis=1)
    return Candidate(track, evidence, placed, misses_m)


def _only_watches(person: Candidate, rally: Rally, court: Court, is_alone: bool) -> bool:
    """Someone who is far from the ball whenever it is hit, while the player is out of sight."""
    if is_alone and _stands_at_the_end(person, court):
        return False
    strokes = [stroke for stroke in rally.strokes if stroke.end == person.track.end]
    is_seen = np.isfinite(person.placed.at(np.array([s.hit_s for s in strokes]))[:, 0, 0])
    misses_m = person.misses_m[is_seen & np.array([s.hit_m is not None for s in strokes], bool)]
    # A doubles partner leaves every other ball, so one hit proves nothing if there are two people.
    return bool(
        len(misses_m) >= (1 if is_alone else 2)
        and np.mean(misses_m < OUT_OF_REACH_M) < _LEAST_SHARE_OF_HITS
    )


def _stands_at_the_end(person: Candidate, court: Court) -> bool:
    x_m, y_m, _ = np.abs(np.median(TO_ROOT @ person.placed.joints_m, axis=0))
    beyond_m = np.array([x_m - court.width_m / 2, y_m - court.length_m / 2])
    return bool(np.all(beyond_m < _PLAYERS_GROUND_M))


def _are_together(people: Sequence[Candidate]) -> bool:
    if len(people) < 2:
        return False
    first_s, second_s = (person.evidence.t_s for person in people)
    together = len(np.intersect1d(first_s, second_s))
    return together >= _LEAST_SHARE_TOGETHER * max(len(first_s), len(second_s))


def _as_one(people: Sequence[Candidate], rally: Rally, court: Court) -> Sequence[Candidate]:
    """A track that began on a shadow can take a player over. Its rest is then added to theirs.

    After a longer gap than is ever bridged, whoever stands in that place can be someone else.
    """
    if len(people) != 2 or _are_together(people):
        return people
    lost, taker = sorted((one.track for one in people), key=lambda t: t.observations[-1].t_s)
    last = lost.observations[-1]
    rest = [seen for seen in taker.observations if seen.t_s > last.t_s]
    if not rest or rest[0].t_s - last.t_s > LONGEST_GAP_S:
        return people
    if np.linalg.norm(rest[0].hips_m - last.hips_m) > _SAME_PLACE_M:
        return people
    kits_bgr = lost.kits_bgr | {seen.t_s: taker.kits_bgr[seen.t_s] for seen in rest}
    whole = replace(taker, observations=lost.observations + rest, kits_bgr=kits_bgr)
    return [_candidate(rally, whole, court)]


def _take_turns(pair: Sequence[Candidate]) -> bool:
    """Someone who plays two strokes running has a bystander, not a partner."""
    hits = [
        one.misses_m < np.minimum(other.misses_m, _WITHIN_REACH_M)
        for one, other in (pair, pair[::-1])
    ]
    return not any(np.any(hit[1:] & hit[:-1]) for hit in hits)


def _hitter(people: Sequence[Candidate]) -> Candidate | None:
    return min(people, key=lambda one: (one.misses_m.sum(), -len(one.evidence.t_s)), default=None)


def _in_order(people: Sequence[Candidate]) -> list[Candidate | None]:
    """By the rules partners take turns, which leaves only who begins."""

    def miss_m(order: list[Candidate | None]) -> float:
        return sum(
            float(np.sum(person.misses_m[slot::2] - _WITHIN_REACH_M))
            for slot, person in enumerate(order)
            if person
        )

    order = [*people, None, None][:2]
    return min(order, order[::-1], key=miss_m)
