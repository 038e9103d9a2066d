"""Fixed sample inputs for a `System`. They serve to check the class and to recognise it again."""

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model.decisions import Decisions
from covert_cli.model.fleet import fleet
from covert_cli.model.link_ranges import receivers
from covert_cli.model.system.calls import SystemCalls
from covert_cli.model.system.definition import System

SAMPLES = 140
_MARGIN_M = 100.0  # by which the sampled positions reach beyond the scenario's nodes
_POWER_RANGE = 20.0  # nepers below its peak over which a power is sampled
_PRIMES_BELOW = 10_000  # each sampled coordinate uses another prime


class _Sequence:
    """Evenly spread numbers in [0, 1), the same on every machine (Kronecker sequences)."""

    def __init__(self, count: int) -> None:
        self._steps = np.arange(1, count + 1)
        self._primes = (
            n for n in range(2, _PRIMES_BELOW) if all(n % k for k in range(2, int(n**0.5) + 1))
        )

    def between(self, low: float, high: float) -> Floats:
        """The next coordinate of all the samples."""
        return np.asarray(low + (high - low) * (self._steps * np.sqrt(next(self._primes)) % 1))


def sample_decisions(calls: SystemCalls, count: int = SAMPLES) -> Decisions:
    """Decisions with `count` unrelated slots, all within their bounds.

    Most are spread over the scene. Some are where formulas tend to fail and the planner tends to
    go: on the straight paths, right above a receiver, and at the bounds and the middle of a range.
    """
    scenario, spread, sample = calls.scenario, _Sequence(count), np.arange(count)
    slots = np.linspace(0, scenario.flight.slots - 1, count).round().astype(int)
    slots = slots[np.argsort(spread.between(0, 1))]
    nodes = fleet(scenario)
    ground = np.array([node.position for node in receivers(scenario)])
    scene = np.vstack([ground, *([node.keys.start, node.keys.end] for node in nodes)])
    corners = np.column_stack([scene.min(axis=0) - _MARGIN_M, scene.max(axis=0) + _MARGIN_M])

    paths = np.empty((len(nodes), count, 3))
    for row, node in enumerate(nodes):
        keys = node.keys
        paths[row, :, :2] = np.linspace(keys.start, keys.end, scenario.flight.slots)[slots]
        paths[row, :, 2] = spread.between(*(keys.altitude_range_m or [keys.altitude_m] * 2))
        if node.flies:
            anywhere = np.column_stack([spread.between(*axis) for axis in corners])
            off_the_line = sample % 4 > 0
            paths[row, off_the_line, :2] = anywhere[off_the_line]
            overhead = (sample % 4 == 1) & (sample // 4 % len(nodes) == row)
            paths[row, overhead, :2] = np.resize(ground, (overhead.sum(), 2))

    def powers_w(peak_w: float) -> Floats:
        return np.asarray(peak_w * np.exp(np.minimum(spread.between(-_POWER_RANGE, 5), 0)))

    power_w = [powers_w(scenario.source.max_power_w)]
    for jammer in scenario.jammers:
        if jammer.power_w:
            power_w.append(
                powers_w(jammer.power_w) if jammer.plans_power else np.full(count, jammer.power_w)
            )
    variables = np.empty((len(calls.names), count))
    for row, (low, high) in enumerate(zip(calls.low, calls.high, strict=True)):
        part = np.where(sample % 7 == 6, 0.5, spread.between(-0.1, 1.1).clip(0, 1))
        variables[row] = powers_w(high) if calls.is_power[row] else low + part * (high - low)
    return Decisions(paths, np.array(power_w), variables, slots)


def sample_wardens(calls: SystemCalls, decisions: Decisions) -> Floats:
    """A position in some warden's disc for each sample, (samples, 3). The wardens take turns."""
    count, wardens = decisions.shape[-1], calls.scenario.wardens
    spread = _Sequence(count + 1)
    radius, angle = spread.between(-0.2, 1.2)[1:].clip(0, 1), spread.between(0, 2 * np.pi)[1:]
    directions = np.column_stack([np.cos(angle), np.sin(angle), np.zeros(count)])
    positions = np.empty((count, 3))
    for number, warden in enumerate(wardens):
        turns = slice(number, None, len(wardens))
        centres = warden.at(calls.times_s[decisions.slots][turns])
        positions[turns] = centres + warden.radius_m * radius[turns, None] * directions[turns]
    return positions


def sampled_values(calls: SystemCalls, decisions: Decisions, wardens: Floats) -> dict[str, Floats]:
    """What the methods give for these inputs, each (entries, ...), by the method's name."""
    values = {"rates": calls.rates(decisions)[1]}
    if calls.scenario.wardens:
        values["at_warden"] = np.concatenate(calls.at_warden(decisions, wardens))
    for method in ("constraints", "mean_constraints"):
        values[method] = calls.constraints(method, decisions)[1]
    return values


def fingerprint(system: System) -> dict[str, Floats]:
    """Numbers that identify a system under its scenario: its bounds, and its values at samples."""
    calls = SystemCalls(system, system.scenario)
    decisions = sample_decisions(calls)
    values = sampled_values(calls, decisions, sample_wardens(calls, decisions))
    values["users of the rates"] = np.array(calls.rates(decisions)[0], float)
    for method in ("constraints", "mean_constraints"):
        names = calls.constraints(method, decisions)[0]
        values[f"{method} {' '.join(names)}"] = values.pop(method)
    for row, name in enumerate(calls.names):
        values[f"variable {name}"] = np.array(
            [calls.low[row], calls.high[row], calls.is_power[row]]
        )
    return values
