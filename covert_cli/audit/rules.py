"""Every rule of the scenario, and every stored figure, checked slot by slot."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from covert_cli.audit.wardens import Array, Exposure, as_complex, dep
from covert_cli.plan import Plan

LENGTH_M = 1e-6
DEP = 1e-9
RELATIVE = 1e-9
_UAVS = ("source", "jammer")


@dataclass(frozen=True)
class Check:
    """One rule. `slots` are all those that break it; `detail` describes the worst."""

    name: str
    passed: bool
    detail: str = ""
    slots: tuple[int, ...] = ()


def check_rules(plan: Plan, exposure: Exposure) -> list[Check]:
    checks = [check for uav in _UAVS for check in _flight(plan, uav)]
    return [*checks, *_separation(plan), *_power(plan), *_covert(plan, exposure), *_rates(plan)]


def _each(name: str, excess: Array, describe: Callable[..., str], first_slot: int = 1) -> Check:
    """A rule that holds where `excess`, (slots, …), is not positive."""
    broken = np.argwhere(~(excess <= 0))
    if not len(broken):
        return Check(name, True)
    worst = tuple(int(at) for at in np.unravel_index(excess.argmax(), excess.shape))
    slots = tuple(int(slot) + first_slot for slot in np.unique(broken[:, 0]))
    others = [str(slot) for slot in slots if slot != worst[0] + first_slot]
    also = f" (also slot {', '.join(others[:5])}{', …' * (len(others) > 5)})" if others else ""
    return Check(name, False, f"slot {worst[0] + first_slot}: {describe(*worst)}{also}", slots)


def _at_most(name: str, value: float, limit: float, unit: str) -> Check:
    passed = value <= limit * (1 + RELATIVE)
    return Check(name, passed, "" if passed else f"{value:.8g} {unit} is over {limit:.8g} {unit}")


def _as_stored(name: str, stored: float, true: float, absolute: float = 0.0) -> Check:
    passed = abs(stored - true) <= max(RELATIVE * abs(true), absolute)
    detail = f"the summary says {stored:.10g} and the plan gives {true:.10g}"
    return Check(f"stored {name}", passed, "" if passed else detail)


def _passing_distance(path: Array) -> Array:
    """How near each step comes to the origin."""
    first, step = path[:-1], np.diff(path, axis=0)
    turned = first * np.exp(-1j * np.angle(step))  # now the step runs along the real axis
    beside = (turned.real < 0) & (turned.real + np.abs(step) > 0)
    return np.where(beside, np.abs(turned.imag), np.minimum(np.abs(first), np.abs(path[1:])))


def _flight(plan: Plan, name: str) -> Iterator[Check]:
    scenario, uav = plan.scenario, getattr(plan.scenario, name)
    path, slot_s = as_complex(getattr(plan, f"{name}_path")), scenario.flight.slot_s
    steps = np.abs(np.diff(path))
    hovers = name == "jammer" and plan.scheme == "hover-j"

    def keeps_to(rule: str, wanted: Array, what: str) -> Check:
        off = np.abs(path - wanted)
        return _each(
            f"{name} {rule}", off - LENGTH_M, lambda n: f"the {name} is {off[n]:.6g} m {what}"
        )

    if hovers:
        point = np.median(path.real) + 1j * np.median(path.imag)
        yield keeps_to("hovers", np.full(len(path), point), "from its hover point")
    else:
        ends = np.concatenate([[complex(*uav.start)], path[1:-1], [complex(*uav.end)]])
        yield keeps_to("endpoints", ends, "from its endpoint")
    if plan.scheme == f"fixed-{name[0]}":
        corners = as_complex([uav.start, *uav.waypoints, uav.end])
        flown = np.append(0, np.abs(np.diff(corners)).cumsum())
        route = np.interp(np.linspace(0, flown[-1], len(path)), flown, corners)
        yield keeps_to("fixed path", route, "off its fixed path")
    yield _each(
        f"{name} speed",
        steps - uav.max_speed_mps * slot_s - LENGTH_M,
        lambda n: (
            f"the {name} flies from slot {n + 1} to slot {n + 2} at {steps[n] / slot_s:.8g} m/s, "
            f"over its {uav.max_speed_mps:g} m/s"
        ),
        first_slot=2,
    )
    if zones := scenario.flight.no_fly_zones:
        centres = as_complex([zone.center for zone in zones])
        depth = np.array([z.radius_m for z in zones]) - _passing_distance(path[:, None] - centres)
        yield _each(
            f"{name} no-fly zones",
            depth - LENGTH_M,
            lambda n, z: (
                f"on to slot {n + 2}, the {name} is {depth[n, z]:.6g} m inside zone {z + 1}"
            ),
        )
    speed = steps / slot_s
    ratio = speed**2 / (2 * 4.03**2)
    watts = 79.86 * (1 + 3 * speed**2 / 120**2) + 88.63 * np.exp(-np.arcsinh(ratio) / 2)
    energy = float(slot_s * (watts + 0.6 * 1.225 * 0.05 * 0.503 * speed**3 / 2).sum())
    yield _as_stored(f"{name} energy", getattr(plan, f"{name}_energy_j"), energy)
    if uav.max_energy_j is not None:
        yield _at_most(f"{name} energy", energy, uav.max_energy_j, "J")


def _separation(plan: Plan) -> Iterator[Check]:
    scenario = plan.scenario
    if least := scenario.flight.min_separation_m:
        ground = _passing_distance(as_complex(plan.source_path - plan.jammer_path))
        apart = np.hypot(ground, scenario.source.altitude_m - scenario.jammer.altitude_m)
        yield _each(
            "separation",
            least - apart - LENGTH_M,
            lambda n: f"on to slot {n + 2}, source and jammer are {apart[n]:.8g} m apart",
        )


def _power(plan: Plan) -> Iterator[Check]:
    power, source = plan.power_w, plan.scenario.source
    yield _each(
        "power",
        np.maximum(-power, power - source.max_power_w * (1 + RELATIVE)),
        lambda n: f"the source sends {power[n]:.6g} W, outside 0 to {source.max_power_w:g} W",
    )
    if source.mean_power_w is not None:
        yield _at_most("mean power", float(power.mean()), source.mean_power_w, "W")
    yield _as_stored("mean power", plan.mean_power_w, float(power.mean()))


def _divergence(sinr: Array, observations: int) -> Array:
    """Kullback–Leibler, as I·(−ln(1 − u) − u) with u = γ/(1 + γ)."""
    u = sinr / (1 + sinr)
    series = sum(u**k / k for k in range(2, 10))
    return np.asarray(observations * np.where(u < 0.01, series, np.log1p(sinr) - u))


def _covert(plan: Plan, exposure: Exposure) -> Iterator[Check]:
    rule = plan.scenario.covertness
    needed, places = 1 - rule.epsilon, exposure.places
    true = dep(exposure.sinr, rule.observations)
    yield _each(
        "DEP over each disc",
        needed - DEP - true,
        lambda n, m: (
            f"warden {m + 1} at ({places[n, m].real:.1f}, {places[n, m].imag:.1f}) "
            f"has a DEP of {true[n, m]:.10g}, below {needed:.10g}"
        ),
    )
    bounded = np.zeros_like(exposure.sinr)
    for at, warden in enumerate(plan.scenario.wardens):
        bounded[:, [at]] = exposure.air.planning_sinr(complex(*warden.position), warden.radius_m)
    exact = dep(bounded, rule.observations)
    pinsker = rule.bound == "pinsker" or (rule.bound == "auto" and rule.antennas > 1)
    proven = 1 - np.sqrt(_divergence(bounded, rule.observations) / 2) if pinsker else exact
    yield _each(
        f"covertness rule ({'pinsker' if pinsker else 'exact'}, {rule.worst_case})",
        needed - DEP - proven,
        lambda n, m: (
            f"by this rule, warden {m + 1}'s DEP may be {proven[n, m]:.10g}, below {needed:.10g}"
        ),
    )
    least = exact.min(axis=1, initial=1)
    yield _each(
        "stored DEP",
        np.abs(plan.dep - least) - DEP,
        lambda n: f"the table says {plan.dep[n]:.10g}; source and jammer give {least[n]:.10g}",
    )
    yield _as_stored("least DEP", plan.min_dep, float(least.min()), DEP)


def _rates(plan: Plan) -> Iterator[Check]:
    scenario, share = plan.scenario, plan.share
    offset = as_complex(plan.source_path)[:, None] - as_complex(scenario.users)
    loss_db = 10 * np.log10(np.abs(offset) ** 2 + scenario.source.altitude_m**2)
    snr_db = scenario.channel.reference_gain_db - loss_db - (scenario.channel.noise_dbm - 30)
    true = np.log1p(np.maximum(plan.power_w, 0)[:, None] * 10 ** (snr_db / 10)) / np.log(2)
    yield _each(
        "stored rates",
        np.abs(plan.rate_bps_hz - true) - RELATIVE * true,
        lambda n, k: (
            f"the table gives user {k + 1} {plan.rate_bps_hz[n, k]:.10g} bit/s/Hz; the source's "
            f"position and power give {true[n, k]:.10g}"
        ),
    )
    if scenario.channel.access == "tdma":
        excess = np.maximum(share.sum(axis=1) - 1, -share.min(axis=1)) - RELATIVE
        yield _each("shares", excess, lambda _: "the shares are negative or sum to more than 1")
    else:
        excess = np.abs(share - 1) - RELATIVE
        yield _each("shares", excess, lambda _, k: f"user {k + 1}'s share is not 1")
    worst = float((share * true).mean(axis=0).min())
    yield _as_stored("worst mean rate", plan.min_rate_bps_hz, worst)
    if plan.upper_bound_bps_hz is not None:
        yield _at_most("rate under its bound", worst, plan.upper_bound_bps_hz, "bit/s/Hz")
