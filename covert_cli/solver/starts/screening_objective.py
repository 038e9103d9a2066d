"""A cheap approximation of the score and of its gradient, for a batch of candidates at once.

It only ranks guesses. So it checks covertness at the slots' positions alone, spends a budget by
water-filling, shares TDMA slots by a heuristic, and lets a slow UAV loiter at no cost.

The covert powers are eliminated. In each slot they are multiplied by the factor that brings the
worst warden to its limit. With c_m = ln(warden m's signal / highest covert signal), the gradient of
a rate R then is ∇R − ∂R/∂ln(factor)·∇max_m c_m. Every minimum and maximum in it is softened.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from covert_cli.arrays import TINY, Complexes, Floats, as_complex, as_points
from covert_cli.model import flight, propulsion
from covert_cli.model.decisions import Decisions
from covert_cli.model.objectives import Objective
from covert_cli.solver.problem import Problem
from covert_cli.solver.starts.batches import batch_size, chunks
from covert_cli.solver.variables.shares import favoured
from covert_cli.solver.variables.weights import soft_minimum_weights

# The soft minima sharpen from the first number to the second as the screening goes on. Soft ones
# see past the nearest kink, and sharp ones end nearer to the true optimum.
_SLOT_SHARPNESS = (5, 25)  # over the wardens, and over the terms of a rate
_USER_SHARPNESS = (10, 70)
_SHARE_SHARPNESS = 6  # under TDMA, shares are proportional to this power of the users' rates
_BALANCING_ROUNDS = 5  # of the TDMA shares, and of a budget's water level
_SPEED_DIFFERENCE_MPS = 0.01  # for the derivative of the propulsion power
_OBSTACLE_PENALTY = 4.0  # one unit of length inside an obstacle costs this many nepers of gain
_PENALTY_WIDTH = 0.1  # a System's constraint has its full penalty from this violation on
_LINKS_AT_ONCE = 500_000  # links × slots × candidates in one call, which bounds the memory


class Survey(NamedTuple):
    """What the screening objective knows of each candidate."""

    scores: Floats  # (batch,)
    gradient: Floats  # (coordinates, batch, slots)
    power_factor: Floats  # (senders, batch, slots): it takes the covert powers to those scored
    power_price: Floats  # (senders, batch, slots): ∂score/∂ln(that factor)


class ScreeningObjective:
    """The approximate score of one problem's candidates."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.model = problem, problem.model
        scenario, network = problem.scenario, problem.network
        self.movable = np.array([path.ground != "fixed" for path in problem.paths])
        centres, radii = flight.zones(scenario)
        self._zones = list(zip(as_complex(centres), radii, strict=True))
        self._separation_m = scenario.flight.min_separation_m
        self._pairs = list(combinations(problem.flying, 2)) if self._separation_m else []
        receivers = len(scenario.users) + len(scenario.wardens) + len(scenario.eavesdroppers)
        links = len(network.peaks_w) * receivers
        self.chunk_size = max(_LINKS_AT_ONCE // (links * problem.slots), 1)

    def scores(self, candidates: Decisions) -> Floats:
        """(batch,): each candidate's score at the highest covert power."""
        scores = []
        for chunk in chunks(candidates, self.chunk_size):
            allowed = self._outside_obstacles(chunk)
            factor, _ = self._power_factor(allowed, self.model.covertness(allowed).values())
            rates = self.model.rates(self.model.scaled(allowed, factor)).values().min(axis=1)
            level, _ = self._level(rates)
            scores.append(self.problem.objective.score(level, self._energy(chunk.paths)[0]))
        return np.concatenate(scores)

    def survey(self, candidates: Decisions, progress: float, max_factor: Floats) -> Survey:
        """The scores, and the gradient of a softened score that sharpens with `progress` (0 to 1).

        The covert powers rise by at most `max_factor`, which is (senders, batch, slots).
        """
        size, surveys = self.chunk_size, []
        if batch_size(candidates) <= size:
            return self._survey(candidates, progress, max_factor)
        for number, chunk in enumerate(chunks(candidates, size)):
            limits = max_factor[:, number * size : (number + 1) * size]
            surveys.append(self._survey(chunk, progress, limits))
        return Survey(*(np.hstack(parts) for parts in zip(*surveys, strict=True)))

    def _survey(self, candidates: Decisions, progress: float, max_factor: Floats) -> Survey:
        problem, model = self.problem, self.model
        sharpness = _between(*_SLOT_SHARPNESS, progress)
        allowed = self._outside_obstacles(candidates)
        covertness = model.covertness(allowed).derivatives()
        factor, ceiling = self._power_factor(allowed, covertness.values, max_factor)
        covert = model.scaled(allowed, factor)

        # The level (such as the minimum average rate) and its derivative in each term of a rate.
        terms = model.rates(covert).derivatives()
        rates = terms.values.min(axis=1)
        # ∂rate/∂ln(SINR), as for Shannon's rate. Under interference the power does less.
        sensitivity = np.maximum(-np.expm1(-np.log(2) * rates) / np.log(2), TINY)
        level, rate_weights = self._level(rates, sensitivity, progress)
        weights = rate_weights[:, None]
        if terms.values.shape[1] > 1:
            surplus = np.minimum(terms.values - rates[:, None], 10 * sensitivity[:, None])
            soft_minimum = np.exp(-sharpness * surplus / sensitivity[:, None])
            weights = weights * soft_minimum / soft_minimum.sum(axis=1, keepdims=True)
        gradient = terms.weighted_gradient(weights)
        price = (weights * terms.power_slope).sum(axis=1)
        if len(factor) == 1:  # one sender serves all the users
            price = price.sum(axis=0, keepdims=True)

        # A System's own constraints divide the level by 1 + their mean violation.
        if model.has_constraints:
            violation, penalty_gradient, penalty_price = self._penalties(covert, level)
            gradient += penalty_gradient
            price = np.maximum(price + penalty_price, 0)
            level = level / (1 + violation)

        # The wardens that limit the power share its price. The peak or a budget takes the rest.
        coupled = (1, 3) if problem.powers.constant else (1,)  # axes of (senders, rows, ., slots)
        limiting = np.exp(sharpness * (covertness.values + np.log(factor)[:, None]))
        at_ceiling = ((factor / ceiling) ** sharpness)[:, None].max(axis=coupled, keepdims=True)
        limiting /= limiting.sum(axis=coupled, keepdims=True) + at_ceiling + TINY
        shared_price = price[:, None].sum(axis=coupled, keepdims=True)
        gradient -= covertness.weighted_gradient(shared_price * limiting)

        # From the level to the score, which may count the energy too.
        per_neper = (rate_weights * sensitivity).sum(axis=(0, 2))[:, None] / problem.slots
        energy_j, energy_gradient = self._energy(candidates.paths)
        if energy_gradient is not None:
            prices = problem.objective.prices(level, energy_j)
            per_level, per_joule = (np.reshape(each, (-1, 1)) for each in prices)
            per_joule = per_joule * problem.slots * problem.unit_m
            gradient *= per_level
            model.coordinates.split(gradient).paths[...] -= per_joule[..., None] * energy_gradient
            per_neper = per_level * per_neper + per_joule * propulsion.WEIGHT_N
        if allowed is not candidates:
            outwards = (allowed.paths - candidates.paths) / problem.unit_m
            per_unit = _OBSTACLE_PENALTY * per_neper[..., None]
            model.coordinates.split(gradient).paths[...] += per_unit * outwards
        return Survey(problem.objective.score(level, energy_j), gradient, factor, price)

    def _power_factor(
        self, candidates: Decisions, covertness: Floats, max_factor: Floats | float = np.inf
    ) -> tuple[Floats, Floats]:
        """The highest covert factor on the powers, and the highest if there were no wardens.

        Both are (senders, batch, slots). `covertness` is (senders, rows, batch, slots).
        """
        powers = self.problem.powers
        ceiling = np.minimum(self.model.headroom(candidates), max_factor)
        factor = np.minimum(ceiling, np.exp(-covertness.max(axis=1, initial=-500)))
        if powers.constant:
            factor = np.broadcast_to(factor.min(axis=2, keepdims=True), factor.shape)
        if 0 in powers.budgets_w:
            source_w = candidates.power_w[0]
            level_w = _water_level_w(factor[0] * source_w, powers.budgets_w[0])
            ceiling = np.minimum(ceiling, level_w / source_w)
        return np.maximum(np.minimum(factor, ceiling), TINY), ceiling

    def _level(
        self, rates: Floats, sensitivity: Floats | None = None, progress: float = 0
    ) -> tuple[Floats, Floats]:
        """The objective's (batch,) level, and its softened derivative in each user's rate.

        `rates` is (users, batch, slots). The derivative needs `sensitivity`, of the same shape.
        """
        objective = self.problem.objective
        if self.problem.access.is_tdma:
            return _tdma_level(objective, rates)
        average_rates = rates.mean(axis=2)
        level = objective.levels(average_rates).sum(axis=0)
        if sensitivity is None:
            return level, np.zeros(0)
        sharpness = _between(*_USER_SHARPNESS, progress)
        weights = soft_minimum_weights(
            objective, average_rates, sensitivity.mean(axis=2), sharpness
        )
        return level, weights[..., None]

    def _penalties(self, covert: Decisions, level: Floats) -> tuple[Floats, Floats, Floats]:
        """For a System's constraints: the violation, the penalty's gradient, its power price."""
        in_each_slot = self.model.constraints(covert).derivatives()
        on_average = self.model.mean_constraints(covert).derivatives()
        violation, price = np.zeros(len(level)), np.zeros(covert.shape)
        gradient = np.zeros((self.model.coordinates.count, *covert.shape))
        for rows, margins in (
            (in_each_slot, in_each_slot.values),
            (on_average, on_average.values.mean(axis=-1, keepdims=True)),
        ):
            if len(margins):
                violation += np.maximum(-margins, 0).sum(axis=(0, 1)).mean(axis=-1)
                weights = level[:, None] * np.clip(-margins / _PENALTY_WIDTH, 0, 1)
                gradient += rows.weighted_gradient(weights)
                price += (weights * rows.power_slope).sum(axis=(0, 1))
        return violation, gradient, price

    def _energy(self, paths: Floats) -> tuple[Floats | float, Floats | None]:
        """Each candidate's propulsion energy in J and its gradient in J/m, if those count."""
        problem, slot_s = self.problem, self.problem.scenario.flight.slot_s
        if not problem.objective.counts_energy:
            return 0.0, None
        energy_j, gradient = np.zeros(paths.shape[1]), np.zeros(paths.shape)
        for node in problem.flying:
            steps = np.diff(paths[node], axis=1)  # (batch, slots − 1, 3)
            length_m, rise_m = np.hypot(steps[..., 0], steps[..., 1]), steps[..., 2]
            loitering_mps = problem.paths[node].endurance_step_m(slot_s) / slot_s
            power_w, faster_w = (
                propulsion.propulsion_power(np.maximum(length_m / slot_s + more, loitering_mps))
                for more in (0, _SPEED_DIFFERENCE_MPS)
            )
            energy_j += (slot_s * power_w + propulsion.WEIGHT_N * np.maximum(rise_m, 0)).sum(axis=1)
            per_metre = (faster_w - power_w) / _SPEED_DIFFERENCE_MPS
            per_step = steps * (per_metre / (length_m + 1e-9))[..., None]
            per_step[..., 2] = propulsion.WEIGHT_N * (rise_m > 0)
            gradient[node, :, 1:] += per_step
            gradient[node, :, :-1] -= per_step
        return energy_j, gradient

    def _outside_obstacles(self, candidates: Decisions) -> Decisions:
        """The candidates with each position moved to keep the separation and the no-fly zones."""
        if not (self._pairs or self._zones):
            return candidates
        ground, heights = as_complex(candidates.paths), candidates.paths[..., 2]
        movable = self.movable
        for one, other in self._pairs:
            height_gap_m = heights[one] - heights[other]
            radius_m = np.sqrt(np.maximum(self._separation_m**2 - height_gap_m**2, 0))
            movers = max(int(movable[one]) + int(movable[other]), 1)
            shift = _way_out(ground[one] - ground[other], radius_m) / movers
            ground[one] += movable[one] * shift
            ground[other] -= movable[other] * shift
        for centre, radius_m in self._zones:
            ground[movable] += _way_out(ground[movable] - centre, radius_m)
        paths = candidates.paths.copy()
        paths[..., :2] = as_points(ground)
        return candidates._replace(paths=paths)


def _between(first: float, last: float, progress: float) -> float:
    return first + progress * (last - first)


def _way_out(offset: Complexes, radius_m: Floats | float) -> Complexes:
    """The shortest move out of a disc, from this offset to its centre. It is 0 outside."""
    return np.asarray(np.maximum(radius_m / (np.abs(offset) + 1e-7) - 1, 0) * offset)


def _water_level_w(caps_w: Floats, budget_w: float) -> Floats:
    """The (batch, 1) level at which the mean over the slots of min(cap, level) is the budget."""
    level_w, slots = np.full((len(caps_w), 1), budget_w), caps_w.shape[1]
    for _ in range(_BALANCING_ROUNDS):
        unspent_w = slots * budget_w - np.minimum(caps_w, level_w).sum(axis=1, keepdims=True)
        uncapped_slots = (caps_w > level_w).sum(axis=1, keepdims=True)
        level_w += unspent_w / np.maximum(uncapped_slots, 0.05 * slots)
    return level_w


def _tdma_level(objective: Objective, rates: Floats) -> tuple[Floats, Floats]:
    """The (batch,) level under heuristic shares, and its derivative in the (users, ...) rates.

    For a sum, each slot goes to its best user. For a minimum, a user's share is its priority times
    a power of its rate, and the priorities are adjusted until the weighted rates nearly agree.
    """
    inverse_weights = objective.inverse_weights[:, None, None]
    if objective.is_a_sum:
        derivative = favoured(objective, rates) * inverse_weights
        return (derivative * rates).mean(axis=2).sum(axis=0), derivative

    derivative = np.zeros(rates.shape)
    counted = objective.rate_weights > 0
    rates, inverse_weights = rates[counted], inverse_weights[counted]
    preference = (rates / (rates.max(axis=0) + TINY)) ** _SHARE_SHARPNESS + 1e-30
    priority = np.ones((*rates.shape[:2], 1))
    for _ in range(_BALANCING_ROUNDS):
        share = priority * preference
        share /= share.sum(axis=0)
        average_rates = np.vecdot(share, rates)[..., None] / rates.shape[2]
        weighted_rates = average_rates * inverse_weights + TINY
        priority *= np.maximum(weighted_rates.min(axis=0) / weighted_rates, 1e-3)
    level = 1 / (1 / weighted_rates).mean(axis=0)  # the harmonic mean, at which they would balance
    derivative[counted] = share * inverse_weights * (level / weighted_rates) / len(rates)
    return level[:, 0], derivative
