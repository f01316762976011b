"""Scores the strokes' cards on simulated players: with a planted fault, and with none.

    python -m benchmarks.accuracy.faults

A player has 40 backhand loops, of which a third miss, and two other strokes. The time from the
bounce scatters by 60 ms, and then by 100. In the league matches the loops from one end scatter by
55 to 115 ms, over both hands and every kind of ball that came.
"""

import argparse

import numpy as np
import pandas as pd

from tt3d.insights.stroke_cards import make_cards

FAULT_S, SCATTER_S, WIDE_SCATTER_S, MISSED_SHARE = 0.08, 0.06, 0.1, 1 / 3
STROKES = {"loop": 40, "push": 30, "block": 20}


def simulate_plays(seed: int, fault_s: float, scatter_s: float = SCATTER_S) -> pd.DataFrame:
    """Two matches of one player. The missed loops are taken `fault_s` later, and so lower."""
    rng, kinds = np.random.default_rng(seed), np.repeat(list(STROKES), list(STROKES.values()))
    is_missed = rng.random(len(kinds)) < MISSED_SHARE
    late_s = rng.normal(0, scatter_s, len(kinds)) + fault_s * (is_missed & (kinds == "loop"))
    plays = {
        "match_id": rng.integers(2, size=len(kinds)),
        "kind": kinds,
        "hand": "backhand",
        "facing": "backspin",
        "result": np.where(is_missed, "net", "in"),
        "since_bounce_s": 0.3 + late_s,
        "contact_height_m": 0.2 - 0.6 * late_s + rng.normal(0, 0.05, len(kinds)),
        "contact_behind_m": 0.3 + 2.5 * late_s + rng.normal(0, 0.25, len(kinds)),
    }
    return pd.DataFrame(plays)


def share_named(players: int, scatter_s: float = SCATTER_S) -> float:
    """The share of players whose planted fault is named, on the right card and the right way."""
    named = 0
    for seed in range(players):
        cards = make_cards(simulate_plays(seed, FAULT_S, scatter_s))
        loops = (card for card in cards if card.where["kind"] == "loop")
        named += next(loops).differences.get("since_bounce_s", 0) > 0
    return named / players


def share_with_a_false_finding(players: int) -> float:
    """The share of players who get any finding once their outcomes are shuffled."""
    found = []
    for seed in range(players):
        plays = simulate_plays(seed, FAULT_S)
        shuffled = np.random.default_rng([seed, 1]).permutation(plays.result.to_numpy())
        found.append(any(card.differences for card in make_cards(plays.assign(result=shuffled))))
    return float(np.mean(found))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", help="not needed: all material is simulated")
    parser.add_argument("--players", type=int, default=2000)
    players = parser.parse_args().players
    for scatter_s in (SCATTER_S, WIDE_SCATTER_S):
        named = share_named(players, scatter_s)
        print(f"Scatter of {1000 * scatter_s:.0f} ms: the fault is named for {named:.1%}")
    print(f"Shuffled outcomes give a finding for {share_with_a_false_finding(players):.1%}")


if __name__ == "__main__":
    main()
