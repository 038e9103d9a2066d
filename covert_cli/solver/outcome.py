"""From an evaluated flight to the `Plan` that users get."""

from typing import Any

import numpy as np

from covert_cli.arrays import Floats, Indices
from covert_cli.model.exposure import Exposure
from covert_cli.model.physics import Physics
from covert_cli.model.propulsion import flight_energy
from covert_cli.own_physics import identify
from covert_cli.plan import Plan, Status
from covert_cli.solver.problem.iterate import Iterate
from covert_cli.solver.problem.mission import Mission

_SILENT_W = 1e-150  # less than this only stood in for no power at all
# A warden limits the power if it hears this part of its limit; a user's own is found less exactly.
_AT_LIMIT, _AT_OWN_LIMIT = 1 - 1e-8, 1 - 1e-4


def plan_of(mission: Mission, at: Iterate, status: Status, message: str, **course: Any) -> Plan:
    """`course` has the plan's `scheme`, and the fields that tell how it was found."""
    scenario, radio = mission.scenario, mission.radio
    power_w = np.where(np.abs(at.power_w) < _SILENT_W, 0.0, at.power_w)
    heard_w, exposure = np.maximum(power_w, 0), mission.exposure(at)
    dep = exposure.deps(heard_w)
    own = identify(kind, radio.scenario) if (kind := type(radio.physics)) is not Physics else None
    energy_j = [flight_energy(path, scenario.flight.slot_s) for path in at.positions.values()]
    return Plan(
        scenario=scenario,
        status=status,
        message="; note: ".join(filter(None, [message, _note(mission, at)])),
        source_path=at.source.copy(),
        jammer_path=at.jammer.copy(),
        source_altitude_m=at.source_altitude_m.copy(),
        jammer_altitude_m=at.jammer_altitude_m.copy(),
        power_w=power_w,
        rate_bps_hz=radio.rate(
            radio.sinrs(at.positions["source"], at.positions["jammer"], heard_w)
        ),
        share=at.share,
        dep=dep,
        warden_dep=exposure.warden_deps(heard_w),
        limiting_warden=_limiting_wardens(mission, exposure, heard_w),
        min_rate_bps_hz=at.rate,
        mean_power_w=float(power_w.mean()),
        min_dep=float(dep.min()),
        sinr_limit=radio.detector.limit,
        iterations=len(course["elapsed_s"]) - 1,
        source_energy_j=energy_j[0],
        jammer_energy_j=energy_j[1] if scenario.has_jammer else 0.0,
        physics=own.name if own else None,
        physics_hash=own.digest if own else None,
        **course,
    )


def _limiting_wardens(mission: Mission, exposure: Exposure, power_w: Floats) -> Indices:
    """The keenest warden, from 1, in each slot whose power the wardens hold down; 0 elsewhere."""
    source = mission.scenario.source
    if not mission.scenario.wardens:
        return np.zeros(mission.slots, int)
    used = power_w * exposure.loads().max(axis=1)
    limited = used >= (_AT_OWN_LIMIT if mission.radio.search else _AT_LIMIT)
    if mission.whole_flight:  # they limit every slot that the peak or the mean budget does not
        limited = power_w < _AT_LIMIT * source.max_power_w
        limited &= power_w.mean() < _AT_LIMIT * (source.mean_power_w or np.inf)
    return np.where(limited, exposure.part_loads.max(axis=1).argmax(axis=1) + 1, 0)


def _note(mission: Mission, at: Iterate) -> str:
    """Why the rate is 0, or far below what the jammer would seem to allow."""
    scenario, rule = mission.scenario, mission.scenario.covertness
    if at.rate <= 0:
        sinrs = mission.sinrs(at).max(axis=0)
        if mission.radio.rate(sinrs).min() > 0:
            return "the rate is 0, because a user gets no share of any slot that could serve it"
        user = int(mission.radio.rate(sinrs).argmin())
        needs = "channel.decoding_error" if scenario.channel.decoding_error else "the rate function"
        return (
            f"the rate is 0, because user {user + 1}'s SINR is {sinrs[user]:.3g} at best, too low "
            f"for {needs} to carry any bits"
        )
    if scenario.has_jammer and scenario.wardens and not mission.radio.jamming_hides:
        if rule.receiver != "aligned" and rule.null_depth_db is None:
            return (
                f"with covertness.receiver: {rule.receiver}, the wardens null the jammer wholly, "
                "so only noise hides the source; covertness.null_depth_db limits the null"
            )
        if rule.detector == "noise-uncertainty":
            return "steady jamming does not help against covertness.detector: noise-uncertainty"
    return ""
