"""A rough score and its gradient, for many flights at once.

Flights are (2 × nodes, flights, slots), in metres: each node's place as x + iy, then each one's
height. The figures only rank guesses, so they take the paper's worst case at the slots' positions,
and spend a budget by a rule of thumb.
"""

from itertools import combinations

import numpy as np

from covert_cli.arrays import TINY, Complexes, Floats, as_complex, as_points, resample
from covert_cli.model import flight
from covert_cli.model.exposure import AtSlots
from covert_cli.model.nodes import Places
from covert_cli.model.objectives import MinRate
from covert_cli.solver.problem.iterate import Iterate
from covert_cli.solver.problem.mission import Mission
from covert_cli.solver.slopes.differences import FORWARD
from covert_cli.solver.slopes.loads import Loads
from covert_cli.solver.slopes.service import Service, soft_worths

# Both minima are softened, and sharpen from the first number to the second as the screening goes
# on. Soft ones see past the nearest kink, and sharp ones end nearer the true optimum.
_WARDEN_SHARPNESS, _USER_SHARPNESS = (5, 25), (10, 70)
_SHARE_SHARPNESS = 6  # under TDMA a slot goes to users in proportion to this power of their rates
_BALANCING_ROUNDS = 5  # of the users' claims on the slots, and of a budget's water level
_PUSH = 4.0  # out of a disc, for each unit of depth, against the worth of a neper of power


