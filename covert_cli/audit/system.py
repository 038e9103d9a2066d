"""The audit of a plan that was made with a user's `System`.

The audit builds the argument `x` itself, from the stored plan, and calls the methods that the
user's class overrides. For the other methods it uses its own formulas. It cannot judge whether the
user's equations are right.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np

from covert_cli.audit.checks import (
    MEAN_TOLERANCE,
    RELATIVE_TOLERANCE,
    Array,
    Check,
    check_each_slot,
    failed_check,
)
from covert_cli.audit.covertness import check_worst_case, check_worst_positions
from covert_cli.audit.dense_search import highest_points
from covert_cli.audit.evaluation import Evaluation
from covert_cli.audit.flight import fleet
from covert_cli.audit.links import Nodes
from covert_cli.audit.power import check_constant_power
from covert_cli.audit.radio import RadioModel, from_db
from covert_cli.audit.received import LinkState, Received
from covert_cli.audit.worst_case import MetricBound, reached_metric
from covert_cli.audit.worst_positions import WorstPositions
from covert_cli.errors import PhysicsError
from covert_cli.plan import Plan

_CONSTRAINT_TOLERANCE = 1e-9  # in the units of the user's constraint

# A class is promised inputs just inside their bounds, so that t·log(1 + γ/t) has a value at t = 0.
_INSIDE_BOUNDS = 1e-13  # as a part of a variable's range
_MIN_POWER_W = 1e-100
# Where a formula is 0/0, as an azimuth is straight overhead, its value is defined as the one close
# by: node n of the fleet moves by n times this step, and a variable by this part of its range.
_NEARBY_M, _NEARBY_PART = np.array([1e-6, 0.7e-6, 0.4e-6]), 1e-9

# The grid's spacing is at most this part of the distance to the nearest UAV. A side lobe of 64
# antennas is at least 1/32 of that distance wide, so it gets five points.
_GRID_SPACING = 1 / 160
_MAX_DISTANCE_M = 200.0  # a reflecting surface may stand nearer than any UAV

# The stored DEP comes from the planner's search. It may be that of a signal that is stronger by
# the first part, as the planner keeps a margin at a sharp edge, or weaker by the second.
_PLANNER_MARGIN, _SEARCH_ERROR = 0.03, 1e-3


class SystemEvaluation(Evaluation):
    """The audit's own results for a plan of a `System`."""

    limit_tolerance = 2 * _PLANNER_MARGIN
    notes = (
        "The worst position in each disc was found by a dense search, which is not a proof: a peak "
        "much narrower than the search's grid can be missed.",
        "The audit calls your class, so it cannot tell whether your equations are right. It "
        "measures no stronger wardens for a System.",
    )

    def __init__(self, plan: Plan, radio: RadioModel) -> None:
        super().__init__(plan, radio)
        radio.dep_tolerance = MEAN_TOLERANCE
        self._system = radio.custom.instance()
        self._variables = self._call("variables") or {}
        if set(self._variables) != set(plan.variables):
            raise PhysicsError(
                f"{type(self._system).__name__} has the variables {list(self._variables)}, and the "
                f"plan has {list(plan.variables)}"
            )

    # Calls of the user's methods

    @cached_property
    def _inputs(self) -> dict[str, Any]:
        """The attributes of `x`. A number is (slots,), and a position is (slots, 3)."""
        plan, scenario = self.plan, self.plan.scenario

        def positions(nodes: Any) -> list[Array]:
            given = Nodes.from_scenario(scenario, nodes)
            return list(_xyz(given.ground, given.height_m)[:, 0].swapaxes(0, 1))

        inputs = {
            "source": np.column_stack([plan.source_path, plan.source_altitude_m]),
            "jammers": list(plan.jammer_paths),
            "uavs": list(plan.uav_paths),
            "users": positions(scenario.users),
            "eavesdroppers": positions(scenario.eavesdroppers),
            "time_s": scenario.flight.slot_s * np.arange(len(plan.power_w), dtype=float),
            "power_w": np.maximum(plan.power_w, _MIN_POWER_W),
            "jammer_power_w": list(np.maximum(plan.jammer_power_w, 0).T),
        }
        for name, variable in self._variables.items():
            inputs[name] = _inside_bounds(variable, plan.variables[name])
        return inputs

    @cached_property
    def _nearby_inputs(self) -> dict[str, Any]:
        """The inputs, with each node and each variable that is not a power moved very little."""
        inputs = dict(self._inputs)
        inputs["source"] = inputs["source"] + _NEARBY_M
        inputs["jammers"], node = [], 1
        for keys, path in zip(self.plan.scenario.jammers, self.plan.jammer_paths, strict=True):
            if not keys.carried:
                node += 1
            inputs["jammers"].append(path + (1 if keys.carried else node) * _NEARBY_M)
        inputs["uavs"] = [path + n * _NEARBY_M for n, path in enumerate(inputs["uavs"], node + 1)]
        for name, variable in self._variables.items():
            if not _is_power(variable):
                step = _NEARBY_PART * (variable.high - variable.low)
                inputs[name] = _inside_bounds(variable, self.plan.variables[name] + step)
        return inputs

    def _in_slots(self, method: str, slots: Array, *warden: Array) -> Any:
        """A method's result for an array of slot indices. For a NaN it has the value close by."""
        result = self._call(method, _x(self._inputs, slots), *warden)
        if not _has_nan(result):
            return result
        return _filled(result, self._call(method, _x(self._nearby_inputs, slots), *warden))

    def _call(self, method: str, *arguments: Any) -> Any:
        try:
            with np.errstate(all="ignore"):  # A branch that np.where discards may divide by 0.
                return getattr(self._system, method)(*arguments)
        except PhysicsError:
            raise
        except (Exception, SystemExit) as error:
            raise self._error(method, f"raised {type(error).__name__}: {error}") from error

    def _error(self, method: str, cause: str) -> PhysicsError:
        return PhysicsError(f"{type(self._system).__name__}.{method} {cause}")

    def _numbers(self, method: str, value: Any, shape: tuple[int, ...]) -> Array:
        """One result of a method, as real numbers of this shape."""
        try:
            return np.broadcast_to(np.asarray(value).astype(float, casting="same_kind"), shape)
        except (TypeError, ValueError) as error:
            raise self._error(method, f"does not give real numbers of the shape {shape}") from error

    # Rates

    def rates(self, margin: float = 0.0) -> Array:
        if "rates" not in self.radio.custom.functions:
            return super().rates(margin)
        slots, users = self.plan.share.shape
        entries = self._in_slots("rates", np.arange(slots))
        if not isinstance(entries, list) or len(entries) != users:
            raise self._error("rates", f"does not give a list of {users} rates")
        rates = np.full((slots, users), np.inf)
        for user, entry in enumerate(entries):
            for term in entry if isinstance(entry, tuple) else (entry,):
                rates[:, user] = np.minimum(rates[:, user], self._numbers("rates", term, (slots,)))
        # The user's formula may round differently on arrays of another shape.
        return np.asarray(np.maximum(rates, 0) + np.sign(margin) * 1e-12)

    # Covertness

    def _received(self, slots: Array, wardens: Array, ground: Array) -> Received:
        """What wardens at these points receive in their worst phase of the slot.

        `slots` and `wardens` are indices that broadcast against the positions `ground`.
        """
        receivers = self.network.warden_links.receivers
        position = _xyz(ground, receivers.height_m.ravel()[wardens])
        try:
            result = self._in_slots("at_warden", slots, position)
        except PhysicsError:  # np.stack and `+=` need equal shapes, which cost more time.
            result = self._in_slots("at_warden", np.broadcast_to(slots, ground.shape), position)
        try:
            phases = [(s, j) for s, j in (result if isinstance(result, list) else [result])]
        except (TypeError, ValueError):
            phases = []
        if not phases:
            raise self._error("at_warden", "does not give pairs (signal_w, jamming_w)")
        noise_dbm = np.asarray(receivers.noise_dbm[wardens])
        powers = np.array(
            [[self._numbers("at_warden", value, ground.shape) for value in pair] for pair in phases]
        )
        signal, jamming = np.maximum(powers, 0).swapaxes(0, 1) / from_db(noise_dbm - 30)
        if len(phases) == 1:
            return _as_received(signal[0], jamming[0], noise_dbm)
        worst = self.radio.metric(_as_received(signal, jamming, noise_dbm)).argmax(axis=0)[None]
        signal, jamming = (np.take_along_axis(x, worst, axis=0)[0] for x in (signal, jamming))
        return _as_received(signal, jamming, noise_dbm)

    @cached_property
    def worst_positions(self) -> WorstPositions:
        links = self.network.warden_links
        if "at_warden" not in self.radio.custom.functions or not self.plan.scenario.wardens:
            return WorstPositions.search(links)
        slots, _, wardens = np.indices(links.shape)
        positions = np.array(np.broadcast_to(links.receivers.ground, links.shape))
        discs = np.broadcast_to(links.receivers.radius_m > 0, links.shape)
        if discs.any():
            positions[discs] = self._search(slots[discs], wardens[discs])
        received = self._received(slots, wardens, positions)
        metric, instants = self.radio.metric(received), np.zeros(links.shape)
        return WorstPositions(links.with_receivers_at(positions), instants, received, metric)

    def _search(self, slots: Array, wardens: Array) -> Array:
        """The worst position of each disc, given by the indices of its slot and its warden."""
        receivers = self.network.warden_links.receivers
        centres = receivers.ground[slots, 0, wardens][:, None]
        radii_m = receivers.radius_m[wardens][:, None]

        def metric(discs: Array, points: Array) -> Array:
            ground = centres[discs] + radii_m[discs] * points
            values = self.radio.metric(
                self._received(slots[discs, None], wardens[discs, None], ground)
            )
            return values if self.radio.metric_is_sinr else np.maximum(1 + values, 0)

        nodes = fleet(self.plan)
        below_nodes = np.column_stack([node.path[slots] for node in nodes]) - centres
        heights_m = np.column_stack([node.height_m[slots] for node in nodes])
        rises_m = heights_m - receivers.height_m.ravel()[wardens, None]
        distances_m = np.hypot(np.maximum(np.abs(below_nodes) - radii_m, 0), rises_m)
        spacing_m = _GRID_SPACING * np.fmin(distances_m.min(axis=1), _MAX_DISTANCE_M).clip(min=1)

        # A narrow beam is likely to point at a user, or straight down.
        users = self.network.user_links.receivers.ground[slots, 0] - centres
        guesses = np.nan_to_num(np.hstack([below_nodes, users]) / radii_m)
        guesses /= np.maximum(np.abs(guesses), 1)
        best = highest_points(metric, spacing_m / radii_m[:, 0], guesses)
        return np.asarray(centres[:, 0] + radii_m[:, 0] * best)

    @cached_property
    def bound(self) -> MetricBound:
        """There is no proven worst case, so the worst positions that were found take its place."""
        return reached_metric(self.worst_positions)

    def stored_dep_bounds(self) -> tuple[MetricBound, MetricBound]:
        received = self.worst_positions.received
        cautious = MetricBound.over(self.radio, [received], _PLANNER_MARGIN)
        return cautious, MetricBound.over(self.radio, [received], -_SEARCH_ERROR)

    # Constraints

    def constraint_checks(self, *, search: bool = True) -> Iterator[Check]:
        yield from self._variable_checks()
        yield check_worst_positions(self.worst_positions)
        if self.radio.uses_pinsker:
            yield check_worst_case(self.radio, self.bound, options=["pinsker"])
        yield from self._min_rate_checks()
        for name, values in self._constraint_values("constraints"):
            yield _check_constraint(name, values)
        for name, values in self._constraint_values("mean_constraints"):
            yield _check_mean_constraint(name, float(values.mean()))

    def _variable_checks(self) -> Iterator[Check]:
        for name, variable in self._variables.items():
            values = np.asarray(self.plan.variables[name])
            yield _check_bounds(name, variable, values)
            if self.plan.scenario.source.constant_power and _is_power(variable):
                yield check_constant_power(f"constant {name}", values[:, None], [f"{name} is"])

    def _constraint_values(self, method: str) -> Iterator[tuple[str, Array]]:
        slots = len(self.plan.power_w)
        values = self._in_slots(method, np.arange(slots))
        if not isinstance(values, Mapping | None):
            raise self._error(method, "does not give a dict")
        for name, value in (values or {}).items():
            yield name, self._numbers(method, value, (slots,))


