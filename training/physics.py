"""Make the files in assets/physics: `python -m training.physics DATA_DIR`."""

import argparse
import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from training.physics_coefficients import (
    aim,
    buoyancy,
    fit_air,
    fit_friction,
    fit_match_restitution,
    fit_racket,
    fit_restitution,
)
from training.physics_data import (
    Flights,
    flights_between,
    read_amateur_states,
    read_events,
    read_launcher_paths,
    towards_plus_y,
)
from training.physics_mixtures import blend, fit_mixture, single
from training.physics_strokes import Style, keep_good, sample_in_flight, simulate_strokes
from tt3d.domain.arrays import Floats
from tt3d.domain.sport import TABLE_TENNIS, TENNIS, Sport
from tt3d.physics.flight import POSITION
from tt3d.physics.models import BallModel, CrisisAir, SmoothAir
from tt3d.physics.profiles import Habits, Mixture, paper_model
from tt3d.resources import ASSETS

Groups = list[tuple[float, Floats]]

# Components for the fit and for the search: of the usual play in each prior, and of a rare style.
_COMPONENTS = {"serve": (10, 2), "hit": (12, 3), "flying": (12, 3), "landed": (3, 2)}
_RARE_COMPONENTS = (2, 1)
# The scatter about the search's simpler ball.
_SEARCH_HABITS = {"disturbance_m_s2": 0.3, "disturbance_per_m": 0.012, "lift_off_m_s": 0.07}
# The measured players stay near the table. These are the strokes that they leave out.
_FAR_FROM_THE_TABLE = [
    Style(0.025, (2.2, 4.5), (-0.4, 0.5), (0.5, 1.3), (6, 12), (40, 120), 25),  # counter-loop
    Style(0.01, (2.2, 4.5), (-0.5, 0.3), (0.4, 1.3), (4.5, 8), (-100, -20), 20),  # chop
    Style(0.01, (2.0, 5.5), (-0.3, 1.0), (0.3, 1.3), (2.0, 4.5), (0, 60), 20),  # lob
    Style(0.015, (0.6, 2.8), (0.35, 1.3), (0.5, 1.3), (11, 22), (0, 60), 20),  # smash
]
_TENNIS_DRIVE = Style(0.63, (10, 15), (0.5, 1.5), (4, 11.5), (15, 32), (10, 55), 8)
_OTHER_TENNIS_STROKES = [
    Style(0.2, (7, 14), (0.3, 1.3), (3, 11), (12, 22), (-50, -10), 8),  # slice
    Style(0.1, (2, 8), (0.4, 2.2), (2, 11), (8, 22), (-25, 5), 6),  # volley
    Style(0.04, (8, 16), (0.3, 1.3), (5, 11.5), (8, 13), (-15, 35), 6),  # lob
    Style(0.03, (3, 10), (2.2, 3.0), (3, 11), (22, 40), (0, 20), 8),  # smash
]
_TENNIS_SERVE = Style(1.0, (11, 12), (2.4, 3.1), (3.5, 6.4), (26, 50), (0, 50), 30)


def _mixture(usual: Groups, rare: Groups, name: str, level: int) -> Mixture:
    """Rare styles get components of their own, which a fit to all the strokes would deny them."""
    parts = [(share, fit_mixture([(1, group)], _RARE_COMPONENTS[level])) for share, group in rare]
    rest = 1 - sum(share for share, _ in rare)
    return blend([(rest, fit_mixture(usual, _COMPONENTS[name][level])), *parts])


def _priors(
    serves: Groups, hits: Groups, rare_hits: Groups, wait_s: float, model: BallModel, level: int
) -> dict[str, Mixture]:
    later = [(share, sample_in_flight(group, wait_s, model)) for share, group in hits + rare_hits]
    flying = [(share, states) for share, (states, _) in later]
    groups: dict[str, tuple[Groups, Groups]] = {
        "serve": (serves, []),
        "hit": (hits, rare_hits),
        "flying": (flying[: len(hits)], flying[len(hits) :]),
        "landed": ([(share, states) for share, (_, states) in later], []),
    }
    return {name: _mixture(*groups[name], name, level) for name in groups}


def _simulated(styles: list[Style], sport: Sport, model: BallModel) -> Groups:
    return [(style.share, simulate_strokes(style, sport, model)) for style in styles]


def _to_json(
    priors: list[dict[str, Mixture]], assumed: dict[str, Mixture], habits: Habits
) -> dict[str, Any]:
    return {"habits": asdict(habits)} | {
        key: {name: mixture.to_json() for name, mixture in (mixtures | assumed).items()}
        for key, mixtures in zip(("priors", "coarse_priors"), priors, strict=True)
    }


