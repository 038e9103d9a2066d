"""The Lagrangian relaxation: what a slot is worth on its own, at given multipliers.

The multipliers are one weight λ ≥ 0 for each user, which sum to 1, and then one price ≥ 0 for each
budget. A slot is worth Σ λ·R less the price of what it spends. Under TDMA, where its shares sum to
1, the sum is a maximum. No plan's rate exceeds the slots' mean best worth plus the prices.
"""

import numpy as np

from covert_cli.arrays import Floats, Indices
from covert_cli.model.radio import TINY, Radio
from covert_cli.solver.certificate.budgets import Budgets
from covert_cli.solver.certificate.ceilings import Ceilings, Offer
from covert_cli.solver.certificate.regions import Regions
from covert_cli.solver.certificate.tangents import SPACING, Tangents

_HALVINGS = 10  # in the search for the best power, which spans 89 dB below the cap


class Relaxation:
    """One scenario and scheme, with the slots in at most `most_groups` groups."""

    def __init__(self, radio: Radio, scheme: str, most_groups: int) -> None:
        self.radio, self.users = radio, len(radio.users)
        self.regions = Regions(radio, scheme, most_groups)
        self.ceilings, self.budgets = Ceilings(self.regions), Budgets(radio)
        self.tdma = radio.scenario.channel.access == "tdma"
        self._tangents: Tangents | None = None

    def total(self, multipliers: Floats, worth: Floats) -> float:
        """The bound, from the best worth of each group."""
        return float(self.regions.portion @ worth + multipliers[self.users :].sum())

    def worth(self, multipliers: Floats, offer: Offer) -> Floats:
        """The most that each box is worth, at any power: (boxes,)."""
        return np.asarray(self.options(multipliers, offer)[0].max(axis=0))

    def options(self, multipliers: Floats, offer: Offer) -> tuple[Floats, Floats]:
        """The worth of each way to use a slot, and about its best power: each (ways, boxes).

        There is one way under broadcast, and one for each user under TDMA.
        """
        weights, prices = multipliers[: self.users], multipliers[self.users :]
        cap_w = self.budgets.cap_w(offer.loads)
        unpriced = self._weigh(weights, self.radio.rate(offer.sinr * cap_w))
        if not prices.any():
            return unpriced, np.broadcast_to(cap_w, unpriced.shape)
        priced, power_w = self._priced(weights, prices, offer, cap_w)
        return np.minimum(unpriced, priced), power_w

    def _weigh(self, weights: Floats, values: Floats) -> Floats:
        return weights[:, None] * values if self.tdma else weights[None] @ values

    def _priced(
        self, weights: Floats, prices: Floats, offer: Offer, cap_w: Floats
    ) -> tuple[Floats, Floats]:
        """Put a line in P above Σ λ·R, and take its most over the cost, in closed form.

        Any line gives a true result. Bisection finds the tightest, whose slope is that of the cost.
        """
        tangents, budgets = self.tangents(), self.budgets
        linear, quadratic = budgets.tariff(prices, offer.loads)
        at_cap = tangents.nearest(offer.sinr * cap_w)

        def slope(below: Indices) -> Floats:
            return self._weigh(
                weights, tangents.slopes.take(at_cap - below, mode="clip") * offer.sinr
            )

        def intercept(below: Indices) -> Floats:
            return self._weigh(weights, tangents.intercepts.take(at_cap - below, mode="clip"))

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
            flat + blend * (steep - flat) - linear, quadratic, offer.loads, cap_w
        )
        return (1 - blend) * intercept(below) + blend * intercept(below + 1) + net, cap_w * part

    def tangents(self) -> Tangents:
        """Lines above the rate, at every SINR that a plan can have."""
        if self._tangents is None:
            offer = self.ceilings.of_boxes(*self.regions.whole())
            highest = (offer.sinr * self.budgets.cap_w(offer.loads)).max()
            self._tangents = Tangents(self.radio.rate, max(float(highest), TINY))
        return self._tangents
