"""From an evaluated flight to the `Plan` that users get. Here the nodes get their roles back."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from covert_cli.arrays import Floats, Indices
from covert_cli.model.fleet import carriers
from covert_cli.model.links import powered
from covert_cli.model.network import Network
from covert_cli.model.physics import Physics
from covert_cli.model.propulsion import flight_energy
from covert_cli.plan import Plan, Status
from covert_cli.plugins import identify
from covert_cli.solver.constraints.custom import sent_w
from covert_cli.solver.problem import Problem
from covert_cli.solver.variables.iterate import Iterate

_SILENT_W = 1e-150  # less than this only stood in for no power at all
# A warden limits the power if it hears this part of its limit; a root is found less exactly.
_AT_LIMIT, _AT_ROOT = 1 - 1e-8, 1 - 1e-4


def plan_of(
    problem: Problem, iterates: Sequence[Iterate], status: Status, message: str, **course: Any
) -> Plan:
    """The last of the `iterates`. `course` has its `scheme`, and the times that it took."""
    network, scenario, at = problem.network, problem.network.physics.scenario, iterates[-1]
    values = np.array([problem.value(each) for each in iterates])
    at = at.updated(power_w=np.where(np.abs(at.power_w) < _SILENT_W, 0.0, at.power_w))
    heard = at.updated(power_w=np.maximum(at.power_w, 0))
    power_w = sent_w(at, network.senders).sum(axis=0)
    warden_dep, dep, limiting = _wardens(problem, heard)
    own = None if type(network.physics) is Physics else identify(type(network.physics), scenario)
    pairs = zip(problem.planned_nodes, at.paths, strict=True)
    energy_j = [
        planned_node.flies * flight_energy(path, scenario.flight.slot_s)
        for planned_node, path in pairs
    ]
    return Plan(
        scenario=scenario,
        status=status,
        message="; note: ".join(filter(None, [message, _note(problem, heard)])),
        source_path=at.paths[0, :, :2].copy(),
        source_altitude_m=at.paths[0, :, 2].copy(),
        jammer_paths=at.paths[carriers(scenario)],
        power_w=power_w,
        user_power_w=np.broadcast_to(at.power_w[: network.senders], at.share.shape).T.copy(),
        jammer_power_w=jamming_of(network, at.power_w),
        rate_bps_hz=problem.rates(heard).T.copy(),
        share=at.share.T.copy(),
        dep=dep,
        warden_dep=warden_dep.T.copy(),
        limiting_warden=limiting,
        min_rate_bps_hz=float(at.average_rates.min()),
        mean_power_w=float(power_w.mean()),
        min_dep=float(dep.min()),
        sinr_limit=network.horizon.limit,
        iterations=len(iterates) - 1,
        objective_value=float(values[-1]),
        convergence_objective=values,
        convergence_bps_hz=np.array([each.average_rates.min() for each in iterates]),
        source_energy_j=energy_j[0],
        jammer_energy_j=float(sum(energy_j[1:])),
        physics=own.name if own else None,
        physics_hash=own.digest if own else None,
        **course,
    )


def jamming_of(network: Network, power_w: Floats) -> Floats:
    """The (slots, jammers) powers of all the scenario's jammers, from a flight's."""
    jamming_w = np.zeros((power_w.shape[1], len(network.scenario.jammers)))
    jamming_w[:, network.on] = power_w[network.senders :].T
    return jamming_w


def _wardens(problem: Problem, at: Iterate) -> tuple[Floats, Floats, Indices]:
    """Each warden's own DEP on one slot's samples, and in each slot the least DEP and the limit.

    That is the keenest warden, from 1, where the wardens hold the power down, and 0 elsewhere.
    """
    network, source, slots = problem.network, problem.scenario.source, problem.slots
    if not problem.scenario.wardens:
        return np.ones((0, slots)), np.ones(slots), np.zeros(slots, int)
    horizon, jamming_w = network.horizon, network.jamming_w(at.power_w)
    (signal, jamming), power_w = network.worst.states(at.positions), at.power_w[: network.senders]
    signal_w = powered(signal[:, 0], power_w[:, None, None])
    errors = network.receiver_model.error(
        signal_w, network.warden_links.received(signal, jamming, jamming_w)[1]
    )
    warden_dep = errors.min(axis=(0, 2))
    each = power_w[:, None, None] * network.warden_links.normalised_sinr(signal, jamming, jamming_w)
    used = horizon.combining.gather(each).max(axis=2)
    spare = power_w[0] < _AT_LIMIT * source.max_power_w
    spare &= power_w.mean() < _AT_LIMIT * (source.mean_power_w or np.inf)
    limited = horizon.limits_power(
        used, spare, _AT_ROOT if network.needs_root_search else _AT_LIMIT
    )
    keenest = each.max(axis=(0, 2)).argmax(axis=0) + 1
    return warden_dep, horizon.deps(warden_dep, used), np.where(limited, keenest, 0)


def _note(problem: Problem, at: Iterate) -> str:
    """Why the rate is 0, or far below what the jamming would seem to allow."""
    scenario, rule, network = problem.scenario, problem.scenario.covertness, problem.network
    if at.level <= 0:
        return _why_none(problem, at)
    if scenario.has_jammer and scenario.wardens and not network.jamming_hides:
        if rule.receiver != "aligned" and rule.null_depth_db is None:
            return (
                f"with covertness.receiver: {rule.receiver}, the wardens null the jammer wholly, "
                "so only noise hides the source; covertness.null_depth_db limits the null"
            )
        if rule.detector == "noise-uncertainty":
            return "steady jamming does not help against covertness.detector: noise-uncertainty"
    return ""


def _why_none(problem: Problem, at: Iterate) -> str:
    if (best := problem.rates(at).max(axis=1)).min() > 0:
        return "the rate is 0, because a user gets no share of any slot that could serve it"
    user, (sinrs, rest) = int(best.argmin()), problem.network.sinrs(at.positions, at.power_w)
    if (
        problem.network.eavesdropper_links
        and (leak := rest.reshape(at.share.shape)[user].min()) >= 1
    ):
        return (
            f"the secrecy rate is 0, because in every slot of the best plan found, an eavesdropper "
            f"hears as well as user {user + 1} or better, by at least {10 * np.log10(leak):.3g} dB"
        )
    needs = (
        "channel.decoding_error" if problem.scenario.channel.decoding_error else "the rate function"
    )
    sinr = sinrs.reshape(at.share.shape)[user].max()
    return (
        f"the rate is 0, because user {user + 1}'s SINR is {sinr:.3g} at best, too low "
        f"for {needs} to carry any bits"
    )
