"""A rough score and its gradient, for many flights at once.

Flights are (rows, flights, slots): each node's place as x + iy, then each one's height, then each
planned jammer's ln(P/peak). The figures only rank guesses. So they take the paper's worst case at
the slots' positions, spend a budget by a rule of thumb, and let a slow UAV loiter at no cost.
"""

from itertools import combinations

import numpy as np

from covert_cli.arrays import TINY, Complexes, Floats, as_complex, as_points, resample
from covert_cli.model import flight, propulsion
from covert_cli.model.nodes import Positions
from covert_cli.model.objectives import Objective
from covert_cli.model.worst_case import AtSlots
from covert_cli.solver.problem import Problem
from covert_cli.solver.slopes.differences import FORWARD
from covert_cli.solver.slopes.loads import Loads
from covert_cli.solver.slopes.service import Service, soft_worths
from covert_cli.solver.variables.iterate import Iterate
from covert_cli.solver.variables.shares import favoured

# Both minima are softened, and sharpen from the first number to the second as the screening goes
# on. Soft ones see past the nearest kink, and sharp ones end nearer the true optimum.
_WARDEN_SHARPNESS, _USER_SHARPNESS = (5, 25), (10, 70)
_SHARE_SHARPNESS = 6  # under TDMA a slot goes to users in proportion to this power of their rates
_BALANCING_ROUNDS = 5  # of the users' claims on the slots, and of a budget's water level
_FASTER_MPS = 0.01  # the difference that gives the energy's slope
_PUSH = 4.0  # out of a disc, for each unit of depth, against the worth of a neper of power


