"""The Lagrangian relaxation: what a slot is worth on its own, at given multipliers.

The multipliers are one weight λ for each user, as in `goals`, and then one price ≥ 0 for each
budget: the signal's, and then the jammers'. A slot is worth Σ λ·R less the price of what it spends.
Under TDMA, where its shares sum to 1, the sum is a maximum. No plan's λ·R exceeds the slots' mean
best worth plus the prices.
"""

import numpy as np

from covert_cli.arrays import TINY, Floats, Indices
from covert_cli.model.fading.draws import chances, factors
from covert_cli.model.network import Network
from covert_cli.solver.certificate.budgets import Budgets
from covert_cli.solver.certificate.ceilings import Ceilings, Offer
from covert_cli.solver.certificate.goals import goal_of
from covert_cli.solver.certificate.regions import Regions
from covert_cli.solver.certificate.tangents import SPACING, Tangents

_HALVINGS = 10  # in the search for the best power, which spans 89 dB below the cap


class Relaxation:
    """One scenario and scheme, with the slots in at most `most_groups` groups."""

    def __init__(self, network: Network, scheme: str, most_groups: int) -> None:
        self.network, self.users, self.goal = network, len(network.users), goal_of(network.scenario)
        self.regions, self.budgets = Regions(network, scheme, most_groups), Budgets(network)
        self.ceilings = Ceilings(self.regions, self.budgets)
        self.prices = self.budgets.count + len(self.ceilings.budgeted)
        self.tdma = network.scenario.channel.access == "tdma"
        self._states = factors(network.los) / factors(network.los)[0]  # over a clear link's
        self._tangents: Tangents | None = None

    def total(self, multipliers: Floats, worth: Floats) -> float:
        """The bound, from the best worth of each group."""
        weights, prices = multipliers[: self.users], multipliers[self.users :]
        return float(self.regions.portion @ worth + prices.sum() - self.goal.rebate(weights))

    def mean_rates(self, offer: Offer) -> Floats:
        """Each user's in whole slots, from one box for each group."""
        rates = self.network.rate(offer.sinr * offer.cap_w, offer.rest)
        return np.asarray(rates @ self.regions.portion)

    def worth(self, multipliers: Floats, offer: Offer) -> Floats:
        """The most that each box is worth, at any power: (boxes,)."""
        return np.asarray(self.options(multipliers, offer)[0].max(axis=0))

    def options(self, multipliers: Floats, offer: Offer) -> tuple[Floats, Floats]:
        """The worth of each way to use a slot, and about its best power: each (ways, boxes).

        There is one way under broadcast, and one for each user under TDMA.
        """
        weights, prices = multipliers[: self.users], multipliers[self.users :]
        prices, jamming = prices[: self.budgets.count], prices[self.budgets.count :]
        worth = self._weigh(weights, self.network.rate(offer.sinr * offer.cap_w, offer.rest))
        power_w = np.broadcast_to(offer.cap_w, worth.shape)
        if prices.any():
            priced, power_w = self._priced(weights, prices, offer)
            worth = np.minimum(worth, priced)
        return worth - jamming @ offer.jamming if jamming.any() else worth, power_w

    def _weigh(self, weights: Floats, values: Floats) -> Floats:
        return weights[:, None] * values if self.tdma else weights[None] @ values

    def _priced(self, weights: Floats, prices: Floats, offer: Offer) -> tuple[Floats, Floats]:
        """Put a line in P above Σ λ·R, and take its most over the cost, in closed form.

        Any line gives a true result. Bisection finds the tightest, whose slope is that of the cost.
        The lines lie above the rate with no eavesdropper.
        """
        tangents, budgets, (cap_w,) = self.tangents(), self.budgets, offer.cap_w
        linear, quadratic = budgets.tariff(prices, offer.normalised_sinr)
        sinrs = self._states[:, None, None] * offer.sinr
        states = np.moveaxis(chances(offer.rest[: len(self._states) - 1]), -1, 0)
        at_cap, yields = tangents.nearest(sinrs * cap_w), states * sinrs

        def slope(below: Indices) -> Floats:
            slopes = tangents.slopes.take(at_cap - below, mode="clip")
            return self._weigh(weights, (slopes * yields).sum(axis=0))

        def intercept(below: Indices) -> Floats:
            intercepts = tangents.intercepts.take(at_cap - below, mode="clip")
            return self._weigh(weights, (intercepts * states).sum(axis=0))

        rise = 2 * budgets.weights[len(budgets.weights) // 2] * quadratic * cap_w
        below = np.zeros((self.users if self.tdma else 1, len(cap_w)), int)
        for stride in 2 ** np.arange(_HALVINGS)[::-1]:
            trial = below + stride
            below += stride * (slope(trial) < linear + rise * np.exp(-SPACING * trial))
        # A blend of the lines on either side is a line too, and can have just the right slope.
        part = np.exp(-SPACING * (below + 0.5))
        flat, steep = slope(below), slope(below + 1)
        spread = np.maximum(steep - flat, TINY)
        blend = np.minimum(np.maximum(linear + rise * part - flat, 0), spread) / spread
        net = budgets.best_net(
            flat + blend * (steep - flat) - linear, quadratic, offer.normalised_sinr, cap_w
        )
        return (1 - blend) * intercept(below) + blend * intercept(below + 1) + net, cap_w * part

    def tangents(self) -> Tangents:
        """Lines above the rate of a link that is clear, at every SINR that a plan can have."""
        if self._tangents is None:
            offer = self.ceilings.of_boxes(self.regions.whole())
            highest = (offer.sinr * offer.cap_w).max()
            clear = np.full((len(self._states) - 1, 1), 1e300)
            self._tangents = Tangents(
                lambda sinr: self.network.rate(sinr, clear), max(float(highest), TINY)
            )
        return self._tangents
