"""The further decision variables of a `System`. Arrays are (variables, ..., slots).

The solver moves each in a coordinate in which rates are nearly linear. For a `Power` it is ln P.
For a `Variable` it is the logit ln(t / (1 − t)), where t runs from 0 to 1 over its range. A power
split of 0.999 is then as easy to find as one of 0.5.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from covert_cli.arrays import TINY, Floats, Indices, Mask
from covert_cli.model.network import Network
from covert_cli.solver.cone.program import FIXED, Program
from covert_cli.solver.variables.powers import HIGHEST_RATIO, LOWEST_RATIO

_MARGIN = 1e-11  # of its range: how near a Variable comes to a bound, where its logit is infinite
_FAINTEST = 1e-40  # of its peak: the lowest value of a Power


@dataclass(frozen=True, eq=False)
class SystemVariables:
    """The variables' names and bounds. The built-in model has none."""

    names: tuple[str, ...] = ()
    low: Floats = field(default_factory=lambda: np.empty(0))
    high: Floats = field(default_factory=lambda: np.empty(0))
    is_power: Mask = field(default_factory=lambda: np.empty(0, bool))
    constant_power: bool = False  # whether each Power keeps one value for the whole flight
    given: dict[int, Floats] = field(default_factory=dict)  # by row: values that must stay

    @classmethod
    def of(cls, network: Network) -> "SystemVariables":
        system = network.system
        if system is None:
            return cls()
        constant_power = network.scenario.source.constant_power
        return cls(system.names, system.low, system.high, system.is_power, constant_power)

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def planned(self) -> Mask:
        """(variables,): those that the solver chooses."""
        return ~np.isin(np.arange(len(self)), list(self.given))

    def holding(self, given: dict[int, Floats]) -> "SystemVariables":
        """The same variables, with these rows held to their (slots,) values."""
        return replace(self, given=self.given | given)

    def first(self, slots: int) -> Floats:
        """The first guess: each Power at its peak, and the others in the middle of their range."""
        values = np.where(self.is_power, self.high, (self.low + self.high) / 2)
        return self.within(values[:, None].repeat(slots, axis=1))

    def within(self, values: Floats) -> Floats:
        """The nearest (variables, slots) values that are allowed."""
        values = self.levelled(np.clip(values, *self._bounds(values)))
        for row, given in self.given.items():
            values[row] = given
        return values

    def levelled(self, values: Floats) -> Floats:
        """The values, with each Power at its lowest in every slot if it is constant."""
        if not self.constant_power:
            return values
        return np.where(self.is_power[:, None], values.min(axis=1, keepdims=True), values)

    def moved(self, values: Floats, change: Floats | float) -> Floats:
        """The values after that change of their coordinates, inside their bounds."""
        if not len(self):
            return values
        low, high, is_power = (
            _along(each, values) for each in (self.low, self.high, self.is_power)
        )
        lowest, highest = self._bounds(values)
        values = np.clip(values, lowest, highest)
        # A change of the logit multiplies the odds t / (1 − t). A Power has no upper part.
        above_low = (values - low) * np.exp(np.clip(change, -100, 100))
        span = np.where(is_power, 1.0, above_low + (high - values))
        moved = np.where(is_power, above_low, low + (high - low) * (above_low / span))
        return np.asarray(np.clip(moved, lowest, highest))

    def columns(self, program: Program, values: Floats) -> Indices:
        """Add the coordinates' changes and their bounds to a step, and return their columns."""
        columns = np.full(values.shape, FIXED)
        for row in np.flatnonzero(self.planned):
            count = 1 if self.constant_power and self.is_power[row] else values.shape[1]
            columns[row] = own = program.variables(count)
            highest_ratio = np.full(count, HIGHEST_RATIO)
            if self.is_power[row]:
                to_peak = self.high[row] / np.maximum(values[row, :count], TINY)
                highest_ratio = np.minimum(highest_ratio, to_peak)
            program.at_most(own[:, None], 1.0, np.log(highest_ratio))
            program.at_most(own[:, None], -1.0, np.full(count, -math.log(LOWEST_RATIO)))
        return columns

    def _bounds(self, values: Floats) -> tuple[Floats, Floats]:
        margin = (self.high - self.low) * np.where(self.is_power, _FAINTEST, _MARGIN)
        highest = np.where(self.is_power, self.high, self.high - margin)
        return _along(self.low + margin, values), _along(highest, values)


def _along(each: Floats | Mask, values: Floats) -> Floats:
    """One number for each variable, shaped to broadcast against `values`."""
    return np.reshape(each, (-1, *[1] * (values.ndim - 1)))