def _measured_priors(
    data: Path, flights: Flights, wait_s: float, model: BallModel, level: int
) -> dict[str, Mixture]:
    sport = TABLE_TENNIS
    elite = towards_plus_y(aim(flights.start, flights.next[:, POSITION], flights.duration_s, model))
    serves = [
        (0.75, elite[flights.kinds == "sb"]),
        (0.25, keep_good(read_amateur_states(data, "serves")[::4], 2, sport, model)),
    ]
    hits = [
        (0.75, elite[np.isin(flights.kinds, ["hb", "hn"])]),
        (0.25, keep_good(read_amateur_states(data, "rallies")[::12], 1, sport, model)),
    ]
    rare = _simulated(_FAR_FROM_THE_TABLE, sport, model)
    return _priors(serves, hits, rare, wait_s, model, level)


def _fit_balls(data: Path, flights: Flights) -> tuple[BallModel, BallModel]:
    """For the fit, and a simpler one for the search."""
    model, launcher = paper_model(TABLE_TENNIS), fit_restitution(read_launcher_paths(data))
    model = replace(model, buoyancy=buoyancy(model), restitution=launcher)
    fine = replace(model, air=fit_air(flights, model, CrisisAir))
    simple = replace(model, air=fit_air(flights, model, SmoothAir))
    # Tables differ, and two were measured: the launcher's and that of the matches.
    fine = replace(
        fine, restitution=round((launcher + fit_match_restitution(flights, fine)) / 2, 3)
    )
    return (
        replace(fine, friction=fit_friction(flights, fine)),
        replace(simple, friction=fit_friction(flights, simple)),
    )


def _coefficients(model: BallModel) -> dict[str, Any]:
    ball = {name: getattr(model, name) for name in ("buoyancy", "restitution", "friction")}
    return {"air": vars(model.air), "ball": ball}


def fit_table_tennis(data: Path, without_player: str | None = None) -> dict[str, Any]:
    """The content of table-tennis.json; leave a player out to score on that player's rallies."""
    events = read_events(data)
    flights = flights_between(events[events.player_id != without_player])
    fine, simple = models = _fit_balls(data, flights)
    wait_s = round(float(np.median(flights.duration_s[flights.kinds == "bh"])), 2)
    assumed = {
        "toss": single([0, -1.65, 0.5, 0, 0, 0, 0, 0, 0], [0.6, 0.3, 0.6, 0.6, 0.4, 2.5, 5, 5, 5]),
        "knock": single([0, -1.5, 0.1, 0, 1.5, 1, 0, 0, 0], [1, 1.5, 0.5, 1.2, 3, 2, 50, 50, 50]),
    }
    habits = Habits(wait_s, 0.22, 0.007, 0.12, 0.09, 6.0, 0.02, 12.0, 55.0)
    priors = [_measured_priors(data, flights, wait_s, m, level) for level, m in enumerate(models)]
    return {
        **_coefficients(fine),
        "racket": asdict(fit_racket(flights, fine)),
        "search": _coefficients(simple) | {"habits": _SEARCH_HABITS},
        **_to_json(priors, assumed, habits),
    }


def assume_tennis() -> dict[str, Any]:
    """The content of tennis.json. Nothing in it is measured."""
    model, wait_s = paper_model(TENNIS), 0.5
    serves, hits, others = (
        _simulated(styles, TENNIS, model)
        for styles in ([_TENNIS_SERVE], [_TENNIS_DRIVE], _OTHER_TENNIS_STROKES)
    )
    assumed = {
        "toss": single([0, -11.8, 2.8, 0, 0.3, 0, 0, 0, 0], [2.5, 0.4, 0.8, 0.4, 0.4, 3, 5, 5, 5]),
        "knock": single([0, -8, 0.8, 0, 3, 1, 0, 0, 0], [4, 7, 0.6, 3, 7, 3, 50, 50, 50]),
    }
    habits = Habits(wait_s, 0.3, 0.001, 0.7, 0.4, 25.0, 0.15, 8.0, 40.0)
    priors = [_priors(serves, hits, others, wait_s, model, level) for level in (0, 1)]
    return _to_json(priors, assumed, habits)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    for name, fields in (("table-tennis", fit_table_tennis(data)), ("tennis", assume_tennis())):
        path = ASSETS / "physics" / f"{name}.json"
        path.write_text(json.dumps(fields, separators=(",", ":")) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
