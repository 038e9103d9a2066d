"""Covert powers, rates and DEPs of many plans at once, for the built-in model and for a `System`.

All `Decisions` here have one batch axis, and `share` is (users, batch, slots).
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covert_cli.arrays import TINY, Floats
from covert_cli.model.decisions import Decisions
from covert_cli.model.fleet import fleet
from covert_cli.model.horizons import WholeFlight
from covert_cli.model.network import Network
from covert_cli.model.nodes import Positions
from covert_cli.model.physics import Physics
from covert_cli.model.system.definition import System, Variable


class Radio(ABC):
    """The radio part of one scenario's model."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.scenario = network.scenario
        self.variables: dict[str, Variable] = {}  # those of a `System`

    @abstractmethod
    def at_covert_power(
        self, plans: Decisions, share: Floats, most_w: float = np.inf
    ) -> tuple[Decisions, Floats]:
        """The plans at the highest covert power of each slot up to `most_w`, and their rates."""

    @abstractmethod
    def rates(self, plans: Decisions) -> Floats:
        """Each user's rate for a whole slot in bit/s/Hz, (users, batch, slots)."""

    @abstractmethod
    def dep(self, plans: Decisions, share: Floats) -> Floats:
        """The minimum detection error probability in each slot, (batch, slots)."""

    @abstractmethod
    def signal_over_limit(self, plans: Decisions, share: Floats) -> Floats:
        """The highest ratio of a warden's signal to its covert limit, (batch,)."""

    def within_domain(self, plans: Decisions) -> Decisions:
        """The plans with no negative power, and with a system's variables inside their bounds."""
        variables = plans.variables.copy()
        for values, bounds in zip(variables, self.variables.values(), strict=True):
            values.clip(bounds.low, bounds.high, out=values)
        return plans._replace(power_w=np.maximum(plans.power_w, 0), variables=variables)

    def constraint_margins(self, plans: Decisions) -> dict[str, Floats]:
        """The constraints of a `System` by name, each (batch,). They hold where they are ≥ 0."""
        return {}


def radio_of(physics: Physics) -> Radio:
    """The radio model of this physics and its scenario."""
    network = Network(physics)
    return BuiltInRadio(network) if network.system is None else SystemRadio(network)


