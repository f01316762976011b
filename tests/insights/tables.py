"""Tables of plays with known habits."""

import pandas as pd

from tt3d.insights.plays import SOURCE_COLUMNS, tabulate


def rally(length="short", receive="push", third="loop", won=True, match="m", lane="left"):
    """A serves with backspin, B receives, and A plays the third ball."""
    return match, won, length, ("serve", receive, third), lane


def plays_of(rallies):
    rows = [
        {
            "match_id": match,
            "rally": number,
            "seen_order": place + 1,
            "turn": ("serve", "receive", "third")[place],
            "side": "AB"[place % 2],
            "player": "AB"[place % 2],
            "opponent": "BA"[place % 2],
            "is_let": False,
            "kind_name": kind,
            "incoming_name": kinds[place - 1] if place else None,
            "opening_serve_length": length or "unclear",
            "opening_serve_spin": "backspin",
            "opening_receive": kinds[1] or "unclear",
            "opening_third": kinds[2] or "unclear",
            "zone_depth": "long",
            "zone_across": lane,
            "won": won == (place != 1),
        }
        for number, (match, won, length, kinds, lane) in enumerate(rallies)
        for place, kind in enumerate(kinds)
    ]
    return tabulate(pd.DataFrame(rows, columns=[*SOURCE_COLUMNS, "player", "opponent"]))
