"""Which samples a warden's test uses, and so how much power is covert.

The *horizon* is one slot, as in the paper, or the whole flight. The wardens test separately, or
they pool their samples and then count as one warden.

    normalised_sinr   (senders, wardens, slots), see `equations.normalised_sinr`
    relative_sinr     the same times the senders' powers, which is γ / γ_max
    a power           (senders, slots), in watts
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model import equations, power
from covert_cli.model.detectors import detector_of, is_exact
from covert_cli.model.nodes import RECEIVERS
from covert_cli.model.whole_flight import flight_dep
from covert_cli.scenario.schema import Scenario


class Separate:
    """Each warden tests its own samples."""

    def gather(self, sinr: Floats) -> Floats:
        """The SINRs that the tests see, from each warden's, in an array of links."""
        return sinr

    def deps(self, warden_deps: Floats, sinr: Floats, observations: int) -> Floats:
        """The minimum DEP in each slot, from each warden's own DEP and the gathered SINRs."""
        return np.asarray(warden_deps.min(axis=0, initial=1))


class Pooled(Separate):
    """The wardens combine their samples coherently, so that their SINRs add up."""

    def gather(self, sinr: Floats) -> Floats:
        return np.asarray(sinr.sum(axis=RECEIVERS, keepdims=True))

    def deps(self, warden_deps: Floats, sinr: Floats, observations: int) -> Floats:
        return equations.detection_error(sinr.max(axis=(0, 1)), observations)


@dataclass(frozen=True)
class EachSlot:
    """The paper's horizon: a test uses the samples of one slot."""

    combining: Separate
    peak_w: float  # P_max
    limit: float  # γ_max
    observations: int  # I, the samples in each slot
    exact: bool = False  # whether the final power must pass a stricter test than the iterations

    def covert_power_w(self, normalised_sinr: Floats) -> Floats:
        """The highest power at which no warden's SINR exceeds γ_max in any slot."""
        return equations.covert_power_w(normalised_sinr, self.peak_w)

    def initial_requested_w(self, normalised_sinr: Callable[[], Floats]) -> Floats | float:
        """The proportions in which a first guess spreads a budget over the slots."""
        return 1.0

    def cap_w(self, normalised_sinr: Floats) -> Floats:
        """The highest power that each slot may have, whatever the other slots have."""
        return self.covert_power_w(normalised_sinr)

    def covert_together_w(
        self, normalised_sinr: Floats, limit_w: Floats, requested_w: Floats, *, final: bool
    ) -> Floats:
        """The highest powers up to `limit_w` that are covert together.

        If they must be lowered, they follow the proportions of `requested_w`. `limit_w` is within
        `cap_w`, which is enough for this horizon.
        """
        return limit_w

    def deps(self, warden_deps: Floats, relative_sinr: Floats) -> Floats:
        """The minimum DEP in each slot. `warden_deps` is (wardens, slots)."""
        return self.combining.deps(warden_deps, self.limit * relative_sinr, self.observations)

    def limits_power(self, relative_sinr: Floats, below_limits: Floats, closeness: float) -> Floats:
        """Whether the wardens limit each slot's power.

        `below_limits` marks the slots in which neither the peak nor the mean power does.
        """
        return np.asarray(relative_sinr.max(axis=(0, 1)) >= closeness)


@dataclass(frozen=True)
class WholeFlight(EachSlot):
    """A test uses all the samples of the flight. There is one sender.

    γ_max is then the SINR that would be covert if every slot had it. The iterations keep the budget
    Σ D(γ_n) ≤ N·D(γ_max) on the Kullback–Leibler divergence. If the horizon is `exact`, the final
    powers are scaled until the true DEP is 1 − ε.
    """

    epsilon: float = 0.0

    def initial_requested_w(self, normalised_sinr: Callable[[], Floats]) -> Floats | float:
        return self.covert_power_w(normalised_sinr())

    def cap_w(self, normalised_sinr: Floats) -> Floats:
        senders, _, slots = normalised_sinr.shape
        return np.full((senders, slots), self.peak_w)

    def covert_together_w(
        self, normalised_sinr: Floats, limit_w: Floats, requested_w: Floats, *, final: bool
    ) -> Floats:
        def used(power_w: Floats) -> float:
            return self.limit_used(power_w[:, None] * normalised_sinr, final=final)

        return power.within(used, limit_w, requested_w)

    def limit_used(self, relative_sinr: Floats, *, final: bool) -> float:
        """How much of its limit the best warden has reached. Covert is at most 1.

        The value is about proportional to the power.
        """
        if final and self.exact:
            return (1 - self._min_dep(relative_sinr)) / self.epsilon
        return math.sqrt(self.budget_parts(relative_sinr).sum(axis=-1).max(initial=0))

    def budget_parts(self, relative_sinr: Floats) -> Floats:
        """Each slot's part of each warden's budget, D(γ_n) / (N·D(γ_max))."""
        budget = relative_sinr.shape[-1] * equations.kl_divergence(self.limit)
        return np.asarray(equations.kl_divergence(self.limit * relative_sinr) / budget)

    def deps(self, warden_deps: Floats, relative_sinr: Floats) -> Floats:
        return np.full(relative_sinr.shape[-1], self._min_dep(relative_sinr))

    def limits_power(self, relative_sinr: Floats, below_limits: Floats, closeness: float) -> Floats:
        return below_limits

    def _min_dep(self, relative_sinr: Floats) -> float:
        """The lowest of the wardens' DEPs on the whole flight."""
        sinrs = self.limit * relative_sinr[0]
        return min(flight_dep(sinr, self.observations) for sinr in sinrs)


def horizon_of(scenario: Scenario) -> EachSlot:
    """The horizon and the combining that the scenario's keys select."""
    keys = scenario.covertness
    combining = Pooled() if scenario.wardens and keys.receiver == "pooled" else Separate()
    common = combining, scenario.source.max_power_w, detector_of(scenario).limit, keys.observations
    if scenario.wardens and keys.horizon == "flight":
        return WholeFlight(*common, is_exact(scenario), keys.epsilon)
    return EachSlot(*common)
