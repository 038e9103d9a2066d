"""What the wardens keep and share, and so how much power is covert.

A *listener* is one warden, or all of them when they pool their samples.
`normalised_sinr` is (senders,
listeners, slots), and a power is (senders, slots).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from covert_cli.arrays import TINY, Floats
from covert_cli.model import power
from covert_cli.model.detectors import detector_of, divergence, energy_error, is_exact
from covert_cli.model.nodes import RECEIVERS
from covert_cli.model.whole_flight import flight_dep
from covert_cli.scenario.schema import Scenario


class Alone:
    """Each warden listens on its own."""

    def gather(self, normalised_sinr: Floats) -> Floats:
        """The listeners' loads from the wardens', in an array of links."""
        return normalised_sinr

    def deps(self, warden_deps: Floats, sinrs: Floats, observations: int) -> Floats:
        """The least DEP in each slot, from the wardens' own and the listeners' SINRs."""
        return np.asarray(warden_deps.min(axis=0, initial=1))


class Pooled(Alone):
    """They hear as one warden, at the sum of their SINRs."""

    def gather(self, normalised_sinr: Floats) -> Floats:
        return np.asarray(normalised_sinr.sum(axis=RECEIVERS, keepdims=True))

    def deps(self, warden_deps: Floats, sinrs: Floats, observations: int) -> Floats:
        return energy_error(sinrs.max(axis=(0, 1)), observations)


@dataclass(frozen=True)
class EachSlot:
    """A listener judges each slot's samples alone."""

    combining: Alone
    peak_w: float
    limit: float  # the SINR at a load of 1
    observations: int
    exact: bool = False  # whether the final power keeps a rule that the search did not

    def covert_power_w(self, normalised_sinr: Floats) -> Floats:
        """The power that brings the keenest listener to its limit in every slot, up to the peak."""
        return np.asarray(np.minimum(self.peak_w, 1 / normalised_sinr.max(axis=1, initial=TINY)))

    def initial_requested_w(self, normalised_sinr: Callable[[], Floats]) -> Floats | float:
        """How a first guess spreads what must be spread."""
        return 1.0

    def cap_w(self, normalised_sinr: Floats) -> Floats:
        """The most that each slot may send on its own."""
        return self.covert_power_w(normalised_sinr)

    def spend(
        self, normalised_sinr: Floats, most_w: Floats, requested_w: Floats, *, final: bool
    ) -> Floats:
        """The most covert power up to `most_w`, spread like `requested_w` if it must be cut."""
        return most_w

    def deps(self, warden_deps: Floats, used: Floats) -> Floats:
        """The least DEP in each slot. `used` is power × load."""
        return self.combining.deps(warden_deps, self.limit * used, self.observations)

    def limits_power(self, used: Floats, spare: Floats, closeness: float) -> Floats:
        """Whether the wardens limit each slot's power. `spare` is whether its own limits do not."""
        return np.asarray(used.max(axis=(0, 1)) >= closeness)


@dataclass(frozen=True)
class WholeFlight(EachSlot):
    """It keeps all its samples of the one sender.

    The search holds it to a budget for Σ D(γ). Where the rule is `exact`, the final power is held
    to the true DEP.
    """

    epsilon: float = 0.0

    def initial_requested_w(self, normalised_sinr: Callable[[], Floats]) -> Floats | float:
        return self.covert_power_w(normalised_sinr())

    def cap_w(self, normalised_sinr: Floats) -> Floats:
        return np.full(normalised_sinr.shape[::2], self.peak_w)

    def spend(
        self, normalised_sinr: Floats, most_w: Floats, requested_w: Floats, *, final: bool
    ) -> Floats:
        def burden(power_w: Floats) -> float:
            return self.burden(power_w[:, None] * normalised_sinr, final=final)

        return power.within(burden, most_w, requested_w)

    def burden(self, used: Floats, *, final: bool) -> float:
        """The part of the keenest listener's limit that is taken, about in proportion to power."""
        if final and self.exact:
            return (1 - self._least_dep(used)) / self.epsilon
        return math.sqrt(self.spent(used).sum(axis=-1).max(initial=0))

    def spent(self, used: Floats) -> Floats:
        """Each slot's part of each listener's budget for Σ D(γ)."""
        return np.asarray(divergence(self.limit * used) / (used.shape[-1] * divergence(self.limit)))

    def deps(self, warden_deps: Floats, used: Floats) -> Floats:
        return np.full(used.shape[-1], self._least_dep(used))

    def limits_power(self, used: Floats, spare: Floats, closeness: float) -> Floats:
        return spare

    def _least_dep(self, used: Floats) -> float:
        return min(flight_dep(self.limit * series, self.observations) for series in used[0])


def horizon_of(scenario: Scenario) -> EachSlot:
    """The horizon and the combining that the scenario's keys select."""
    keys = scenario.covertness
    combining = Pooled() if scenario.wardens and keys.receiver == "pooled" else Alone()
    common = combining, scenario.source.max_power_w, detector_of(scenario).limit, keys.observations
    if scenario.wardens and keys.horizon == "flight":
        return WholeFlight(*common, is_exact(scenario), keys.epsilon)
    return EachSlot(*common)
