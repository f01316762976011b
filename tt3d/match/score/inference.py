"""The forward-backward algorithm, over only those states that remain possible (a beam search)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tt3d.domain.arrays import Floats, Ints

# A transition this much weaker than the strongest is dropped. Later evidence would have to overturn
# about four sure observations to bring it back.
_BEAM = 1e-8


class Transitions(NamedTuple):
    """Ways from the present states to the next ones. Each array has an entry for each way."""

    origins: Ints
    """Places among the present states."""
    targets: Ints
    weights: Floats
    labels: Ints
    """What happened on the way, such as who won the point."""


@dataclass(frozen=True, eq=False)
class Posterior:
    """What all the evidence says of one step. Each array has an entry for each transition."""

    states: Ints
    """Before the step."""
    labels: Ints
    chances: Floats
    chosen: int
    """The place of the transition on the likely path."""


@dataclass(frozen=True, eq=False)
class _Layer:
    states: Ints
    origins: Ints
    targets: Ints
    """Places among the next layer's states."""
    labels: Ints
    shares: Floats
    """Of all that reaches the target."""


class Lattice:
    """The paths through the states so far. `size` is above the number of every state."""

    def __init__(self, states: Ints, weights: Floats, size: int) -> None:
        self.states = states
        self.log_evidence = 0.0
        """The logarithm of the weight of all the paths together."""
        self._chances = weights
        self._layers: list[_Layer] = []
        self._slots = np.empty(size, np.int32)

    def advance(self, transitions: Transitions) -> int:
        """Take one step, and return its place among the posteriors."""
        flows = transitions.weights * self._chances[transitions.origins]
        kept = np.flatnonzero(flows > _BEAM * flows.max())
        flows, targets, places = flows[kept], transitions.targets[kept], np.arange(len(kept))
        # Equal targets get one place, in linear time: the last to write to a slot owns it.
        self._slots[targets] = places
        states = targets[self._slots[targets] == places]
        self._slots[states] = places[: len(states)]
        merged = self._slots[targets]
        chances = np.bincount(merged, flows)
        origins, labels = transitions.origins[kept].astype(np.int32), transitions.labels[kept]
        shares = flows / chances[merged]
        self._layers.append(_Layer(self.states, origins, merged, labels.astype(np.int8), shares))
        total = chances.sum()
        self.states, self._chances = states, chances / total
        self.log_evidence += float(np.log(total))
        return len(self._layers) - 1

    def posteriors(self) -> Sequence[Posterior]:
        """Weigh each step by the evidence before it and after it.

        The likely path takes, at each step in turn, the most probable way on from where it is. So
        its scores follow from each other, as the most probable score of each rally alone need not.
        """
        chances, weighed = self._chances, []
        for layer in reversed(self._layers):
            weighed.append(layer.shares * chances[layer.targets])
            chances = np.bincount(layer.origins, weighed[-1], len(layer.states)).astype(float)
        place, posteriors = chances.argmax(), []
        for layer, own in zip(self._layers, reversed(weighed), strict=True):
            chosen = int((own * (layer.origins == place)).argmax())
            is_kept = own > _BEAM**0.5 / len(own)
            is_kept[chosen], place = True, layer.targets[chosen]
            states, at = layer.states[layer.origins[is_kept]], int(is_kept[:chosen].sum())
            posteriors.append(Posterior(states, layer.labels[is_kept], own[is_kept], at))
        return posteriors
