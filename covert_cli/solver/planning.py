"""The solver's front door: a scenario in, a plan out."""

import threading
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from covert_cli.errors import InfeasibleError
from covert_cli.model import channel, covertness, detection
from covert_cli.model.feasibility import obstacles
from covert_cli.model.propulsion import flight_energy
from covert_cli.plan import Plan
from covert_cli.scenario.schema import Scenario
from covert_cli.schemes import read_scheme
from covert_cli.solver.bound import upper_bound
from covert_cli.solver.constraints import Constraint
from covert_cli.solver.mission import Mission
from covert_cli.solver.sca import Ascent
from covert_cli.solver.search import Progress, Search

_CVXPY_LOCK = threading.RLock()  # it keeps global state while it compiles


def solve(
    scenario: Scenario,
    scheme: str = "proposed",
    *,
    certify: bool = False,
    constraints: Sequence[Constraint] = (),
    progress: Progress | None = None,
) -> Plan:
    """The best plan found under one scheme. It is valid whatever its status; nothing is written.

    `certify` adds an upper bound on the best possible rate. `constraints` are rules of your own.
    `progress` is called after each iteration with their count and the best rate so far.

    Raises `InfeasibleError` where no plan can exist, and `NoStartError` where none was found.
    """
    if not isinstance(scenario, Scenario):
        raise TypeError(f"solve takes what load_scenario returns, not {type(scenario).__name__}")
    scheme = read_scheme(scheme)
    if mistakes := obstacles(scenario, scheme):
        raise InfeasibleError(mistakes)
    with _CVXPY_LOCK:
        search = Search(progress)
        ascent = search.best(Mission.of(scenario, scheme, constraints))
        plan = _plan(ascent, search.clock())
    return certified(plan) if certify else plan


def certified(plan: Plan) -> Plan:
    """The plan with an upper bound on the rate of every plan for its scenario and scheme."""
    mission = Mission.of(plan.scenario, plan.scheme)
    bound = upper_bound(mission, plan.source_path, plan.jammer_path, plan.min_rate_bps_hz)
    return replace(plan, upper_bound_bps_hz=bound)


def _plan(ascent: Ascent, solve_time_s: float) -> Plan:
    at, scenario = ascent.best, ascent.mission.scenario
    limit = detection.sinr_limit(scenario.covertness)
    sinr = at.power_w[:, None] / covertness.headroom(scenario, at.source, at.jammer)
    sinr = np.column_stack([np.zeros(len(sinr)), sinr])  # column 0 stands for no warden
    worst = sinr.max(axis=1)
    dep = detection.detection_error(worst, scenario.covertness.observations)
    return Plan(
        scenario=scenario,
        scheme=ascent.mission.scheme,
        status=ascent.status or "failed",
        message=ascent.message,
        source_path=at.source,
        jammer_path=at.jammer,
        power_w=at.power_w,
        rate_bps_hz=channel.rate(channel.user_snr(scenario, at.source, at.power_w)),
        share=at.share,
        dep=dep,
        limiting_warden=np.where(worst >= limit * (1 - 1e-9), sinr.argmax(axis=1), 0),
        convergence_bps_hz=np.array([iterate.rate for iterate in ascent.trail]),
        elapsed_s=np.array(ascent.elapsed_s),
        min_rate_bps_hz=at.rate,
        mean_power_w=float(at.power_w.mean()),
        min_dep=float(dep.min()),
        sinr_limit=limit,
        iterations=len(ascent.trail) - 1,
        solve_time_s=solve_time_s,
        source_energy_j=flight_energy(at.source, scenario.flight.slot_s),
        jammer_energy_j=flight_energy(at.jammer, scenario.flight.slot_s),
    )