class Landscape:
    """One mission, on few slots."""

    def __init__(self, mission: Mission) -> None:
        self.mission, self.network, self.nodes = mission, mission.network, len(mission.paths)
        centres, radii = flight.zones(mission.scenario)
        self.zones = list(zip(as_complex(centres), radii, strict=True))
        self.apart_m = mission.scenario.flight.min_separation_m
        flying = [row for row, craft in enumerate(mission.crafts) if craft.flies]
        self.pairs = list(combinations(flying, 2)) if self.apart_m else []
        self.climbs = 3 in mission.freedom.dimensions
        self.levels_m = np.array([kind.first[0, 2] for kind in mission.paths])[:, None, None]
        self.movable = np.array([kind.ground != "fixed" for kind in mission.paths])
        self.watched, self.served = AtSlots(self.network.watched), AtSlots(self.network.served)

    def flight(self, at: Iterate) -> Complexes:
        """One flight of any length, on these slots."""
        paths = np.array([resample(path, self.mission.slots) for path in at.paths])
        return np.concatenate([as_complex(paths), paths[..., 2]], dtype=complex)[:, None]

    def paths(self, flight: Complexes) -> Floats:
        """The (nodes, slots, 3) paths of one flight."""
        return np.dstack([as_points(flight[: self.nodes]), flight[self.nodes :].real])

    def scores(self, flights: Complexes) -> Floats:
        """Each flight's score."""
        network, places = self.network, self._places(self._kept_out(flights))
        hearing, jamming_w = network.watched, self.mission.powers.peaks_w[network.senders :, None]
        loads = hearing.loads(*hearing.states(places), jamming_w, quick=True)
        power_w = self._power(loads, flights.shape[1:])[0]
        rates = self.mission.rate(*network.sinrs(places, power_w))
        return self._shared(rates.reshape(-1, *flights.shape[1:]), None, 0)[0]

    def survey(self, flights: Complexes, progress: float) -> tuple[Floats, Complexes]:
        """The scores, and the gradient of a softened score that sharpens with `progress`."""
        mission, allowed, senders = self.mission, self._kept_out(flights), self.network.senders
        places, jamming_w = self._places(allowed), mission.powers.peaks_w[senders:, None]
        cases = self.watched.cases(places, jamming_w)
        wardens = Loads(self.watched.hearing, cases, jamming_w, mission.freedom, FORWARD)
        power_w, level_w = self._power(wardens.loads, flights.shape[1:])
        sharpness = np.interp(progress, (0, 1), _WARDEN_SHARPNESS)
        sent_w = power_w[:senders, None]
        limiting = np.exp(sharpness * np.log(sent_w * wardens.loads + TINY))
        limiting /= limiting.sum(axis=1, keepdims=True) + (sent_w / level_w) ** sharpness + TINY

        service = Service(self.served, mission.rate, places, power_w, mission.freedom, FORWARD)
        rates, slopes = (x.reshape(-1, *flights.shape[1:]) for x in (service.rates, service.slope))
        scores, weights = self._shared(rates, slopes, progress)
        slopes = (slopes * weights).reshape(service.slope.shape)
        worth = slopes.sum(axis=1, keepdims=True)  # of each sender's ln P
        gradient = np.zeros_like(flights)
        service.loads.pull(slopes, gradient[: self.nodes], gradient[self.nodes :])
        wardens.pull(-worth * limiting, gradient[: self.nodes], gradient[self.nodes :])
        if allowed is not flights:
            push = _PUSH / mission.unit_m * worth.sum(axis=(0, 1)).mean(axis=1, keepdims=True)
            gradient += push * (allowed - flights)
        return scores, gradient

    def _places(self, flights: Complexes) -> Places:
        heights = flights[self.nodes :].real if self.climbs else self.levels_m
        return Places(flights[: self.nodes], heights)

    def _power(self, loads: Floats, shape: tuple[int, ...]) -> tuple[Floats, Floats | float]:
        """The powers, and the level that cuts a sender's: the peak, or what spends a budget."""
        powers, senders = self.mission.powers, self.network.senders
        peak_w = self.network.horizon.peak_w
        power_w = np.empty((len(powers.peaks_w), *shape))
        power_w[senders:] = powers.peaks_w[senders:, None]
        power_w[:senders] = self.network.horizon.even_w(loads)
        if (budget_w := powers.budgets_w.get(0)) is None:
            return power_w, peak_w
        cap_w, level = power_w[0], np.full((shape[0], 1), budget_w)
        for _ in range(_BALANCING_ROUNDS):
            left = budget_w - np.minimum(cap_w, level).mean(axis=1, keepdims=True)
            level += left / np.maximum((cap_w > level).mean(axis=1, keepdims=True), 0.05)
        level = np.minimum(level, peak_w)
        power_w[0] = np.minimum(cap_w, level)
        return power_w, level

    def _shared(
        self, rates: Floats, slopes: Floats | None, progress: float
    ) -> tuple[Floats, Floats]:
        """The scores, and what each user's rate in each slot adds to them."""
        objective, slots = self.mission.objective, rates.shape[2]
        if self.mission.access.in_turns:
            return _in_turns(objective, rates)
        means = rates.sum(axis=2) / slots
        if slopes is None:
            return objective.score(means), means
        sharpness = float(np.interp(progress, (0, 1), _USER_SHARPNESS))
        worths = soft_worths(objective, means, slopes.sum(axis=2) / slots, sharpness)
        return objective.score(means), worths[..., None]

    def _kept_out(self, flights: Complexes) -> Complexes:
        """The nearest places that keep the separation and the zones."""
        if not (self.pairs or self.zones):
            return flights
        flights = flights.copy()
        ground, heights = flights[: self.nodes], flights[self.nodes :].real
        for one, other in self.pairs:
            apart = np.sqrt(np.maximum(self.apart_m**2 - (heights[one] - heights[other]) ** 2, 0))
            yielding = max(int(self.movable[one]) + int(self.movable[other]), 1)
            way = _out_of(ground[one] - ground[other], apart) / yielding
            ground[one] += self.movable[one] * way
            ground[other] -= self.movable[other] * way
        for centre, radius in self.zones:
            ground += self.movable[:, None, None] * _out_of(ground - centre, radius)
        return flights


def _out_of(offset: Complexes, radius: Floats | float) -> Complexes:
    distance = np.abs(offset) + 1e-7
    return np.asarray(np.maximum(radius / distance - 1, 0) * offset)


def _in_turns(objective: MinRate, rates: Floats) -> tuple[Floats, Floats]:
    """Rough TDMA: the balanced level, and the weighted shares."""
    needs = objective.needs[:, None, None]
    strength = (rates / (rates.max(axis=0) + TINY)) ** _SHARE_SHARPNESS + 1e-30
    claim = np.ones((*rates.shape[:2], 1))
    for _ in range(_BALANCING_ROUNDS):
        share = claim * strength
        share /= share.sum(axis=0)
        means = (share * rates).mean(axis=2, keepdims=True) / needs + TINY
        claim *= np.maximum(means.min(axis=0) / means, 1e-3)
    return len(rates) / (1 / means[..., 0]).sum(axis=0), share * means.min(axis=0) / (means * needs)
