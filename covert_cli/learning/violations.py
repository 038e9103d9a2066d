"""By how much each plan of a batch violates each constraint.

Every result maps a constraint's name to (batch,): the largest excess in that constraint's own
unit, or 0 where it holds. The tolerances are those of the audit.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from covert_cli.arrays import Floats, dot
from covert_cli.learning.radio import Radio
from covert_cli.model import flight, reach
from covert_cli.model.decisions import Decisions
from covert_cli.model.fleet import PlannedNode
from covert_cli.model.propulsion import step_energies
from covert_cli.scenario.schema import Scenario

LENGTH_M = 1e-6
RELATIVE = 1e-9

Excess = tuple[str, Floats, float]  # a name, an excess with the batch axis first, its tolerance


def largest(excess: Floats, tolerance: float) -> Floats:
    """Each plan's largest excess, or 0 if that is within the tolerance."""
    worst = excess.reshape(len(excess), -1).max(axis=1, initial=0)
    return np.where(worst > tolerance, worst, 0.0)


def flight_violations(
    scenario: Scenario, nodes: Sequence[PlannedNode], paths: Floats, leniency: float = 1.0
) -> dict[str, Floats]:
    """Of the paths, (nodes, batch, slots, 3) in m. `leniency` scales the tolerances."""
    found = {}
    for node, path in zip(nodes, paths, strict=True):
        for constraint, excess, tolerance in _of_one_node(scenario, node, path):
            found[f"{node.name} {constraint}"] = largest(excess, leniency * tolerance)

    flying = [path for node, path in zip(nodes, paths, strict=True) if node.flies]
    if scenario.flight.min_separation_m and len(flying) > 1:
        offsets = np.stack([one - other for one, other in combinations(flying, 2)], axis=1)
        apart_m = np.linalg.norm(flight.closest_approach(offsets, np.zeros((1, 3))), axis=-1)
        excess = scenario.flight.min_separation_m - apart_m
        found["separation"] = largest(excess, leniency * LENGTH_M)
    return found


def _of_one_node(scenario: Scenario, node: PlannedNode, path: Floats) -> Iterator[Excess]:
    uav, slot_s = node.keys, scenario.flight.slot_s
    if not node.flies:
        if uav.position is not None:
            yield "stays", _distance_m(path, np.array([*uav.position, uav.altitude_m])), LENGTH_M
        return

    if kept := reach.kept_ends(uav, node.motion):
        points = np.array([[*getattr(uav, end), uav.altitude_m] for end in kept])
        yield "endpoints", _distance_m(path[:, [0, -1][: len(kept)]], points), LENGTH_M
    if uav.ends == "loop":
        yield "loop", _distance_m(path[:, 0], path[:, -1]), LENGTH_M

    steps = path[:, 1:, :2] - path[:, :-1, :2]
    longest_m = np.sqrt(dot(steps, steps).max(axis=1))
    yield "speed", longest_m / slot_s - uav.max_speed_mps, LENGTH_M / slot_s
    if uav.max_accel_mps2 is not None:
        excess = flight.second_differences(path) / slot_s**2 - uav.max_accel_mps2
        yield "acceleration", excess, LENGTH_M / max(slot_s**2, 1)

    height_m = path[..., 2]
    low_m, high_m = uav.altitude_range_m or (uav.altitude_m, uav.altitude_m)
    yield "height", _outside(height_m, low_m, high_m), LENGTH_M
    if uav.altitude_range_m:
        excess = np.abs(np.diff(height_m)) / slot_s - uav.max_climb_mps
        yield "climb rate", excess, LENGTH_M / slot_s

    if scenario.flight.no_fly_zones:
        centres, radii_m = flight.zones(scenario)
        passing_m = np.linalg.norm(flight.closest_approach(path[..., :2], centres), axis=-1)
        yield "no-fly zones", radii_m - passing_m, LENGTH_M
    if uav.max_energy_j is not None:
        energy_j = step_energies(path, slot_s).sum(axis=-1)
        yield "energy", energy_j - uav.max_energy_j, RELATIVE * uav.max_energy_j


def _distance_m(one: Floats, other: Floats) -> Floats:
    return np.asarray(np.linalg.norm(one - other, axis=-1))


def limit_violations(radio: Radio, plans: Decisions, share: Floats) -> dict[str, Floats]:
    """Of the bounds and budgets on the powers, the shares and a system's variables."""
    excesses = _of_limits(radio, plans, share)
    return {name: largest(excess, tolerance) for name, excess, tolerance in excesses}


def _of_limits(radio: Radio, plans: Decisions, share: Floats) -> Iterator[Excess]:
    scenario, network, source = radio.scenario, radio.network, radio.scenario.source
    sent_w = plans.power_w[: network.senders].swapaxes(0, 1)  # (batch, senders, slots)
    peak_w = source.max_power_w
    yield "power", _outside(sent_w, 0, peak_w), RELATIVE * peak_w
    if source.constant_power:
        yield "constant power", np.ptp(sent_w, axis=-1), RELATIVE * peak_w
    if source.mean_power_w is not None:
        mean_w = slot_power_w(radio, plans, share).mean(axis=-1)
        yield "mean power", mean_w - source.mean_power_w, RELATIVE * source.mean_power_w

    for number, jamming_w in zip(network.on, plans.power_w[network.senders :], strict=True):
        jammer = scenario.jammers[number]
        name = f"jammers.{number + 1}" if len(scenario.jammers) > 1 else "jammer"
        yield f"{name} power", _outside(jamming_w, 0, jammer.power_w), RELATIVE * jammer.power_w
        if jammer.mean_power_w is not None:
            excess = jamming_w.mean(axis=-1) - jammer.mean_power_w
            yield f"{name} mean power", excess, RELATIVE * jammer.mean_power_w

    if scenario.channel.access == "tdma":
        yield "shares", np.maximum(share.sum(axis=0) - 1, -share.min(axis=0)), RELATIVE
    else:
        yield "shares", _outside(share.swapaxes(0, 1), 1, 1), RELATIVE

    for (name, bounds), values in zip(radio.variables.items(), plans.variables, strict=True):
        excess = _outside(values, bounds.low, bounds.high)
        yield f"bounds of {name}", excess, RELATIVE * (bounds.high - bounds.low)


def _outside(values: Floats, low: float, high: float) -> Floats:
    """How far each plan's values reach beyond the bounds, (batch,)."""
    axes = tuple(range(1, values.ndim))
    return np.asarray(np.maximum(low - values.min(axis=axes), values.max(axis=axes) - high))


def slot_power_w(radio: Radio, plans: Decisions, share: Floats) -> Floats:
    """The transmit power over each whole slot, (batch, slots). Uplink users send in turn."""
    if radio.scenario.channel.direction == "uplink":
        return np.asarray((share * plans.power_w[: radio.network.senders]).sum(axis=0))
    return np.asarray(plans.power_w[0])


def service_violations(radio: Radio, plans: Decisions, average_rates: Floats) -> dict[str, Floats]:
    """Of the users' minimum rates and a system's constraints. The rates are (users, batch)."""
    found = {}
    min_rates = np.array([user.min_rate_bps_hz for user in radio.scenario.users])
    if min_rates.any():
        found["minimum rates"] = largest(min_rates - average_rates.T, 1e-12)
    for name, margin in radio.constraint_margins(plans).items():
        found[f"constraint {name}"] = largest(-margin, RELATIVE)
    return found
