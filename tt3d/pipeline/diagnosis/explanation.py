"""The gaps of a whole analysis in a user's words: what was observed, and what to change."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from statistics import median

import numpy as np

from tt3d.domain.errors import NoTableError, Remedy
from tt3d.domain.sport import Sport
from tt3d.domain.timecode import clock
from tt3d.pipeline.diagnosis.gaps import Cause, Gap
from tt3d.pipeline.events import Notice

NO_RALLY = "No rally was found."
# Between two points the ball is passed, bounced and tossed for a few seconds.
LONG_PLAY_S = 20.0
# Where no ball can be seen, play cannot be told from a pause. A broadcast's replays and close-ups
# of a table are shorter than the first of these, and a time-out far shorter than the second.
LONG_UNPLACED_S = 60.0
LONG_EMPTY_S = 180.0
# A stray ball in a video without play adds up to less.
LEAST_PLAY_S = 1.5
STRETCHES_NAMED = 3
# A ball that is passed back goes over the net once.
EXCHANGE = 2
# A serve up to where a player hides it.
GLIMPSE_S = 0.4
# So near to a rally, a ball is its dead one, or is being bounced before its serve.
BESIDE_S = 2.0
LOST_PLAY = "No rally was found {when}, where a ball went to and fro over the net."

_NO_CAMERA = ("too_little_table", "unclear_table", "low_camera")
_MENDED_BY_MARKS = ("too_little_table", "unclear_table", "no_ball", "no_flight")
_WORDS: dict[Cause, str] = {
    "no_table": "If the video shows one, mark it in the app and analyse again.",
    "too_little_table": (
        "The {noun} runs out of the picture, and too little of it shows to place the camera. Film "
        "so that the net and at least one whole half are in the picture, or mark it in the app."
    ),
    "unclear_table": (
        "There seems to be play, but the {noun}'s edges do not show clearly. Mark it in the app "
        "and analyse again, or film it from higher up and in more light."
    ),
    "low_camera": (
        "The camera seems to be at the height of the {noun}: a ball bounces, but the top hardly "
        "shows, so distances cannot be told. Put the camera higher; head height or above is best."
    ),
    "few_frames": (
        "The video has only {measured:.0f} different frames a second, too few to follow a stroke. "
        "Film at 50 or 60, and use the camera's own file."
    ),
    "small_ball": (
        "The ball is too small to be sure of: only {measured:.1f} pixels wide in this picture. "
        "Move closer or zoom in, until the {noun} spans a third of the picture or more."
    ),
    "no_ball": (
        "A {noun} was found, but no ball was seen in play over it. If there is play, check in the "
        "app that the lines lie on the {noun} that is played on. If they do, film in more light, "
        "with a ball that stands out from the floor and the walls."
    ),
    "end_cut_off": (
        "A ball was in play, but an end of the {noun} is out of the picture, and too little of "
        "each stroke shows. Move back, or turn the camera on its side, until both ends are in it."
    ),
    "faint_ball": (
        "The ball was seen in only {measured:.0%} of the frames of play. Film from a place where "
        "no player hides it, in more light, with a ball that stands out from the floor and walls."
    ),
    "no_flight": (
        "A ball was followed, but its path does not fit strokes over this {noun}. Check in the "
        "app that the lines lie on the {noun} that is played on, and mark it if they do not."
    ),
}


def explain(
    gaps: Sequence[Gap], rallies_s: Sequence[tuple[float, float]], sport: Sport
) -> list[Notice]:
    """Returns the warnings for a video with a table, given each rally's start and end.

    A video without rallies gets one. Any other gets one for each cause of long stretches without
    them, and one for the exchanges between its rallies that gave none.
    """
    gaps = [gap for gap in gaps if gap.cause != "no_table"]
    if not rallies_s:
        return [_notice(NO_RALLY, _main(gaps), sport)] if gaps else []
    middles_s = np.sort(np.mean(rallies_s, axis=1))
    between: dict[int, list[Gap]] = defaultdict(list)
    for gap in gaps:
        between[int(np.searchsorted(middles_s, (gap.start_s + gap.end_s) / 2))].append(gap)
    by_cause: dict[Cause, list[list[Gap]]] = defaultdict(list)
    untold: list[Gap] = []
    for _, stretch in sorted(between.items()):
        if main := _worth_telling(stretch):
            by_cause[main[0].cause].append(main)
        else:
            untold += stretch
    notices = [
        _notice(f"No rally was found {_listed(map(_from_until, found))}.", found[0], sport)
        for found in by_cause.values()
    ]
    if lost := [gap for gap in lost_play(untold, rallies_s) if gap.crossings >= EXCHANGE]:
        when = _listed(f"at {clock(gap.start_s)}" for gap in lost)
        notices.append(Notice(LOST_PLAY.format(when=when)))
    return notices


def lost_play(gaps: Sequence[Gap], rallies_s: Sequence[tuple[float, float]]) -> list[Gap]:
    """Returns, in order, the stretches in which a ball flew over the table and gave no rally.

    Most with fewer than two crossings of the net are a ball that is bounced or passed back.
    """
    lost: list[Gap] = []
    for gap in sorted((gap for gap in gaps if gap.play_s >= GLIMPSE_S), key=lambda g: g.start_s):
        # Another span, or a second search, may have found the rally of this one's gap.
        covered_s = sum(max(min(b, gap.end_s) - max(a, gap.start_s), 0) for a, b in rallies_s)
        is_beside = any(
            a - BESIDE_S < gap.end_s and gap.start_s < b + BESIDE_S for a, b in rallies_s
        )
        if covered_s > gap.length_s / 2 or (is_beside and gap.crossings < EXCHANGE):
            continue
        if lost and gap.start_s < lost[-1].end_s:
            gap = max(gap, lost.pop(), key=lambda one: one.length_s)
        lost.append(gap)
    return lost


def no_table_error(sport: Sport, gaps: Sequence[Gap] = ()) -> NoTableError:
    """For a video in which no shot has a camera."""
    telling = [gap for gap in gaps if gap.cause != "no_table"] or [Gap(0, 0, "no_table")]
    why = _words(_main(telling), sport)
    return NoTableError(f"No {sport.court.noun} was found in this video. {why}")


def _main(gaps: Sequence[Gap]) -> list[Gap]:
    """Those with the cause that covers the most play, or failing that the most time."""
    has_play = sum(gap.play_s for gap in gaps) >= LEAST_PLAY_S
    totals_s: dict[Cause, float] = defaultdict(float)
    for gap in gaps:
        totals_s[gap.cause] += gap.play_s if has_play else gap.length_s
    cause = max(totals_s, key=lambda one: totals_s[one])
    return [gap for gap in gaps if gap.cause == cause]


def _worth_telling(gaps: Sequence[Gap]) -> list[Gap]:
    """Of the gaps between two rallies, those of the main cause if they are more than a pause."""
    if sum(gap.play_s for gap in gaps) >= LONG_PLAY_S:
        return _main(gaps)
    unplaced = [gap for gap in gaps if gap.cause in _NO_CAMERA]
    if sum(gap.length_s for gap in unplaced) >= LONG_UNPLACED_S:
        return _main(unplaced)
    if sum(gap.length_s for gap in gaps) < LONG_EMPTY_S:
        return []
    # The odd ball that is passed in a long pause says nothing of its cause.
    return _main([replace(gap, play_s=0.0) for gap in gaps])


def _from_until(gaps: Sequence[Gap]) -> str:
    start_s, end_s = min(gap.start_s for gap in gaps), max(gap.end_s for gap in gaps)
    return f"from {clock(start_s)} to {clock(end_s)}"


def _listed(times: Iterable[str]) -> str:
    every = list(times)
    named = every[:STRETCHES_NAMED]
    if more := len(every) - len(named):
        named.append(f"in {more} more {'stretch' if more == 1 else 'stretches'}")
    return " or ".join([", ".join(named[:-1]), named[-1]]) if len(named) > 1 else named[0]


def _notice(opening: str, gaps: Sequence[Gap], sport: Sport) -> Notice:
    """Of gaps with one cause."""
    remedy: Remedy | None = "mark" if gaps[0].cause in _MENDED_BY_MARKS else None
    return Notice(f"{opening} {_words(gaps, sport)}", remedy)


def _words(gaps: Sequence[Gap], sport: Sport) -> str:
    """Of gaps with one cause."""
    figures = [gap.measured for gap in gaps if gap.measured is not None]
    measured = median(figures) if figures else None
    return _WORDS[gaps[0].cause].format(noun=sport.court.noun, measured=measured)
