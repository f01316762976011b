"""The small model that sorts strokes into four families. Its card is assets/kinds.md."""

import json
from collections.abc import Mapping
from functools import cache
from typing import TypeAlias

import numpy as np
from scipy.special import softmax

from tt3d.domain.rally import StrokeKind
from tt3d.resources import ASSETS

FAMILIES: tuple[StrokeKind, ...] = ("push", "block", "flick", "loop")
WEIGHTS_FILE = ASSETS / "kinds.json"
CONSTANT = "constant"
# A family that is less likely than all the others together is not named.
_LEAST_CHANCE = 0.5

Weights: TypeAlias = list[dict[str, list[float]]]
"""Tables, the fullest first, each with a weight for every family by cue."""


@cache
def shipped_weights() -> Weights:
    """Those that come with the package."""
    return list(json.loads(WEIGHTS_FILE.read_text(encoding="utf-8")))


def family_of(cues: Mapping[str, float], weights: Weights) -> StrokeKind | None:
    """By multinomial logistic regression, with the first table whose cues are all known."""
    values = {**cues, CONSTANT: 1.0}
    for table in weights:
        if table.keys() <= values.keys():
            chances = softmax(np.array([values[cue] for cue in table]) @ list(table.values()))
            return FAMILIES[chances.argmax()] if chances.max() >= _LEAST_CHANCE else None
    return None