def _x(inputs: dict[str, Any], slots: Array) -> SimpleNamespace:
    """The argument `x` for an array of slot indices. Its arrays are fresh copies."""
    x = SimpleNamespace()
    for name, value in inputs.items():
        chosen = [each[slots] for each in value] if isinstance(value, list) else value[slots]
        setattr(x, name, chosen)
    return x


def _inside_bounds(variable: Any, values: Array) -> Array:
    """The values that the class is given. A power above its peak is judged as it is sent."""
    if _is_power(variable):
        return np.asarray(np.maximum(values, _MIN_POWER_W))
    inset = _INSIDE_BOUNDS * (variable.high - variable.low)
    return np.asarray(np.clip(values, variable.low + inset, variable.high - inset))


def _has_nan(result: Any) -> bool:
    """Whether there is a NaN anywhere in the lists, tuples and dicts of a method's result."""
    if isinstance(result, Mapping):
        result = list(result.values())
    if isinstance(result, list | tuple):
        return any(_has_nan(entry) for entry in result)
    is_real = isinstance(result, np.ndarray) and result.dtype.kind == "f"
    return is_real and bool(np.isnan(result).any())


def _filled(result: Any, other: Any) -> Any:
    """A method's result, with each NaN replaced by the value in another result of the method."""
    if isinstance(result, Mapping):
        return {name: _filled(entry, other[name]) for name, entry in result.items()}
    if isinstance(result, list | tuple):
        entries = [_filled(*pair) for pair in zip(result, other, strict=True)]
        return entries if isinstance(result, list) else tuple(entries)
    return np.where(np.isnan(result), other, result)


