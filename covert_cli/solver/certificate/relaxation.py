"""The Lagrangian relaxation: the value of one slot alone, at given multipliers.

The multipliers are a weight λ for each user (see `objectives`), and then a price μ ≥ 0 for each
budget: the signal's budgets first, and then the jammers'. A slot's value is

    Σ λ·rate − Σ μ·(what the slot spends of that budget).

Under TDMA the shares sum to 1, so the first sum becomes a maximum. For every valid plan, λ·R is at
most the average of the slots' highest values, plus Σ μ.
"""

from functools import cached_property

import numpy as np

from covert_cli.arrays import TINY, Floats, Indices
from covert_cli.model.fading.draws import factors, state_probabilities
from covert_cli.model.network import Network
from covert_cli.solver.certificate.box_bounds import BoxBounder, BoxBounds
from covert_cli.solver.certificate.budgets import Budgets
from covert_cli.solver.certificate.objectives import objective_bound
from covert_cli.solver.certificate.regions import Regions
from covert_cli.solver.certificate.tangents import SPACING, Tangents

_BISECTIONS = 10  # in the search for the best power, which so spans 89 dB below the cap


class Relaxation:
    """The relaxation of one scenario and scheme, with the slots in at most `max_groups` groups."""

    def __init__(self, network: Network, scheme: str, max_groups: int) -> None:
        self.network = network
        self.users = len(network.users)
        self.tdma = network.scenario.channel.access == "tdma"
        self.objective = objective_bound(network.scenario)
        self.regions = Regions(network, scheme, max_groups)
        self.budgets = Budgets(network)
        self.bounder = BoxBounder(self.regions, self.budgets)
        self.price_count = self.budgets.count + len(self.bounder.budgeted_jammers)
        # The gain of a link in each LoS state, over its gain when it is clear.
        self._state_gains = factors(network.los) / factors(network.los)[0]

    def total(self, multipliers: Floats, values: Floats) -> float:
        """The bound on the objective, from the highest value of each group."""
        weights, prices = multipliers[: self.users], multipliers[self.users :]
        average = self.regions.group_fractions @ values
        return float(average + prices.sum() - self.objective.constant(weights))

    def average_rates(self, bounds: BoxBounds) -> Floats:
        """Each user's average rate in whole slots, (users,), from one box for each group."""
        return np.asarray(self._rates_at_cap(bounds) @ self.regions.group_fractions)

    def value(self, multipliers: Floats, bounds: BoxBounds) -> Floats:
        """An upper bound on the value in each box, at any power: (boxes,)."""
        values, _ = self.values_and_powers(multipliers, bounds)
        return np.asarray(values.max(axis=0))

    def values_and_powers(self, multipliers: Floats, bounds: BoxBounds) -> tuple[Floats, Floats]:
        """The value of each use of a slot, and about its best power. Both are (uses, boxes).

        Under broadcast there is one use. Under TDMA there is one for each user.
        """
        weights, prices = multipliers[: self.users], multipliers[self.users :]
        signal_prices, jammer_prices = prices[: self.budgets.count], prices[self.budgets.count :]
        values = self._weighted(weights, self._rates_at_cap(bounds))
        power_w = np.broadcast_to(bounds.cap_w, values.shape)
        if signal_prices.any():
            net_values, power_w = self._net_of_power_cost(weights, signal_prices, bounds)
            values = np.minimum(values, net_values)
        if jammer_prices.any():
            values = values - jammer_prices @ bounds.jamming_spent
        return values, power_w

    def _rates_at_cap(self, bounds: BoxBounds) -> Floats:
        return self.network.rate(bounds.sinr * bounds.cap_w, bounds.rate_argument)

    def _weighted(self, weights: Floats, values: Floats) -> Floats:
        """λ times values of shape (users, boxes), for each use of a slot."""
        return weights[:, None] * values if self.tdma else weights[None] @ values

    def _net_of_power_cost(
        self, weights: Floats, prices: Floats, bounds: BoxBounds
    ) -> tuple[Floats, Floats]:
        """An upper bound on Σ λ·rate − cost over all powers P, and about the best P.

        A line in P that lies above Σ λ·rate makes this a maximum in closed form. Any such line
        gives a true bound. The tightest has the same derivative as the cost, and bisection finds
        it. The lines lie above the rate without eavesdroppers.
        """
        tangents, budgets, (cap_w,) = self._tangents, self.budgets, bounds.cap_w
        linear, quadratic = budgets.cost_terms(prices, bounds.normalised_sinr)
        sinrs = self._state_gains[:, None, None] * bounds.sinr  # (LoS states, users, boxes)
        los_odds = bounds.rate_argument[: len(self._state_gains) - 1]
        probabilities = np.moveaxis(state_probabilities(los_odds), -1, 0)
        line_at_cap, mean_sinrs = tangents.nearest(sinrs * cap_w), probabilities * sinrs

        # `below` counts lines down from the cap: its line touches at P = cap·exp(−SPACING·below).
        def slope(below: Indices) -> Floats:
            slopes = tangents.slopes.take(line_at_cap - below, mode="clip")
            return self._weighted(weights, (slopes * mean_sinrs).sum(axis=0))

        def intercept(below: Indices) -> Floats:
            intercepts = tangents.intercepts.take(line_at_cap - below, mode="clip")
            return self._weighted(weights, (intercepts * probabilities).sum(axis=0))

        typical_coefficient = budgets.coefficients[len(budgets.coefficients) // 2]
        quadratic_at_cap = 2 * typical_coefficient * quadratic * cap_w

        def marginal_cost(below: Floats | Indices) -> Floats:
            return np.asarray(linear + quadratic_at_cap * np.exp(-SPACING * below))

        below = np.zeros((self.users if self.tdma else 1, len(cap_w)), int)
        for step in 2 ** np.arange(_BISECTIONS)[::-1]:
            below += step * (slope(below + step) < marginal_cost(below + step))

        # A mixture of the two neighbouring lines is a line too, and can have just the right slope.
        flatter, steeper = slope(below), slope(below + 1)
        spread = np.maximum(steeper - flatter, TINY)
        mix = np.minimum(np.maximum(marginal_cost(below + 0.5) - flatter, 0), spread) / spread
        net_slope = flatter + mix * (steeper - flatter) - linear
        profit = budgets.max_profit(net_slope, quadratic, bounds.normalised_sinr, cap_w)
        value = (1 - mix) * intercept(below) + mix * intercept(below + 1) + profit
        return value, cap_w * np.exp(-SPACING * (below + 0.5))

    @cached_property
    def _tangents(self) -> Tangents:
        """Lines above the rate of a clear link, at every SINR that a plan can have."""
        bounds = self.bounder.over_boxes(self.regions.bounding_boxes())
        highest = max(float((bounds.sinr * bounds.cap_w).max()), TINY)
        surely_clear = np.full((len(self._state_gains) - 1, 1), 1e300)  # as LoS odds
        return Tangents(lambda sinr: self.network.rate(sinr, surely_clear), highest)
