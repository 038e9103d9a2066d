"""Calls a `System`'s methods on arrays, and refuses a result of the wrong kind.

Shapes are written with `...` for the batch axes and the slot axis of the `Decisions`.
"""

import keyword
import math
import re
from collections.abc import Mapping, Sequence
from inspect import get_annotations
from numbers import Real
from typing import Any

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.errors import PhysicsError
from covert_cli.model.decisions import Decisions
from covert_cli.model.fleet import carriers
from covert_cli.model.system import refusals
from covert_cli.model.system.definition import Power, Slot, System, Variable
from covert_cli.model.system.refusals import refusal
from covert_cli.scenario.schema import Scenario, User, Warden

# A variable is evaluated this part of its range inside its bounds, and a rate at no less than this
# power. So a formula such as t·log(1 + γ/t) gives its limit at t = 0, and not NaN.
_INSIDE, _LOWEST_POWER_W = 1e-13, 1e-100
# Negative values down to these count as rounding. Constraints may have any sign.
_ROUNDING = {"rates": -1e-12, "at_warden": -1e-30}
# Names that `x` has, or that the stored tables and `score` use.
_TAKEN = re.compile(
    "|".join([*get_annotations(Slot), "slot", "share", "jammer", "variables", "convergence"])
    + r"|(source|jammer\d*|uav\d*)_(x_m|y_m|altitude_m|paths?)"
)


class SystemCalls:
    """A system's methods, on one scenario's slots."""

    def __init__(self, system: System, scenario: Scenario) -> None:
        self.system, self.scenario = system, scenario
        variables = _read_variables(system)
        self.names = tuple(variables)
        self.low = np.array([variable.low for variable in variables.values()], float)
        self.high = np.array([variable.high for variable in variables.values()], float)
        self.is_power = np.array([isinstance(each, Power) for each in variables.values()], bool)
        self.times_s = scenario.flight.slot_s * np.arange(scenario.flight.slots, dtype=float)
        self._carriers = carriers(scenario)
        self._users = [self._track(user) for user in scenario.users]
        self._eavesdroppers = [self._track(node) for node in scenario.eavesdroppers]
        self._layouts: dict[str, tuple[Any, ...]] = {}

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
        """The user of each term of the rates, and the terms, (terms, ...), in bit/s/Hz."""
        x, users = self.slot(decisions), len(self.scenario.users)
        result = self._call("rates", x)
        if not isinstance(result, list):
            cause = f"returns {_kind(result)}; return a list with one rate for each user"
            raise refusal(self.system, "rates", cause)
        if len(result) != users:
            cause = (
                f"returns a list of length {len(result)}, and the scenario has {users} "
                f"user{'s' if users > 1 else ''}; return one rate for each, or change the key users"
            )
            raise refusal(self.system, "rates", cause)
        owners, terms = [], []
        for user, entry in enumerate(result):
            if isinstance(entry, list) or (isinstance(entry, tuple) and not entry):
                cause = (
                    f"gives {_kind(entry)} for user {user + 1}; write a minimum as a tuple (a, b)"
                )
                raise refusal(self.system, "rates", cause)
            for term in entry if isinstance(entry, tuple) else (entry,):
                owners.append(user)
                terms.append(term)
        labels = [f"the rate of user {user + 1}" for user in owners]
        return tuple(owners), self._stacked("rates", terms, labels, x, None)

    def at_warden(self, decisions: Decisions, warden: Floats) -> tuple[Floats, Floats]:
        """The signal and the jamming in watts, each (phases, ...).

        `warden` holds positions, and has as many leading axes as the decisions.
        """
        x = self.slot(decisions, lowest_w=0.0)
        warden.flags.writeable = False
        result = self._call("at_warden", x, warden)
        phases = result if isinstance(result, list) else [result]
        if not phases or not all(_is_pair(phase) for phase in phases):
            cause = (
                f"returns {_kind(result)}; return the tuple (signal_w, jamming_w), or a list with "
                "one such tuple for each phase of the slot"
            )
            raise refusal(self.system, "at_warden", cause)
        powers = [power_w for phase in phases for power_w in phase]
        labels = ["signal_w", "jamming_w"] * len(phases)
        values = self._stacked("at_warden", powers, labels, x, warden)
        return values[0::2], values[1::2]

    def constraints(self, method: str, decisions: Decisions) -> tuple[tuple[str, ...], Floats]:
        """The names and the values, (constraints, ...), of one of the two kinds of constraint."""
        x = self.slot(decisions)
        result = self._call(method, x)
        result = {} if result is None else result
        if not isinstance(result, Mapping) or not all(isinstance(name, str) for name in result):
            cause = f'returns {_kind(result)}; return a dict, such as {{"sensing": value}}'
            raise refusal(self.system, method, cause)
        labels = [f'"{name}"' for name in result]
        return tuple(result), self._stacked(method, list(result.values()), labels, x, None)

    def _track(self, node: User | Warden) -> Floats:
        """A node's positions: (slots, 3) if it moves, and (3,) if it does not."""
        return node.at(self.times_s if node.track else 0.0)

    def _call(self, method: str, x: Slot, *warden: Floats) -> Any:
        try:
            with np.errstate(all="ignore"):  # A branch that np.where discards may divide by 0.
                return getattr(self.system, method)(x, *warden)
        except PhysicsError:
            raise
        except (Exception, SystemExit) as error:
            raise refusals.refusal_of_exception(self.system, method, error, x) from error

    def _stacked(
        self,
        method: str,
        results: Sequence[Any],
        labels: Sequence[str],
        x: Slot,
        warden: Floats | None,
    ) -> Floats:
        """The results as one array of real numbers. `labels` names each of them in a refusal."""
        if self._layouts.setdefault(method, tuple(labels)) != tuple(labels):
            raise refusal(self.system, method, "must return the same entries in every call")
        shape = x.power_w.shape
        if warden is not None:
            shape = np.broadcast_shapes(shape, warden.shape[:-1])
        values = np.empty((len(results), *shape))
        for row, (result, label) in enumerate(zip(results, labels, strict=True)):
            array = np.asarray(None if isinstance(result, list | tuple) else result)
            if array.dtype.kind not in "fiu":
                raise refusal(self.system, method, f"gives {_not_real(result, array)} for {label}")
            try:
                values[row] = np.broadcast_to(array, shape) if array.ndim > len(shape) else array
            except ValueError:
                cause = f"gives the shape {array.shape} for {label}, where {shape} is expected"
                raise refusal(self.system, method, f"{cause}. {refusals.ELEMENTWISE}") from None
        lowest = _ROUNDING.get(method, -np.finfo(float).max)
        if values.size and not (values.min() >= lowest and values.max() < np.inf):
            wrong = ~np.isfinite(values) | (values < lowest)
            row, index = divmod(int(wrong.argmax()), math.prod(shape))
            inputs = refusals.one_input(x, warden, shape, index)
            raise self._wrong_value(method, labels[row], values[row].flat[index], *inputs)
        return np.maximum(values, 0, out=values) if method in _ROUNDING else values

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


