"""The limits on a scenario's size as a whole, beyond which a solve would exhaust time or memory."""

from bisect import bisect_left, bisect_right
from typing import TYPE_CHECKING

from covert_cli.scenario.sections.fields import InconsistentKeysError
from covert_cli.scenario.sections.nodes import RECEIVERS, UAVS, named
from covert_cli.scenario.sections.receivers import MAX_STORED_ROWS, TrackRows

if TYPE_CHECKING:
    from covert_cli.scenario.schema import Scenario

MAX_BASELINES = 50
MAX_ROWS = 5_000  # of all waypoints, and of all tracks as far as they cover the flight
MAX_SIZE = 500_000  # slots × (users + wardens + eavesdroppers + zones) × (jammers + further UAVs)
MAX_SDP_SIZE = 50_000  # the same product, for the paper's SDP formulation
MAX_UPLINK_SIZE = 2_000_000  # slots × users × (wardens + eavesdroppers)


def check_rows(scenario: "Scenario") -> None:
    """Raise `InconsistentKeysError` if the tracks and the waypoints have too many rows.

    A recorded mobility trace is often much longer than the flight. Its other rows cost the solver
    nothing, so they count only towards what a file can hold. They are kept for a longer flight.
    """
    waypoints = {f"{name}.waypoints": len(uav.waypoints) for name, uav in named(scenario, *UAVS)}
    used, stored = dict(waypoints), dict(waypoints)
    for name, node in named(scenario, *RECEIVERS):
        if node.track:
            used[f"{name}.track"] = _rows_in_use(node.track, scenario.flight.duration_s)
            stored[f"{name}.track"] = len(node.track)
    for rows, which, limit, hint in (
        (used, "rows during the flight", MAX_ROWS, "keep fewer, such as one for each slot or turn"),
        (stored, "rows", MAX_STORED_ROWS, "delete those outside the flight"),
    ):
        total = sum(rows.values())
        if total > limit:
            longest = max(rows, key=lambda key: rows[key])
            cause = f"all tracks and waypoints together have {total:,} {which}"
            raise InconsistentKeysError(
                tuple(longest.split(".")), f"{cause} and the limit is {limit:,}; {hint}"
            )


def _rows_in_use(track: TrackRows, duration_s: float) -> int:
    """The number of rows that decide a position at some time from 0 to `duration_s`."""
    first = max(bisect_right(track, 0.0, key=lambda row: row[0]) - 1, 0)
    last = min(bisect_left(track, duration_s, key=lambda row: row[0]), len(track) - 1)
    return last - first + 1


def check_size(scenario: "Scenario") -> None:
    """Raise `InconsistentKeysError` if the optimisation problem would be too large."""
    users = len(scenario.users)
    adversaries = len(scenario.wardens) + len(scenario.eavesdroppers)
    nodes_and_zones = users + adversaries + len(scenario.flight.no_fly_zones)
    transmitters = len(scenario.jammers) + len(scenario.uavs)
    factors = f"{nodes_and_zones:,} users, wardens, eavesdroppers and zones"
    if transmitters > 1:
        factors += f" × {transmitters} {'jammers and further UAVs' if scenario.uavs else 'jammers'}"
    limit = MAX_SDP_SIZE if scenario.solver.formulation == "sdp" else MAX_SIZE
    _check_product(scenario, factors, nodes_and_zones * transmitters, limit)

    if scenario.channel.direction == "uplink":
        factors = f"{users:,} users on the uplink × {adversaries:,} wardens and eavesdroppers"
        _check_product(scenario, factors, users * adversaries, MAX_UPLINK_SIZE)


def _check_product(scenario: "Scenario", factors: str, per_slot: int, limit: int) -> None:
    """Refuse slots × `per_slot` above the limit. `factors` says in words what `per_slot` counts."""
    slots = scenario.flight.slots
    if slots * per_slot > limit:
        or_socp = ", or socp" if scenario.solver.formulation == "sdp" else ""
        raise InconsistentKeysError(
            ("flight", "slot_s"),
            f"{slots:,} slots × {factors} is {slots * per_slot:,} and the limit is {limit:,}; "
            f"use longer slots{or_socp}",
        )
