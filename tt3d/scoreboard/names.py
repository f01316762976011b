"""From the text beside the numbers to the whole names of both sides.

It goes by the ink alone, so that it also holds for initials, wide spaces and Chinese characters.
Distances are in heights of the writing.
"""

import re
import unicodedata
from dataclasses import replace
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


def name_extents(gray: Image, layout: Layout, marker: Marker | None, row: Row) -> list[Word]:
    """The box of a side's name, or of both lines of a pair's. Numbers and the marker end it."""
    name, middle_y = layout.names[row], layout.columns[-1][row].y
    stops = [w.x for c in layout.columns for w in c if abs(w.y - middle_y) < 0.6 * name.height]
    stops += [marker.x] if marker and marker.row == row else []
    lines, below = [name], middle_y - name.y
    if abs(below) > 0.55 * name.height:
        lines.insert(below > 0, name.moved(0, round(2 * below)))
    return [_grow(gray, line, stops) for line in lines if 0 <= line.top < line.bottom <= len(gray)]


def _grow(gray: Image, word: Word, stops: list[float]) -> Word:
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
    is_block[[round(x) - left for x in stops if 0 <= round(x) - left < len(is_block)]] = True

    edges = np.flatnonzero(np.diff(ink[rows].any(axis=0) | is_block, prepend=False, append=False))
    runs = [(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]
    inside = [(a, b) for a, b in runs if b > own.start and a < own.stop]
    # The last glyph of the word may be the marker.
    inside = [run for run in inside if not is_block[slice(*run)].any()] or [(own.start, own.stop)]
    start, stop = min(inside[0][0], own.start), inside[-1][1]
    if own.stop - stop > 1.5 * unit:
        stop = own.stop
    for a, b in (run for run in runs if run[0] >= stop):
        if is_block[a:b].any() or not _belongs(ink[:, a:b], rows, (a - stop) / unit):
            break
        stop = b
    for a, b in [run for run in runs if run[1] <= start][::-1]:
        if is_block[a:b].any() or not _belongs(ink[:, a:b], rows, (start - b) / unit):
            break
        start = a
    has_ink = ink[:, start:stop].any(axis=1) & (ink[:, start:stop].mean(axis=1) < 0.8)
    above = np.cumprod(has_ink[: rows.start][::-1]).sum()
    below = np.cumprod(has_ink[rows.stop :]).sum()
    return replace(
        word,
        left=left + start,
        right=left + stop,
        top=word.top - int(above),
        bottom=word.bottom + int(below),
    )


def _belongs(ink: Bools, rows: slice, gap: float) -> bool:
    """Whether a run of inked columns, that far from the name, is more of it."""
    inked, height = np.flatnonzero(ink.any(axis=1)), rows.stop - rows.start
    over, under = (rows.start - inked[0]) / height, (inked[-1] + 1 - rows.stop) / height
    if min(over, under) > 0.2:
        return False
    # After a space comes a letter or a full stop, which stands on the line or near it.
    return gap <= _LETTER_GAP or (gap <= _SPACE and over <= 0.12 and under > -0.3)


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
    """None for a name that was not read surely, and for both if they are the same."""
    parts = [_clean(text).split() for text in (first, second)]
    # Some names are also codes, such as CHI and CAN, but hardly on both sides at once.
    for place in (0, -1):
        if all(len(words) > 1 and words[place] in _COUNTRIES for words in parts):
            for words in parts:
                del words[place]
    one, other = (" ".join(words) or None for words in parts)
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