def _read_variables(system: System) -> Mapping[str, Variable]:
    """The result of `variables()`, once it has been checked."""
    try:
        variables = system.variables()
    except (Exception, SystemExit) as error:
        raise refusals.refusal_of_exception(system, "variables", error, None) from error
    variables = {} if variables is None else variables
    if not isinstance(variables, Mapping):
        cause = f'returns {_kind(variables)}; return a dict, such as {{"split": Variable(0, 1)}}'
        raise refusal(system, "variables", cause)
    for name, variable in variables.items():
        if cause := _mistake_in_variable(name, variable):
            raise refusal(system, "variables", cause)
    return variables


def _mistake_in_variable(name: object, variable: object) -> str:
    if (
        not isinstance(name, str)
        or not name.isidentifier()
        or keyword.iskeyword(name)
        or name[0] == "_"
    ):
        return f"has the name {name!r}; use a name that can follow `x.`, such as relay_w"
    if _TAKEN.fullmatch(name):
        return f"has the name {name}, which is taken; choose another, such as my_{name}"
    if not isinstance(variable, Variable):
        return f"gives {_kind(variable)} for {name}; write Variable(low, high) or Power(max_w)"
    low, high = variable.low, variable.high
    if not all(isinstance(bound, Real) and math.isfinite(bound) for bound in (low, high)):
        return f"gives the bounds {low!r} and {high!r} for {name}; each must be one finite number"
    if low >= high:
        return f"gives the bounds {low:g} and {high:g} for {name}; the second must be the higher"
    return ""


def _is_pair(phase: object) -> bool:
    if not isinstance(phase, tuple | list) or len(phase) != 2:
        return False
    return not any(isinstance(entry, tuple | list) for entry in phase)


def _kind(result: object) -> str:
    """What a wrong result is, in words."""
    if isinstance(result, tuple | list):
        return f"a {type(result).__name__} of length {len(result)}"
    if isinstance(result, np.ndarray):
        return "an array"
    return "None" if result is None else f"a value of the type {type(result).__name__}"


def _not_real(result: object, array: Any) -> str:
    if array.dtype.kind == "c":
        return "a complex number (the power of an amplitude a is np.abs(a) ** 2)"
    if array.dtype.kind == "b":
        return "True or False (write a >= b as the value a - b)"
    return f"{_kind(result)}, not real numbers,"
