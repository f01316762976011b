"""From the text beside the numbers to the names of both sides."""

import re
import unicodedata
from statistics import fmean

from tt3d.scoreboard.recogniser import Text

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
