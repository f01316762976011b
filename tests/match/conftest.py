import numpy as np
import pytest

from benchmarks.simulation.scripts import CLEAR
from tt3d.domain.camera import CameraTrack
from tt3d.domain.rally import PlayerMotion, Rally, Score, Stroke

RED, BLUE = (45.0, 60.0, 40.0, 15.0, 0.0, 0.0), (35.0, 20.0, -55.0, 15.0, 0.0, 0.0)
NO_FRAMES = np.empty((0, 3))


def _outline(strokes, start_s=0.0, **fields):
    cameras = CameraTrack(np.empty(0), NO_FRAMES, NO_FRAMES, np.empty(0), 1280, 720)
    return Rally(
        start_s, start_s + 4, tuple(strokes), np.empty(0), NO_FRAMES, NO_FRAMES, cameras, **fields
    )


@pytest.fixture
def rally_of():
    """A rally served from `end` whose strokes have these outcomes."""

    def build(*outcomes, end=-1, touched_net=False, has_serve=True):
        return _outline(
            Stroke(
                float(n),
                end * (-1) ** n,
                (),
                outcome,
                has_serve and n == 0,
                touched_net=touched_net and n == 0,
            )
            for n, outcome in enumerate(outcomes)
        )

    return build


@pytest.fixture
def played():
    """True rallies from each game's string of winners, scored apart from the code under test."""

    def build(*games, kits=(RED, BLUE), partners=1, change_at=None, break_s=60.0):
        rng, rallies, won, a_end, clock_s = np.random.default_rng(0), [], [0, 0], -1, 0.0
        for number, game in enumerate(games):
            for n, winner in enumerate(game):
                a_end *= -1 if (number, n) == change_at else 1
                a_serves = (number + (n // 2 if n < 20 else n)) % 2 == 0
                end = a_end if a_serves else -a_end
                players = [
                    PlayerMotion(
                        "?", at, NO_FRAMES, slot, appearance=tuple(kit + rng.normal(0, 4, 6))
                    )
                    for at, kit in zip((a_end, -a_end), kits, strict=False)
                    for slot in range(partners)
                ]
                rally = _outline(
                    [
                        Stroke(clock_s, end, (), "in", True),
                        Stroke(clock_s + 1, -end, (), "in"),
                        Stroke(
                            clock_s + 2, end, (), "in" if (winner == "A") == a_serves else "out"
                        ),
                    ],
                    clock_s,
                    players=tuple(players),
                    evidence=CLEAR,
                    winner="server" if (winner == "A") == a_serves else "receiver",
                    score=Score(tuple(won), (game[:n].count("A"), game[:n].count("B"))),
                )
                rallies.append(rally.with_a_at(a_end))
                clock_s += 16
            won[game[-1] == "B"] += 1
            a_end, clock_s = -a_end, clock_s + break_s
        return rallies

    return build
