"""What solving gives: a plan, and the record that sums it up."""

import math
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, Context
from typing import Any, Literal

import numpy as np

from covert_cli.arrays import Floats, Indices, Points
from covert_cli.scenario.schema import Scenario

Status = Literal["converged", "iteration_limit", "scored", "infeasible", "failed"]
Record = dict[str, Any]

_WIDEST_RATIO = 100  # of a bound to a rate; beyond it a percentage says nothing

RECORD_FIELDS: dict[str, type] = {
    "name": str,
    "scheme": str,
    "status": str,
    "message": str,
    "min_rate_bps_hz": float,
    "mean_power_w": float,
    "min_dep": float,
    "sinr_limit": float,
    "iterations": int,
    "solve_time_s": float,
    "upper_bound_bps_hz": float,
    "source_energy_j": float,
    "jammer_energy_j": float,
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan:
    """Both paths and the transmit power, covert and flyable whatever the status."""

    scenario: Scenario
    scheme: str  # one of ours, or the label of a scored plan
    status: Status
    message: str
    source_path: Points  # (slots, 2)
    jammer_path: Points  # (slots, 2)
    power_w: Floats  # (slots,)
    rate_bps_hz: Floats  # (slots, users), for the whole slot
    share: Floats  # (slots, users)
    dep: Floats  # (slots,), the least detection error of the warden that the scenario names
    limiting_warden: Indices  # (slots,), numbered from 1; 0 where no warden limits the power
    convergence_bps_hz: Floats  # (iterations + 1,)
    elapsed_s: Floats  # (iterations + 1,)
    min_rate_bps_hz: float
    mean_power_w: float
    min_dep: float
    sinr_limit: float
    iterations: int
    solve_time_s: float
    source_energy_j: float
    jammer_energy_j: float
    upper_bound_bps_hz: float | None = None
    # (slots,) each. Left out, they are the scenario's `altitude_m`.
    source_altitude_m: Floats = field(default_factory=lambda: np.empty(0))
    jammer_altitude_m: Floats = field(default_factory=lambda: np.empty(0))
    warden_dep: Floats | None = None  # (slots, wardens), each on that one slot's samples
    physics: str | None = None  # the name of a user's own Physics
    physics_hash: str | None = None  # of its code, where that can be identified

    def __post_init__(self) -> None:
        for uav in ("source", "jammer"):
            given = getattr(self, f"{uav}_altitude_m")
            if given is None or not np.size(given):
                level = np.full(len(self.power_w), float(getattr(self.scenario, uav).altitude_m))
                object.__setattr__(self, f"{uav}_altitude_m", level)

    @property
    def name(self) -> str:
        """The scenario's name."""
        return self.scenario.name

    @property
    def time_s(self) -> Floats:
        """When each slot begins; the first begins at 0."""
        return np.arange(len(self.power_w), dtype=float) * self.scenario.flight.slot_s

    def summary(self) -> Record:
        """The summary record, as in summary.parquet."""
        return {name: getattr(self, name) for name in RECORD_FIELDS}

    def __repr__(self) -> str:
        return (
            f"Plan({self.name!r}, {self.scheme}, {self.status}, "
            f"{self.min_rate_bps_hz:.6g} bit/s/Hz, {len(self.power_w)} slots)"
        )


def planless_record(scenario: Scenario, scheme: str, status: Status, message: str) -> Record:
    """The summary record of a run that gave no plan."""
    known = {"name": scenario.name, "scheme": scheme, "status": status, "message": message}
    return dict.fromkeys(RECORD_FIELDS) | known


def note_of(message: str) -> str:
    """What a plan's message says about a zero or tiny rate; empty if nothing."""
    return message.partition("; note: ")[2]


def certificate(rate: float, bound: float) -> str:
    """What an upper bound proves about a rate, rounded so that it stays true."""
    if bound <= rate:
        return "within 0% of the best possible"
    if bound > _WIDEST_RATIO * rate:
        return f"within {rounded_up(bound - rate, 3)} bit/s/Hz of the best possible"
    return f"within {math.ceil(1e4 * (bound / rate - 1)) / 100:g}% of the best possible"


def rounded_up(value: float, digits: int = 6) -> str:
    """A bound in few digits, which is still a bound."""
    return f"{float(Context(digits, ROUND_CEILING).create_decimal(repr(float(value)))):.{digits}g}"
