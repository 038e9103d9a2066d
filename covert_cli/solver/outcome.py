"""From an evaluated iterate to the `Plan` that users get."""

from collections.abc import Sequence

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model.fleet import carriers
from covert_cli.model.network import Network
from covert_cli.model.physics import Physics
from covert_cli.model.propulsion import flight_energy
from covert_cli.plan import Plan, Status
from covert_cli.plugins import identify
from covert_cli.solver.constraints.custom import sent_w
from covert_cli.solver.notes import note_on
from covert_cli.solver.problem import Problem
from covert_cli.solver.variables.iterate import Iterate

_SILENT_W = 1e-150  # a lower power only stood in for no power at all


def plan_of(
    problem: Problem,
    iterates: Sequence[Iterate],
    status: Status,
    message: str,
    *,
    scheme: str,
    elapsed_s: Floats,
    solve_time_s: float,
) -> Plan:
    """The plan of the last iterate, with the others as its convergence curve.

    A negative power, as a given plan may have, is stored as it is and evaluated as 0.
    """
    network, scenario = problem.network, problem.network.physics.scenario
    at = iterates[-1]
    at = at.updated(power_w=np.where(np.abs(at.power_w) < _SILENT_W, 0.0, at.power_w))
    evaluated = at.updated(power_w=np.maximum(at.power_w, 0))
    detection = problem.model.detection(evaluated)
    note = note_on(problem, evaluated, detection)
    power_w = sent_w(at, network.senders).sum(axis=0)
    objective_values = np.array([problem.value(each) for each in iterates])

    first_uav = len(at.paths) - len(scenario.uavs)
    energy_j = np.zeros(len(at.paths))
    for row in problem.flying:
        energy_j[row] = flight_energy(at.paths[row], scenario.flight.slot_s)
    physics_name = physics_hash = None
    if type(network.physics) is not Physics:
        physics_name, physics_hash = identify(type(network.physics), scenario)

    return Plan(
        scenario=scenario,
        scheme=scheme,
        status=status,
        message=f"{message}; note: {note}" if note else message,
        source_path=at.paths[0, :, :2].copy(),
        source_altitude_m=at.paths[0, :, 2].copy(),
        jammer_paths=at.paths[carriers(scenario)],
        uav_paths=at.paths[first_uav:].copy(),
        power_w=power_w,
        user_power_w=np.broadcast_to(at.power_w[: network.senders], at.share.shape).T.copy(),
        jammer_power_w=jammer_powers_w(network, at.power_w),
        variables=dict(zip(problem.variables.names, at.variables.copy(), strict=True)),
        rate_bps_hz=problem.rates(evaluated).T.copy(),
        share=at.share.T.copy(),
        dep=detection.dep,
        warden_dep=detection.warden_dep.T.copy(),
        limiting_warden=detection.limiting_warden,
        min_rate_bps_hz=float(at.average_rates.min()),
        mean_power_w=float(power_w.mean()),
        min_dep=float(detection.dep.min()),
        sinr_limit=network.horizon.limit,
        source_energy_j=float(energy_j[0]),
        jammer_energy_j=float(energy_j[1:first_uav].sum()),
        objective_value=float(objective_values[-1]),
        iterations=len(iterates) - 1,
        convergence_objective=objective_values,
        convergence_bps_hz=np.array([each.average_rates.min() for each in iterates]),
        elapsed_s=elapsed_s,
        solve_time_s=solve_time_s,
        physics=physics_name,
        physics_hash=physics_hash,
    )


def jammer_powers_w(network: Network, power_w: Floats) -> Floats:
    """From an iterate's powers to the (slots, jammers) powers of all jammers, on or off."""
    jamming_w = np.zeros((power_w.shape[1], len(network.scenario.jammers)))
    jamming_w[:, network.on] = power_w[network.senders :].T
    return jamming_w
