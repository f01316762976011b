"""From the text beside the numbers to the whole names of both sides.

It goes by the ink alone, so that it also holds for initials, wide spaces and Chinese characters.
Distances are in heights of the writing.
"""

import re
import unicodedata
from dataclasses import dataclass, replace
from statistics import fmean

import cv2
import numpy as np

from tt3d.domain.arrays import Bools, Image
from tt3d.domain.scoreboard import Row
from tt3d.scoreboard.layouts import Layout
from tt3d.scoreboard.markers import Marker
from tt3d.scoreboard.recogniser import Text
from tt3d.scoreboard.words import Word, cut

_LONGEST_NAME = 30
_LETTER_GAP = 0.4
_SPACE = 1.45
# Accents and descenders stay within this of the capitals; a clock or a cell's edge does not.
_MARGIN = 0.35
# No letter has this much solid ink, as (height, width); a flag or a cell has.
_BLOCKS = ((0.3, 1.3), (0.8, 0.55))
_SLASH_CORRELATION = 0.75
# From one partner's name to the other's, with a flag between them.
_FLAG_ROOM = (1.2, 5.0)
_SHORTEST_PARTNER = 1.3


def name_extents(gray: Image, layout: Layout, marker: Marker | None, row: Row) -> list[Word]:
    """Give the box of a side's name, or one for each of a pair that a flag or a new line divides.

    Numbers and the marker end a name.
    """
    name, middle_y = layout.names[row], layout.columns[-1][row].y
    stops = [w.x for c in layout.columns for w in c if abs(w.y - middle_y) < 0.6 * name.height]
    stops += [marker.x] if marker and marker.row == row else []
    lines, below = [name], middle_y - name.y
    if abs(below) > 0.55 * name.height:
        lines.insert(below > 0, name.moved(0, round(2 * below)))
    lines = [line for line in lines if 0 <= line.top < line.bottom <= len(gray)]
    return [box for line in lines for box in _grow(gray, line, stops)]