def _xyz(ground: Array, height_m: Array) -> Array:
    """Positions with (x, y, height) on a new last axis."""
    return np.stack(np.broadcast_arrays(ground.real, ground.imag, height_m), axis=-1)


def _as_received(signal: Array, jamming: Array, noise_dbm: Array) -> Received:
    return Received((LinkState(1.0, signal),), ((LinkState(1.0, jamming),),), noise_dbm)


def _is_power(variable: Any) -> bool:
    return any(base.__name__ == "Power" for base in type(variable).__mro__)


def _check_bounds(name: str, variable: Any, values: Array) -> Check:
    low, high = variable.low, variable.high
    unit = "W" if _is_power(variable) else ""

    def describe(n: int) -> str:
        return f"{name} is {values[n]:.10g}, outside {low:g} to {high:g}"

    excess, tolerance = np.maximum(low - values, values - high), RELATIVE_TOLERANCE * (high - low)
    return check_each_slot(f"bounds of {name}", excess, tolerance, unit, describe)


def _check_constraint(name: str, values: Array) -> Check:
    def describe(n: int) -> str:
        return f"its value is {values[n]:.6g}, below 0"

    return check_each_slot(f"constraint {name}", -values, _CONSTRAINT_TOLERANCE, "", describe)


def _check_mean_constraint(name: str, mean: float) -> Check:
    if mean >= -_CONSTRAINT_TOLERANCE:
        return Check(f"mean constraint {name}", True)
    detail = f"its mean over the slots is {mean:.6g}, below 0"
    return failed_check(f"mean constraint {name}", detail, -mean, "")
