"""What solving gives: a plan, and the record that sums it up."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from covert_cli.arrays import Floats, Indices, Points
from covert_cli.scenario.schema import Scenario

Status = Literal["converged", "iteration_limit", "infeasible", "failed"]
Record = dict[str, Any]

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
    scheme: str
    status: Status
    message: str
    source_path: Points  # (slots, 2)
    jammer_path: Points  # (slots, 2)
    power_w: Floats  # (slots,)
    rate_bps_hz: Floats  # (slots, users), for the whole slot
    share: Floats  # (slots, users)
    dep: Floats  # (slots,), the least detection error that any warden can have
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
        return {field: getattr(self, field) for field in RECORD_FIELDS}

    def __repr__(self) -> str:
        return (
            f"Plan({self.name!r}, {self.scheme}, {self.status}, "
            f"{self.min_rate_bps_hz:.6g} bit/s/Hz, {len(self.power_w)} slots)"
        )


def planless_record(scenario: Scenario, scheme: str, status: Status, message: str) -> Record:
    """The summary record of a run that gave no plan."""
    known = {"name": scenario.name, "scheme": scheme, "status": status, "message": message}
    return dict.fromkeys(RECORD_FIELDS) | known


def certificate(rate: float, bound: float) -> str:
    """What an upper bound proves about a rate, rounded so that it stays true."""
    return f"within {math.ceil(1e4 * max(bound / rate - 1, 0)) / 100:g}% of the best possible"