class BuiltInRadio(Radio):
    """The built-in model. It sees a batch as one long flight, with the plans end to end."""

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        self._slot_numbers = np.arange(self.scenario.flight.slots)
        nodes = fleet(self.scenario)
        self._heights_m = np.array([node.keys.altitude_m for node in nodes], float)[:, None, None]

    def at_covert_power(
        self, plans: Decisions, share: Floats, most_w: float = np.inf
    ) -> tuple[Decisions, Floats]:
        network, (positions, power_w) = self.network, self._end_to_end(plans)
        covert_w = network.horizon.covert_power_w(self._normalised_sinr(positions, power_w, share))
        power_w = np.concatenate([np.minimum(covert_w, most_w), power_w[network.senders :]])
        covert = plans._replace(power_w=self._by_plan(power_w, plans))
        return covert, self._by_plan(self._rates(positions, power_w), plans)

    def rates(self, plans: Decisions) -> Floats:
        return self._by_plan(self._rates(*self._end_to_end(plans)), plans)

    def dep(self, plans: Decisions, share: Floats) -> Floats:
        if not self.scenario.wardens:
            return np.ones(plans.shape)
        warden_dep = self.network.warden_dep(*self._end_to_end(plans), self._joined(share))
        warden_dep = self._by_plan(warden_dep, plans)
        ratios = self._signal_ratios(plans, share)
        horizon = self.network.horizon
        return np.array(
            [horizon.deps(warden_dep[:, n], ratios[:, :, n]) for n in range(plans.shape[0])]
        )

    def signal_over_limit(self, plans: Decisions, share: Floats) -> Floats:
        horizon = self.network.horizon
        if self.network.splits_epsilon:  # the users of a slot may divide ε in any way
            min_dep = self.dep(plans, share).min(axis=-1)
            return np.asarray((1 - min_dep) / self.scenario.covertness.epsilon)
        ratios = self._signal_ratios(plans, share)
        if isinstance(horizon, WholeFlight):
            by_plan = np.moveaxis(ratios, 2, 0)
            return np.array([horizon.limit_used(of_plan, final=True) for of_plan in by_plan])
        return np.asarray(ratios.max(axis=(0, 1, 3), initial=0))

    def _signal_ratios(self, plans: Decisions, share: Floats) -> Floats:
        """Each warden's signal over its covert limit, (senders, wardens, batch, slots)."""
        per_watt = self._by_plan(self._normalised_sinr(*self._end_to_end(plans), share), plans)
        return np.asarray(plans.power_w[: self.network.senders, None] * per_watt)

    def _normalised_sinr(self, positions: Positions, power_w: Floats, share: Floats) -> Floats:
        shares = self._joined(share) if self.network.splits_epsilon else None
        return self.network.normalised_sinr(positions, power_w, shares)

    def _rates(self, positions: Positions, power_w: Floats) -> Floats:
        rates = self.network.rate(*self.network.sinrs(positions, power_w))
        return rates.reshape(len(self.scenario.users), -1)

    def _end_to_end(self, plans: Decisions) -> tuple[Positions, Floats]:
        """The positions and the powers of all plans, along one slot axis."""
        ground = np.empty(plans.paths.shape[:-1], complex)
        ground.real, ground.imag = plans.paths[..., 0], plans.paths[..., 1]
        height_m = self._heights_m  # one height for all slots saves a third of the time
        if (plans.paths[..., 2] != height_m).any():
            height_m = self._joined(plans.paths[..., 2])[:, None]
        slots = self._joined(self._slot_numbers[None, plans.slots].repeat(len(ground[0]), axis=0))
        positions = Positions(self._joined(ground)[:, None], height_m, slots)
        return positions, self._joined(plans.power_w)

    def _joined(self, values: NDArray[Any]) -> NDArray[Any]:
        """From (..., batch, slots) to one slot axis."""
        if self.scenario.covertness.between_slots:
            # Each last slot is repeated, so that no UAV seems to fly on into the next plan.
            values = np.concatenate([values, values[..., -1:]], axis=-1)
        return values.reshape(*values.shape[:-2], values.shape[-2] * values.shape[-1])

    def _by_plan(self, values: Floats, plans: Decisions) -> Floats:
        """The reverse of `_joined`."""
        batch, slots = plans.paths.shape[1:3]
        return values.reshape(*values.shape[:-1], batch, values.shape[-1] // batch)[..., :slots]


class SystemRadio(Radio):
    """A researcher's `System`. Its covert powers keep their ratios, and are scaled together."""

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        assert network.system is not None and isinstance(network.physics, System)
        self.system = network.system
        self.variables = dict(network.physics.variables() or {})

    def at_covert_power(
        self, plans: Decisions, share: Floats, most_w: float = np.inf
    ) -> tuple[Decisions, Floats]:
        highest = np.minimum(self.system.headroom(plans), most_w / plans.power_w[0])
        factor, _ = self.system.covert_factor(plans, highest, dense=True)
        covert = self.system.scaled(plans, factor)
        return covert, self.rates(covert)

    def rates(self, plans: Decisions) -> Floats:
        return self.system.rates(plans)

    def dep(self, plans: Decisions, share: Floats) -> Floats:
        return np.asarray(self.system.warden_dep(plans).min(axis=0, initial=1))

    def signal_over_limit(self, plans: Decisions, share: Floats) -> Floats:
        factor, _ = self.system.covert_factor(plans, dense=True)
        return np.asarray(1 / np.maximum(factor.min(axis=-1), TINY))

    def constraint_margins(self, plans: Decisions) -> dict[str, Floats]:
        system = self.system
        in_each_slot = system.constraints(plans).min(axis=-1)
        on_average = system.mean_constraints(plans).mean(axis=-1)
        margins = dict(zip(system.constraint_names, in_each_slot, strict=True))
        return margins | dict(zip(system.mean_constraint_names, on_average, strict=True))
