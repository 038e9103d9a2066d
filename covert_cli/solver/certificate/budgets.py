"""The limits on the signal's power: a cap in each slot, and the budgets that all slots share.

A valid plan spends at most 1 of each budget, on average over its slots. The mean power is one
budget. Under `horizon: flight`, each warden is another, and pooled wardens count as one.
"""

import numpy as np

from covert_cli.arrays import TINY, Floats
from covert_cli.model.detectors import is_exact
from covert_cli.model.equations import kl_divergence, max_covert_sinr
from covert_cli.model.network import Network
from covert_cli.model.whole_flight import min_budget_parts

_BREAKPOINTS = 8  # each costs a pass over the boxes; with I = 1 the steps lose 2% of the power
_LOWEST_BREAKPOINT = 0.7  # of the SINR that is covert in every slot; good slots lie above it
_ROUNDING = 1e-7  # a plan's whole-flight DEP and the one-slot formula agree far better than this


class Budgets:
    """What a slot spends at the power P.

    It spends P / `mean_w` of the mean power. Of a warden's budget it spends c·(P·s)², where s is
    the warden's normalised SINR. The coefficient c falls a little as P·s rises. It is taken at the
    next of a few `breakpoints` above P·s, so the spending is never overstated.

    Attributes:
        count: The number of budgets. The mean power, if it can bind, is the first.
        wardens: How many of them are wardens.
        breakpoints, coefficients: The values of P·s in falling order, and c at each.
    """

    def __init__(self, network: Network) -> None:
        scenario, source = network.scenario, network.scenario.source
        self.mean_w = np.inf
        if source.mean_power_w and source.mean_power_w < source.max_power_w:
            self.mean_w = source.mean_power_w
        self.peak_w = min(source.max_power_w, scenario.flight.slots * self.mean_w)
        self.wardens = 0
        self._max_per_slot = 1.0  # the highest P·s of any one slot
        self.breakpoints, self.coefficients = np.array([np.inf]), np.zeros(1)
        if scenario.covertness.horizon == "flight" and scenario.wardens:
            self._add_wardens(network)
        self.count = int(np.isfinite(self.mean_w)) + self.wardens

    def _add_wardens(self, network: Network) -> None:
        scenario, covertness = network.scenario, network.scenario.covertness
        slots, samples, epsilon = scenario.flight.slots, covertness.observations, covertness.epsilon
        exact, limit = is_exact(scenario), network.horizon.limit
        self.wardens = 1 if covertness.receiver == "pooled" else len(scenario.wardens)
        # Each slot must also be covert alone, because the warden could ignore the others.
        self._max_per_slot = (
            max_covert_sinr(samples, epsilon, exact=exact) / limit * (1 + _ROUNDING)
        )
        self.breakpoints = np.geomspace(self._max_per_slot, _LOWEST_BREAKPOINT, _BREAKPOINTS)
        sinrs = limit * self.breakpoints
        if exact:
            spent = min_budget_parts(sinrs, samples, epsilon)
        else:
            spent = kl_divergence(sinrs) / (slots * kl_divergence(limit))
        self.coefficients = slots * spent / self.breakpoints**2

    def cap_w(self, normalised_sinr: Floats) -> Floats:
        """The highest power of one slot, from normalised SINRs of shape (..., wardens, boxes)."""
        covert_w = self._max_per_slot / normalised_sinr.max(axis=-2, initial=TINY)
        return np.asarray(np.minimum(self.peak_w, covert_w))

    def spent(self, normalised_sinr: Floats, power_w: Floats) -> Floats:
        """What powers of shape (..., boxes) spend of each budget: (..., boxes, budgets)."""
        product = power_w[..., None] * normalised_sinr[: self.wardens].T
        highest = product.max(axis=-1, initial=0, keepdims=True)
        breakpoint_above = (highest <= self.breakpoints[1:]).sum(axis=-1)
        of_wardens = self.coefficients[breakpoint_above][..., None] * product**2
        if self.count == self.wardens:
            return np.asarray(of_wardens)
        return np.concatenate([power_w[..., None] / self.mean_w, of_wardens], axis=-1)

    def cost_terms(self, prices: Floats, normalised_sinr: Floats) -> tuple[float, Floats]:
        """(a, b) such that the power P costs a·P + c·b·P² at these prices. b is (boxes,)."""
        linear = float(prices[0] / self.mean_w)
        return linear, prices[self.count - self.wardens :] @ normalised_sinr[: self.wardens] ** 2

    def max_profit(
        self, linear: Floats, quadratic: Floats, normalised_sinr: Floats, cap_w: Floats
    ) -> Floats:
        """The maximum of linear·P − c·quadratic·P² over P from 0 to the cap.

        Between two breakpoints c is constant, so the best P there is a clipped vertex.
        """
        if not self.wardens:
            return np.asarray(np.maximum(linear, 0) * cap_w)
        highest = normalised_sinr.max(axis=0, initial=TINY)
        upper_w = np.minimum(self.breakpoints[:, None] / highest, cap_w)[:, None]
        lower_w = np.concatenate([upper_w[1:], np.zeros_like(upper_w[:1])])
        curvature = self.coefficients[:, None, None] * quadratic
        vertex_w = linear / np.maximum(2 * curvature, TINY)
        power_w = np.minimum(np.maximum(vertex_w, lower_w), upper_w)
        return np.asarray((power_w * (linear - curvature * power_w)).max(axis=0))