class Landscape:
    """One mission, on few slots."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.network, self.nodes = problem, problem.network, len(problem.paths)
        centres, radii = flight.zones(problem.scenario)
        self.zones = list(zip(as_complex(centres), radii, strict=True))
        self.apart_m = problem.scenario.flight.min_separation_m
        self.pairs = list(combinations(problem.flying, 2)) if self.apart_m else []
        self.climbs = 3 in problem.freedom.dimensions
        self.levels_m = np.array([kind.first[0, 2] for kind in problem.paths])[:, None, None]
        self.movable = np.array([kind.ground != "fixed" for kind in problem.paths])
        self.controlled_rows = problem.powers.controlled_rows

    def flight(self, at: Iterate) -> Complexes:
        """One flight of any length, on these slots."""
        paths = np.array([resample(path, self.problem.slots) for path in at.paths])
        levels = np.log((at.power_w / self.problem.powers.peaks_w)[self.controlled_rows] + TINY)
        rows = [as_complex(paths), paths[..., 2], resample(levels.T, self.problem.slots).T]
        return np.concatenate(rows, dtype=complex)[:, None]

    def paths(self, flight: Complexes) -> Floats:
        """The (nodes, slots, 3) paths of one flight."""
        return np.dstack(
            [as_points(flight[: self.nodes]), flight[self.nodes : 2 * self.nodes].real]
        )

    def peaks_w(self, flights: Complexes) -> Floats:
        """The powers, with the senders' at their peak."""
        power_w = self.problem.powers.peaks_w[..., None] + np.zeros(flights.shape[1:])
        if len(self.controlled_rows):
            power_w[self.controlled_rows] *= np.exp(flights[2 * self.nodes :].real)
        return power_w

    def scores(self, flights: Complexes) -> Floats:
        """Each flight's score."""
        network, positions = self.network, self._places(self._kept_out(flights))
        receiver_links, power_w = network.warden_links, self.peaks_w(flights)
        self._send(
            receiver_links.normalised_sinr(
                *receiver_links.states(positions), power_w[network.senders :], quick=True
            ),
            power_w,
        )
        rates = self.problem.rate(*network.sinrs(positions, power_w))
        level = self._shared(rates.reshape(-1, *flights.shape[1:]), None, 0)[0]
        return np.asarray(self.problem.objective.score(level, self._energy(flights)[0]))

    def survey(self, flights: Complexes, progress: float) -> tuple[Floats, Complexes]:
        """The scores, and the gradient of a softened score that sharpens with `progress`."""
        problem, network, allowed = self.problem, self.network, self._kept_out(flights)
        positions, power_w = self._places(allowed), self.peaks_w(flights)
        sent_w, jamming_w = power_w[: network.senders, None], power_w[network.senders :]
        cases = AtSlots(network.warden_links).cases(positions, jamming_w)
        wardens = Loads(network.warden_links, cases, jamming_w, problem.freedom, FORWARD)
        level_w = self._send(wardens.normalised_sinr, power_w)
        sharpness = np.interp(progress, (0, 1), _WARDEN_SHARPNESS)
        limiting = np.exp(sharpness * np.log(sent_w * wardens.normalised_sinr + TINY))
        limiting /= limiting.sum(axis=1, keepdims=True) + (sent_w / level_w) ** sharpness + TINY

        service = Service(network, problem.rate, positions, power_w, problem.freedom, FORWARD)
        rates, slopes = (x.reshape(-1, *flights.shape[1:]) for x in (service.rates, service.own))
        level, weights = self._shared(rates, slopes, progress)
        weights = (weights + np.zeros(rates.shape)).reshape(service.own.shape)
        own, gradient = service.own * weights, np.zeros_like(flights)
        worth = (service.slope * weights).sum(axis=1, keepdims=True)  # of each sender's ln P
        service.normalised_sinr.pull(own, gradient)
        wardens.pull(-worth * limiting, gradient)
        if eavesdropper_links := service.eavesdropper_links:
            keenest = (
                eavesdropper_links.normalised_sinr
                / eavesdropper_links.normalised_sinr.max(axis=1, keepdims=True)
            ) ** sharpness
            keenest /= keenest.sum(axis=1, keepdims=True)
            eavesdropper_links.pull((worth - own.sum(axis=1, keepdims=True)) * keenest, gradient)
        energy_j, dearer = self._energy(flights)
        pull = own.sum(axis=(0, 1)).mean(axis=1, keepdims=True)
        if dearer is not None:
            per_level, per_joule = (
                np.reshape(x, (-1, 1)) for x in problem.objective.prices(level, energy_j)
            )
            per_joule = per_joule * problem.slots * problem.unit_m
            gradient = per_level * gradient - per_joule * dearer
            pull = per_level * pull + per_joule * propulsion.WEIGHT_N
        if allowed is not flights:
            gradient += _PUSH / problem.unit_m * pull * (allowed - flights)
        return problem.objective.score(level, energy_j), gradient

    def _energy(self, flights: Complexes) -> tuple[Floats | float, Complexes | None]:
        """Each flight's joules, and their gradient in metres, where the objective counts them."""
        problem, slot_s = self.problem, self.problem.scenario.flight.slot_s
        if not problem.objective.counts_energy:
            return 0.0, None
        energy_j, gradient = np.zeros(flights.shape[1]), np.zeros_like(flights)
        for row in problem.flying:
            steps, rises = np.diff(flights[row]), np.diff(flights[self.nodes + row].real)
            slowest = problem.paths[row].endurance_step_m(slot_s) / slot_s
            speeds = np.abs(steps) / slot_s + _FASTER_MPS * np.array([0, 1])[:, None, None]
            now, faster = propulsion.propulsion_power(np.maximum(speeds, slowest))
            energy_j += (slot_s * now + propulsion.WEIGHT_N * np.maximum(rises, 0)).sum(axis=1)
            ahead = (faster - now) / _FASTER_MPS * steps / (np.abs(steps) + 1e-9)
            for own, pull in ((row, ahead), (self.nodes + row, propulsion.WEIGHT_N * (rises > 0))):
                gradient[own, :, 1:] += pull
                gradient[own, :, :-1] -= pull
        return energy_j, gradient

    def _places(self, flights: Complexes) -> Positions:
        heights = flights[self.nodes : 2 * self.nodes].real if self.climbs else self.levels_m
        return Positions(flights[: self.nodes], heights)

    def _send(self, normalised_sinr: Floats, power_w: Floats) -> Floats | float:
        """Sets the senders' powers. Gives the level that cuts them: the peak, or a budget's."""
        peak_w = self.network.horizon.peak_w
        power_w[: self.network.senders] = self.network.horizon.covert_power_w(normalised_sinr)
        if (budget_w := self.problem.powers.budgets_w.get(0)) is None:
            return peak_w
        cap_w, level = power_w[0], np.full((power_w.shape[1], 1), budget_w)
        for _ in range(_BALANCING_ROUNDS):
            left = budget_w - np.minimum(cap_w, level).mean(axis=1, keepdims=True)
            level += left / np.maximum((cap_w > level).mean(axis=1, keepdims=True), 0.05)
        level = np.minimum(level, peak_w)
        power_w[0] = np.minimum(cap_w, level)
        return np.asarray(level)

    def _shared(
        self, rates: Floats, slopes: Floats | None, progress: float
    ) -> tuple[Floats, Floats]:
        """The levels' sums, and what each user's rate in each slot adds to them."""
        objective, slots = self.problem.objective, rates.shape[2]
        if self.problem.access.is_tdma:
            return _in_turns(objective, rates)
        average_rates = rates.sum(axis=2) / slots
        if slopes is None:
            return objective.levels(average_rates).sum(axis=0), average_rates
        sharpness = float(np.interp(progress, (0, 1), _USER_SHARPNESS))
        worths = soft_worths(objective, average_rates, slopes.sum(axis=2) / slots, sharpness)
        return objective.levels(average_rates).sum(axis=0), worths[..., None]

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


def _in_turns(objective: Objective, rates: Floats) -> tuple[Floats, Floats]:
    """Rough TDMA: the balanced level, and the weighted shares."""
    counted, worths = objective.rate_weights > 0, objective.inverse_weights[:, None, None]
    if objective.is_a_sum:
        weights = favoured(objective, rates) * worths
        return (weights * rates).mean(axis=2).sum(axis=0), weights
    rates, weights = rates[counted], np.zeros(rates.shape)
    strength = (rates / (rates.max(axis=0) + TINY)) ** _SHARE_SHARPNESS + 1e-30
    claim = np.ones((*rates.shape[:2], 1))
    for _ in range(_BALANCING_ROUNDS):
        share = claim * strength
        share /= share.sum(axis=0)
        average_rates = (share * rates).mean(axis=2, keepdims=True) * worths[counted] + TINY
        claim *= np.maximum(average_rates.min(axis=0) / average_rates, 1e-3)
    level = 1 / (1 / average_rates).mean(axis=0)
    weights[counted] = share * worths[counted] * (level / average_rates) / len(rates)
    return level[:, 0], weights
