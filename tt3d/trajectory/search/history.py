"""The events behind every belief of a search, and the hypotheses that they make."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.rally import End
from tt3d.trajectory.hypothesis import Event, Hypothesis, Kind, Phase
from tt3d.trajectory.search.beliefs import Beliefs, Step


@dataclass(slots=True)
class _Node:
    parent: int
    kind: Kind
    """NOTHING where a hypothesis stops."""
    phase: Phase
    end: float
    t_s: float
    step_s: float
    before: Floats
    """(9,), the ball at `t_s` had this event not happened."""
    score: float


class History:
    """A tree of events whose root, node 0, is the start of the track."""

    def __init__(self) -> None:
        self._nodes = [_Node(0, Kind.NOTHING, Phase.LOOSE, 1, 0.0, 0.0, np.empty(0), 0.0)]

    def record(self, beliefs: Beliefs, step: Step) -> None:
        """Enter the events of this step."""
        rows = beliefs.kind.nonzero()[0]
        if len(rows) == 0:
            return
        new = beliefs[rows]
        beliefs.node[rows] = len(self._nodes) + np.arange(len(rows))
        beliefs.kind[:] = Kind.NOTHING
        notes = np.array([new.node, new.kind, new.phase, new.end], dtype=int).T.tolist()
        self._nodes += [
            _Node(node, kind, phase, end, step.t_s, step.length_s, before, score)
            for (node, kind, phase, end), before, score in zip(
                notes, new.before.copy(), new.score.tolist(), strict=True
            )
        ]

    def stop(self, beliefs: Beliefs, row: int, t_s: float) -> int:
        """End one belief's hypothesis, and give the node from which later hypotheses can start."""
        parent, phase = int(beliefs.node[row]), Phase(int(beliefs.phase[row]))
        state, score = beliefs.mean[row].copy(), float(beliefs.score[row])
        self._nodes.append(_Node(parent, Kind.NOTHING, phase, 1, t_s, 0.0, state, score))
        return len(self._nodes) - 1

    def hypotheses(self, node: int) -> list[Hypothesis]:
        """The hypotheses on the way from the root to a node, in order."""
        path = [self._nodes[node]]
        while node:
            node = path[-1].parent
            path.append(self._nodes[node])
        hypotheses: list[Hypothesis] = []
        events: list[Event] = []
        opening = 0.0
        for this, following in pairwise(reversed(path)):
            if this.kind == Kind.NOTHING or this.phase == Phase.LOOSE:
                opening = this.score
                continue
            t_s = this.t_s - this.step_s / 2
            end: End = 1 if this.end > 0 else -1
            events.append(Event(Kind(this.kind), t_s, end, following.before, following.t_s))
            if following.kind == Kind.NOTHING or following.phase == Phase.LOOSE:
                # A ball that becomes loose has bounced where it may not, or was knocked away.
                phase = following.phase if following.kind == Kind.NOTHING else Phase.SPENT
                stop_s = following.t_s - following.step_s
                hypotheses.append(
                    Hypothesis(tuple(events), stop_s, Phase(phase), following.score - opening)
                )
                events = []
        return hypotheses
