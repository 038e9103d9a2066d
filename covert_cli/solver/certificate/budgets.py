"""The limits on the signal's power: a cap in each slot, and the budgets that all slots share.

Every plan that keeps the scenario's rules spends, in the mean over its slots, at most 1 of each
budget. The mean power is one budget. Under `horizon: flight`, each listener is another.
"""

import numpy as np

from covert_cli.arrays import TINY, Floats
from covert_cli.model.detectors import divergence, is_exact, sinr_limit
from covert_cli.model.network import Network
from covert_cli.model.whole_flight import least_spent

_RUNGS = 8  # each costs a pass over the boxes; with I = 1 the steps give away 2% of the power
_LOWEST_RUNG = 0.7  # of the SINR that is covert in every slot: good slots lie above it
_ROUNDING = 1e-7  # a plan's whole-flight DEP and the one-slot formula agree far better than this


class Budgets:
    """A slot at power P spends P/mean of the one budget, and weight·(P·load)² of a listener's.

    The weight falls a little as the SINR rises. So it is taken at the next of a few `rungs` above
    P·load, which never overcharges.
    """

    def __init__(self, network: Network) -> None:
        scenario, rule = network.scenario, network.scenario.covertness
        slots, source = scenario.flight.slots, scenario.source
        self.mean_w = source.mean_power_w or np.inf
        if self.mean_w >= source.max_power_w:
            self.mean_w = np.inf
        self.peak_w = min(source.max_power_w, slots * self.mean_w)
        self.listeners, self.most_used = 0, 1.0
        self.rungs, self.weights = np.array([np.inf]), np.zeros(1)
        if rule.horizon == "flight" and scenario.wardens:
            self.listeners = 1 if rule.receiver == "pooled" else len(scenario.wardens)
            exact, limit = is_exact(scenario), network.horizon.limit
            # The warden could ignore every other slot.
            alone = sinr_limit(rule.observations, rule.epsilon, exact=exact)
            self.most_used = alone / limit * (1 + _ROUNDING)
            self.rungs = np.geomspace(self.most_used, _LOWEST_RUNG, _RUNGS)
            if exact:
                spent = least_spent(limit * self.rungs, rule.observations, rule.epsilon)
            else:
                spent = divergence(limit * self.rungs) / (slots * divergence(limit))
            self.weights = slots * spent / self.rungs**2
        self.count = int(np.isfinite(self.mean_w)) + self.listeners

    def cap_w(self, normalised_sinr: Floats) -> Floats:
        """The most that one slot may send. `normalised_sinr` is (..., listeners, boxes)."""
        return np.asarray(
            np.minimum(self.peak_w, self.most_used / normalised_sinr.max(-2, initial=TINY))
        )

    def spent(self, normalised_sinr: Floats, power_w: Floats) -> Floats:
        """What these powers (..., boxes) spend of each budget: (..., boxes, budgets)."""
        used = power_w[..., None] * normalised_sinr[: self.listeners].T
        rung = (used.max(axis=-1, initial=0, keepdims=True) <= self.rungs[1:]).sum(axis=-1)
        heard = self.weights[rung][..., None] * used**2
        if self.count == self.listeners:
            return np.asarray(heard)
        return np.concatenate([power_w[..., None] / self.mean_w, heard], axis=-1)

    def tariff(self, prices: Floats, normalised_sinr: Floats) -> tuple[float, Floats]:
        """At these prices, P costs linear·P + weight·quadratic·P². The second is (boxes,)."""
        linear = float(prices[0] / self.mean_w)
        return linear, prices[self.count - self.listeners :] @ normalised_sinr[
            : self.listeners
        ] ** 2

    def best_net(
        self, slope: Floats, quadratic: Floats, normalised_sinr: Floats, cap_w: Floats
    ) -> Floats:
        """The most that slope·P − weight·quadratic·P² can be for any P up to the cap."""
        if not self.listeners:
            return np.asarray(np.maximum(slope, 0) * cap_w)
        tops_w = np.minimum(self.rungs[:, None] / normalised_sinr.max(axis=0, initial=TINY), cap_w)[
            :, None
        ]
        bottoms_w = np.concatenate([tops_w[1:], 0 * tops_w[:1]])
        curvature = self.weights[:, None, None] * quadratic
        free_w = slope / np.maximum(2 * curvature, TINY)
        power_w = np.minimum(np.maximum(free_w, bottoms_w), tops_w)
        return np.asarray((power_w * (slope - curvature * power_w)).max(axis=0))
