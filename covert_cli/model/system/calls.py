"""Calls a `System`'s methods on arrays, and refuses a value that is not finite.

Shapes are written with `...` for the batch axes and the slot axis of the `Decisions`.
"""

import math
from typing import Any

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.errors import PhysicsError
from covert_cli.model.decisions import Decisions
from covert_cli.model.fleet import carriers
from covert_cli.model.system import refusals
from covert_cli.model.system.definition import Power, Slot, System, broadcast_slot
from covert_cli.model.system.refusals import refusal
from covert_cli.model.system.results import Entries, Layout, read_entries, read_variables, stacked
from covert_cli.scenario.schema import Scenario, User, Warden

# A variable is evaluated this part of its range inside its bounds, and a rate at no less than this
# power. So a formula such as t·log(1 + γ/t) gives its limit at t = 0, and not NaN.
_INSIDE, _LOWEST_POWER_W = 1e-13, 1e-100
# A formula may be 0/0 at single inputs, as an azimuth is straight overhead. Its value there is the
# one close by: node n of the fleet moves by n times this step, and a variable by this part of its
# range. A value that is NaN there too is refused.
_NEARBY_M, _NEARBY_PART = np.array([1e-6, 0.7e-6, 0.4e-6]), 1e-9
_ROUNDING_W = -1e-30  # a negative power down to this counts as 0