def _grow(gray: Image, word: Word, stops: list[float]) -> list[Word]:
    unit, margin = word.height, round(_MARGIN * word.height)
    left, top = max(word.left - _LONGEST_NAME * unit, 0), max(word.top - margin, 0)
    band = cut(gray, left, top, word.right + _LONGEST_NAME * unit, word.bottom + margin)
    relief = (band.astype(np.float32) - word.ground) * (1 if word.is_light else -1)
    rows, own = (
        np.s_[word.top - top : word.bottom - top],
        np.s_[word.left - left : word.right - left],
    )
    ink = relief > 0.42 * np.percentile(relief[rows, own], 98)
    is_block = np.zeros(ink.shape[1], bool)
    for size in _BLOCKS:
        kernel = np.ones([max(round(side * unit), 3) for side in size], np.uint8)
        is_block |= cv2.erode(ink.view(np.uint8), kernel, borderValue=(0,)).any(axis=0)
    is_block |= ink.all(axis=0)
    is_block[own] = False
    columns = [round(x) - left for x in stops if 0 <= round(x) - left < len(is_block)]
    is_block[columns] = True

    edges = np.flatnonzero(np.diff(ink[rows].any(axis=0) | is_block, prepend=False, append=False))
    runs = [(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]
    inside = [(a, b) for a, b in runs if b > own.start and a < own.stop]
    # The last glyph of the word may be the marker.
    inside = [run for run in inside if not is_block[slice(*run)].any()] or [(own.start, own.stop)]
    start, stop = min(inside[0][0], own.start), inside[-1][1]
    if own.stop - stop > 1.5 * unit:
        stop = own.stop
    line = _Line(ink, is_block, runs, rows)
    spans = [line.grown(start, stop)]
    for way in (1, -1):
        partner = line.beyond_a_flag(*spans[0], way) if len(spans) == 1 else None
        ends = (*spans[0], *(partner or ()))
        if partner and not any(min(ends) < x < max(ends) for x in columns):
            spans = sorted([spans[0], partner])
    return [line.box(*span, word).moved(left, top) for span in spans]


@dataclass(frozen=True)
class _Line:
    """The ink of one line of writing, in a band that is a little higher than its `rows`."""

    ink: Bools
    is_block: Bools
    """For each column, whether it belongs to a flag, a cell or a number."""
    runs: list[tuple[int, int]]
    """Of columns with ink or a block."""
    rows: slice

    @property
    def _unit(self) -> int:
        return self.rows.stop - self.rows.start

    def grown(self, start: int, stop: int) -> tuple[int, int]:
        """Widen these columns by all the letters and spaces on either side."""
        for a, b in (run for run in self.runs if run[0] >= stop):
            if not self._belongs(a, b, a - stop):
                break
            stop = b
        for a, b in [run for run in self.runs if run[1] <= start][::-1]:
            if not self._belongs(a, b, start - b):
                break
            start = a
        return start, stop

    def beyond_a_flag(self, start: int, stop: int, way: int) -> tuple[int, int] | None:
        """Find more writing past a flag, to the right if `way` is 1, or else to the left."""
        beside = [run for run in self.runs if (run[0] >= stop if way > 0 else run[1] <= start)]
        for a, b in beside[::way]:
            away = (a - stop if way > 0 else start - b) / self._unit
            if away > _FLAG_ROOM[1]:
                break
            if away > _FLAG_ROOM[0] and self._belongs(a, b, self._unit):
                first, last = self.grown(a, b)
                gap = (first - stop if way > 0 else start - last) / self._unit
                if last - first > _SHORTEST_PARTNER * self._unit and gap > _FLAG_ROOM[0]:
                    return first, last
        return None

    def box(self, start: int, stop: int, like: Word) -> Word:
        """Give the box of these columns in the band, with their accents and descenders."""
        ink, rows = self.ink[:, start:stop], self.rows
        has_ink = ink.any(axis=1) & (ink.mean(axis=1) < 0.8)
        above = int(np.cumprod(has_ink[: rows.start][::-1]).sum())
        below = int(np.cumprod(has_ink[rows.stop :]).sum())
        return replace(
            like, left=start, right=stop, top=rows.start - above, bottom=rows.stop + below
        )

    def _belongs(self, start: int, stop: int, gap_px: int) -> bool:
        """Whether a run of inked columns, that far from the name, is more of it."""
        if self.is_block[start:stop].any():
            return False
        ink, rows, gap = self.ink[:, start:stop], self.rows, gap_px / self._unit
        inked = np.flatnonzero(ink.any(axis=1))
        over, under = (rows.start - inked[0]) / self._unit, (inked[-1] + 1 - rows.stop) / self._unit
        if gap <= _SPACE and _is_slash(ink):
            return True
        if min(over, under) > 0.2:
            return False
        # After a space comes a letter or a full stop, which stands on the line or near it.
        return gap <= _LETTER_GAP or (gap <= _SPACE and over <= 0.12 and under > -0.3)


def _is_slash(ink: Bools) -> bool:
    """Whether it is one thin stroke that rises to the right. It may be taller than the letters."""
    y, x = np.nonzero(ink)
    is_narrow = 2 < ink.shape[1] < 0.7 * np.ptp(y)
    return bool(is_narrow and x.std() and np.corrcoef(x, y)[0, 1] < -_SLASH_CORRELATION)


# The recogniser gives other scripts as the Latin letters that look most like them, less surely.
_LEAST_MEAN = 0.9
_LEAST_EACH = 0.45
_LONGEST = 60
_COUNTRIES = frozenset(
    """ALG ARG ARM AUS AUT AZE BEL BIH BLR BRA BRN BUL CAN CHI CHN CMR COL CRO CUB CYP CZE DEN DOM
    ECU EGY ENG ESA ESP EST FIJ FIN FRA GBR GEO GER GRE GUA HKG HUN INA IND IRI IRL IRQ ISL ISR ITA
    JOR JPN KAZ KOR KOS KSA KUW LAT LBN LTU LUX MAC MAD MAR MAS MDA MEX MGL MKD MLT MNE MON NED NEP
    NGR NOR NZL PAK PAR PER PHI POL POR PRK PUR QAT ROU RSA RUS SCO SEN SGP SIN SLO SRB SRI SUI SVK
    SWE THA TPE TUN TUR UAE UKR URU USA UZB VEN VIE WAL""".split()  # noqa: SIM905
)
# A country or a seeding.
_IN_BRACKETS = re.compile(r"[(\[]\s*(?:[A-Z]{3}|\d+|Q|WC)\s*[)\]]?")
_LATIN, _CJK = re.compile("[A-Za-z]"), re.compile("[\u3040-\u9fff]")
_NOT_IN_A_NAME = re.compile(r"[^\w .'’/&·・-]|[\d_]")  # noqa: RUF001


def clean_names(first: Text, second: Text) -> tuple[str | None, str | None]:
    """Give both names, with None for one that was not read surely, and for two that are equal."""
    parts = [_clean(text).split() for text in (first, second)]
    # Some names are also codes, such as CHI and CAN, but hardly on both sides at once.
    for place in (0, -1):
        if all(len(words) > 1 and words[place] in _COUNTRIES for words in parts):
            for words in parts:
                del words[place]
    one, other = (" ".join(words).strip(" /") or None for words in parts)
    return (None, None) if one == other else (one, other)


def _without_icons(text: Text) -> list[tuple[str, float]]:
    """A flag or a marker is read as a Chinese character, or unsurely as a letter on its own."""
    kept = list(zip(text.text, text.chances, strict=True))
    if len(_LATIN.findall(text.text)) > len(_CJK.findall(text.text)):
        kept = [(character, chance) for character, chance in kept if not _CJK.match(character)]
    if len(kept) > 3 and kept[1][0] == " " and kept[0][1] < _LEAST_MEAN:
        return kept[2:]
    return kept


def _clean(text: Text) -> str:
    kept = _without_icons(text)
    chances = [chance for character, chance in kept if character.isalpha()]
    if not chances or fmean(chances) < _LEAST_MEAN or min(chances) < _LEAST_EACH:
        return ""
    name = unicodedata.normalize("NFKC", "".join(character for character, _ in kept))
    name = _IN_BRACKETS.sub(" ", name)
    name = _NOT_IN_A_NAME.sub(" ", name).replace("/", " / ").lstrip(" .'/&·-").rstrip(" /&·-")
    return name if sum(map(str.isalpha, name)) >= 2 and len(name) <= _LONGEST else ""
