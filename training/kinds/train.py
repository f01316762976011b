"""Make assets/kinds.json: `python -m training.kinds.train DATA_DIR`."""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from training.kinds.league import LeagueRally, lift_league
from tt3d.domain.arrays import Floats
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.trajectory.strokes.kinds import (
    ALL_CUES,
    CONSTANT,
    FAMILIES,
    OWN_CUES,
    WEIGHTS_FILE,
    Weights,
    read_cues,
)

# Each stroke weighs its family's share to this power, since blocks and flicks are few.
_BALANCE = -0.25
_FAMILY_OF = {"chop": "push", "smash": "loop"}
# Ridge penalties on the weights of standardised cues, and on the constants.
_PENALTY, _CONSTANT_PENALTY = 1.0, 0.01


def fit_weights(rallies: Sequence[LeagueRally]) -> Weights:
    """A table for strokes whose incoming ball is known, and one for the rest."""
    examples = [
        (read_cues(rally.strokes[k], rally.strokes[k - 1] if k else None, TABLE_TENNIS), kind)
        for rally in rallies
        for kind, k in ((_FAMILY_OF.get(label, label), k) for label, k in rally.labels)
        if k is not None and kind in FAMILIES
    ]
    tables = []
    for names in (ALL_CUES, OWN_CUES):
        known = [(cues, kind) for cues, kind in examples if cues.keys() >= set(names)]
        values = np.array([[cues[name] for name in names] for cues, _ in known])
        is_family = np.array([[kind == family for family in FAMILIES] for _, kind in known], float)
        rows = [[float(f"{x:.4g}") for x in row] for row in _regress(values, is_family)]
        tables.append(dict(zip([*names, CONSTANT], rows, strict=True)))
    return tables


def _regress(values: Floats, is_family: Floats) -> Floats:
    """(cues + 1, families), in the cues' own units, from (n, cues) and (n, families)."""
    mean, sd = values.mean(axis=0), values.std(axis=0)
    inputs = np.column_stack([(values - mean) / sd, np.ones(len(values))])
    shares = is_family @ is_family.mean(axis=0)[:, None] ** _BALANCE
    shares /= shares.mean()
    penalties = np.append(np.full(len(mean), _PENALTY), _CONSTANT_PENALTY)[:, None]

    def cost_and_gradient(flat: Floats) -> tuple[float, Floats]:
        weights = flat.reshape(len(penalties), -1)
        logs = log_softmax(inputs @ weights, axis=1)
        cost = np.sum(penalties * weights**2) / 2 - np.sum(shares * is_family * logs)
        return cost, (
            inputs.T @ (shares * (np.exp(logs) - is_family)) + penalties * weights
        ).ravel()

    start = np.zeros(len(penalties) * len(FAMILIES))
    weights = minimize(cost_and_gradient, start, jac=True).x.reshape(len(penalties), -1)
    slopes = weights[:-1] / sd[:, None]
    return np.vstack([slopes, weights[-1] - mean @ slopes])


def write_weights(weights: Weights) -> None:
    """A cue to a line, so that the file can be read."""
    tables = [
        ",\n".join(f'  "{cue}": {json.dumps(row)}' for cue, row in table.items())
        for table in weights
    ]
    WEIGHTS_FILE.write_text("[{\n" + "\n}, {\n".join(tables) + "\n}]\n", encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    write_weights(fit_weights(lift_league(parser.parse_args().data)))


if __name__ == "__main__":
    main()
