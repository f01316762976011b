"""From the text beside the numbers to the names of both sides."""

import re
import unicodedata

from tt3d.scoreboard.recogniser import Text

# The recogniser gives other scripts as the Latin letters that look most like them, less surely.
_LEAST_MEAN = 0.93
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


def _clean(text: Text) -> str:
    if text.mean < _LEAST_MEAN or text.least < _LEAST_EACH:
        return ""
    name = _IN_BRACKETS.sub(" ", unicodedata.normalize("NFKC", text.text))
    name = _NOT_IN_A_NAME.sub(" ", name).replace("/", " / ").lstrip(" .'/&·-").rstrip(" /&·-")
    return name if sum(map(str.isalpha, name)) >= 2 and len(name) <= _LONGEST else ""