class SystemCalls:
    """A system's methods, on one scenario's slots."""

    def __init__(self, system: System, scenario: Scenario) -> None:
        self.system, self.scenario = system, scenario
        variables = read_variables(system)
        self.names = tuple(variables)
        self.low = np.array([variable.low for variable in variables.values()], float)
        self.high = np.array([variable.high for variable in variables.values()], float)
        self.is_power = np.array([isinstance(each, Power) for each in variables.values()], bool)
        self.times_s = scenario.flight.slot_s * np.arange(scenario.flight.slots, dtype=float)
        self._carriers = carriers(scenario)
        self._users = [self._track(user) for user in scenario.users]
        self._eavesdroppers = [self._track(node) for node in scenario.eavesdroppers]
        self._layouts: dict[str, Layout] = {}

    def slot(self, decisions: Decisions, *, lowest_w: float = _LOWEST_POWER_W) -> Slot:
        """The argument `x`. Its arrays are read-only, and all have the shape of the decisions."""
        shape = decisions.shape

        def number(values: Floats | float) -> Floats:
            return np.broadcast_to(values, shape)

        def position(values: Floats) -> Floats:
            return np.broadcast_to(values, (*shape, 3))

        def on_track(track: Floats) -> Floats:
            return position(track if track.ndim == 1 else track[decisions.slots])

        variables = {}
        for row, name in enumerate(self.names):
            inside = _INSIDE * (self.high[row] - self.low[row])
            low, high = self.low[row] + inside, self.high[row] - inside
            if self.is_power[row]:
                low, high = lowest_w, np.inf
            variables[name] = number(np.minimum(np.maximum(decisions.variables[row], low), high))
        nodes = [position(path) for path in decisions.paths]
        jamming_w = iter(decisions.power_w[1:])
        return Slot(
            source=nodes[0],
            jammers=[nodes[row] for row in self._carriers],
            uavs=nodes[len(nodes) - len(self.scenario.uavs) :],
            users=[on_track(track) for track in self._users],
            eavesdroppers=[on_track(track) for track in self._eavesdroppers],
            time_s=number(self.times_s[decisions.slots]),
            power_w=number(np.maximum(decisions.power_w[0], lowest_w)),
            jammer_power_w=[
                number(next(jamming_w) if jammer.power_w else 0.0)
                for jammer in self.scenario.jammers
            ],
            **variables,
        )

    def rates(self, decisions: Decisions) -> tuple[tuple[int, ...], Floats]:
        """The user of each term of the rates, and the terms, (terms, ...), in bit/s/Hz.

        A negative term counts as 0, as in the secrecy rate [R_user − R_eavesdropper]⁺.
        """
        users, terms = self.signed_rates(decisions)
        return users, np.maximum(terms, 0, out=terms)

    def signed_rates(self, decisions: Decisions) -> tuple[tuple[int, ...], Floats]:
        """As `rates`, but with each term as the class gave it."""
        return self._finite_values("rates", decisions, None)

    def at_warden(self, decisions: Decisions, warden: Floats) -> tuple[Floats, Floats]:
        """The signal and the jamming in watts, each (phases, ...).

        `warden` holds positions, and has as many leading axes as the decisions.
        """
        warden.flags.writeable = False
        values = self._finite_values("at_warden", decisions, warden)[1]
        np.maximum(values, 0, out=values)
        return values[0::2], values[1::2]

    def constraints(self, method: str, decisions: Decisions) -> tuple[tuple[str, ...], Floats]:
        """The names and the values, (constraints, ...), of one of the two kinds of constraint."""
        return self._finite_values(method, decisions, None)

    def _track(self, node: User | Warden) -> Floats:
        """A node's positions: (slots, 3) if it moves, and (3,) if it does not."""
        return node.at(self.times_s if node.track else 0.0)

    def _finite_values(
        self, method: str, decisions: Decisions, warden: Floats | None
    ) -> tuple[Layout, Floats]:
        """A method's entries, (entries, ...). They must be finite, and no power negative."""
        is_power = method == "at_warden"
        x = self.slot(decisions, lowest_w=0.0 if is_power else _LOWEST_POWER_W)
        entries, values = self._values(method, x, warden)
        lowest = _ROUNDING_W if is_power else -np.finfo(float).max
        if not values.size or (values.min() >= lowest and values.max() < np.inf):
            return entries.layout, values

        if np.isnan(values).any():
            nearby = self._values(method, self.slot(self._nearby(decisions)), warden)[1]
            values = np.where(np.isnan(values), nearby, values)
        wrong = ~np.isfinite(values) | (values < lowest)
        if wrong.any():
            row, index = divmod(int(wrong.argmax()), values[0].size)
            inputs = refusals.one_input(x, warden, values.shape[1:], index)
            raise self._wrong_value(method, entries.labels[row], values[row].flat[index], *inputs)
        return entries.layout, values

    def _nearby(self, decisions: Decisions) -> Decisions:
        """The decisions, with each node and each variable that is not a power moved very little."""
        paths, variables = decisions.paths.astype(float), decisions.variables.astype(float)
        for node in range(len(paths)):
            paths[node] += (node + 1) * _NEARBY_M
        for row in np.flatnonzero(~self.is_power):
            variables[row] += _NEARBY_PART * (self.high[row] - self.low[row])
        return decisions._replace(paths=paths, variables=variables)

    def _values(self, method: str, x: Slot, warden: Floats | None) -> tuple[Entries, Floats]:
        """One call of a method: its entries, and their values as one array of real numbers."""
        shape = x.power_w.shape
        if warden is None:
            result = self._call(method, x)
        else:
            shape = np.broadcast_shapes(shape, warden.shape[:-1])
            try:
                result = self._call(method, x, warden)
            except PhysicsError:  # np.stack and `+=` need equal shapes, which cost more time.
                warden = np.broadcast_to(warden, (*shape, 3))
                result = self._call(method, broadcast_slot(x, shape), warden)
        entries = read_entries(self.system, method, result)
        if self._layouts.setdefault(method, entries.layout) != entries.layout:
            raise refusal(self.system, method, "must return the same entries in every call")
        return entries, stacked(self.system, method, entries, shape)

    def _call(self, method: str, x: Slot, *warden: Floats) -> Any:
        try:
            with np.errstate(all="ignore"):  # A branch that np.where discards may divide by 0.
                return getattr(self.system, method)(x, *warden)
        except PhysicsError:
            raise
        except (Exception, SystemExit) as error:
            raise refusals.refusal_of_exception(self.system, method, error, x) from error

    def _wrong_value(
        self, method: str, label: str, value: float, x: Slot, warden: Floats | None
    ) -> PhysicsError:
        """The refusal of a value that is not finite, or is negative, at one input."""
        given = f"gives {'NaN' if math.isnan(value) else f'{value:.6g}'} for {label}"
        where = f"at {refusals.described(x, warden)}"
        if math.isfinite(value):
            cause = f"{given} {where}. It must not be negative; use np.maximum(…, 0)"
            return refusal(self.system, method, cause)
        line = ""
        try:  # Run that one input again, to find the line where the numbers go wrong.
            with np.errstate(invalid="raise", divide="raise", over="raise"):
                getattr(self.system, method)(x, *([] if warden is None else [warden]))
        except (Exception, SystemExit) as error:
            line = refusals.raising_line(error)
        return refusal(self.system, method, f"{given} {where}. It must be a finite number", line)
