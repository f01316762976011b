"""From the track of one stroke or one rally to the ball in 3D."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.camera import CameraTrack
from tt3d.domain.options import Method
from tt3d.domain.sport import Sport
from tt3d.domain.track import BallTrack
from tt3d.physics.flight import POSITION
from tt3d.physics.profiles import Profile, profile_of
from tt3d.trajectory.fit.costs import Picture
from tt3d.trajectory.fit.solver import Fit, fit_hypothesis
from tt3d.trajectory.hypothesis import EventType, Hypothesis
from tt3d.trajectory.lifted import CONTACT_S, Lifted
from tt3d.trajectory.observations import Noise, Observations, noise_of_track
from tt3d.trajectory.paper.reconstruction import lift_as_paper
from tt3d.trajectory.search.beam import Setting, find_hypotheses
from tt3d.trajectory.strokes.measuring import join_strokes

# A cord has to explain the observations better by this much, in log likelihood.
_WORTH = 10.0
# A rally's cords are rare, and each check fits it again.
_MOST_CHECKS = 3

_LOG = logging.getLogger(__name__)

# Fewer observations than this would be answered by the priors alone.
FEWEST_OBSERVATIONS = 4
# No ball in play stays unseen for this long, so the parts on either side are lifted apart.
_PAUSE_S = 5.0
# The caller says that the track is play, so each observation that is left out has a price. The
# chances are assumed: such a track nearly always opens in its first step.
ALL_PLAY = Setting(
    openings={EventType.TOSS: 1e-5, EventType.SERVE: 1e-5, EventType.HIT: 1e-5},
    first_openings={
        EventType.TOSS: 0.05,
        EventType.SERVE: 0.3,
        EventType.FLYING: 0.6,
        EventType.LANDED: 0.05,
    },
    idle_per_observation=-3.0,
    cut_short=0.1,
    width=40,
    depth=8.5,
    branching_depth=5.5,
)


def drop_needless_cords(fit: Fit, observations: Observations, profile: Profile) -> Fit:
    """Fits again without the net cords that the picture does not confirm.

    To the search a cord is a free change of velocity, which also mends a wrong guess at depth. A
    false one on a serve would turn a point into a let.
    """
    cords = np.flatnonzero([event.kind == EventType.CORD for event in fit.hypothesis.events])
    for k in cords[:_MOST_CHECKS][::-1]:
        events = fit.hypothesis.events
        flown_on = replace(events[k - 1], state=events[k].state, state_s=events[k].state_s)
        hypothesis = replace(fit.hypothesis, events=(*events[: k - 1], flown_on, *events[k + 1 :]))
        rival = fit_hypothesis(hypothesis, observations, fit.noise, profile)
        picture = Picture(
            observations.between(events[0].t_s, hypothesis.stop_s), fit.noise, fit.arcs
        )
        if picture.cost(rival.arcs) < picture.cost(fit.arcs) + _WORTH:
            fit = rival
    return fit


def fit_hypotheses(
    hypotheses: Iterable[Hypothesis], observations: Observations, noise: Noise, profile: Profile
) -> list[Fit]:
    """Fits each hypothesis that has enough observations and a solution."""
    fits = []
    for hypothesis in hypotheses:
        if (
            len(observations.between(hypothesis.events[0].t_s, hypothesis.stop_s))
            < FEWEST_OBSERVATIONS
        ):
            continue
        try:
            with np.errstate(invalid="raise", over="raise"):
                fit = fit_hypothesis(hypothesis, observations, noise, profile)
                fits.append(drop_needless_cords(fit, observations, profile))
        except (np.linalg.LinAlgError, FloatingPointError):
            _LOG.warning("No flight fits the ball from %.1f s on.", hypothesis.events[0].t_s)
    return fits


def trace(fits: list[Fit], t_s: Floats, sport: Sport, strokes_only: bool) -> Lifted:
    """Gives the ball at each time (n,) that one of the fits covers, and the fits' strokes."""
    lifted = Lifted.unknown(len(t_s))
    for fit in fits:
        arcs, first = fit.arcs, fit.hypothesis.events[0]
        skips_first = first.kind in (EventType.TOSS, EventType.LANDED) and strokes_only
        start_s = arcs.start_s[1] if skips_first else first.t_s
        rows = np.flatnonzero((t_s >= start_s) & (t_s <= fit.stop_s))
        flights = arcs.flights_at(t_s[rows] + CONTACT_S)
        lifted.ball_m[rows] = arcs.motion(t_s[rows])[:, POSITION]
        lifted.ball_sd_m[rows] = fit.position_sd_m(t_s[rows])
        lifted.spin_rad_s[rows] = fit.spins_rad_s[flights]
        lifted.spin_sd_rad_s[rows] = np.sqrt(np.einsum("kii->ki", fit.spin_covariances()))[flights]
    return replace(lifted, strokes=join_strokes(fits, sport))


def lift(
    track: BallTrack,
    cameras: CameraTrack,
    sport: Sport,
    method: Method = "rally",
    profile: Profile | None = None,
) -> Lifted:
    """Finds the ball in 3D at each row of a track that shows one stroke or one rally.

    `profile` replaces the sport's own coefficients and priors, to score on players left out.
    """
    seen = np.flatnonzero(track.seen)
    pauses = np.flatnonzero(np.diff(track.t_s[seen]) > _PAUSE_S)
    bounds = [0, *np.column_stack([seen[pauses] + 1, seen[pauses + 1]]).ravel(), len(track)]
    profile = profile or profile_of(sport)
    return Lifted.joined(
        [_lift_piece(track[a:b], cameras, profile, method) for a, b in pairwise(bounds)]
    )


def _lift_piece(track: BallTrack, cameras: CameraTrack, profile: Profile, method: Method) -> Lifted:
    observations = Observations.of(track, cameras)
    if len(observations) < FEWEST_OBSERVATIONS:
        return Lifted.unknown(len(track))
    if method == "paper":
        return lift_as_paper(track, cameras, profile.sport)
    noise, span_s = noise_of_track(observations), (observations.t_s[0], observations.t_s[-1])
    hypotheses = find_hypotheses(observations, cameras, span_s, noise, profile, ALL_PLAY)
    fits = fit_hypotheses(hypotheses, observations, noise, profile)
    return trace(fits, track.t_s, profile.sport, strokes_only=False)
