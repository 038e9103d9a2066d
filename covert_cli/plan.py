"""What solving gives: a plan, and the record that sums it up."""

import math
from collections.abc import Iterator
from dataclasses import InitVar, dataclass, field
from decimal import ROUND_CEILING, Context
from typing import Any, Literal

import numpy as np

from covert_cli.arrays import Floats, Indices, Points
from covert_cli.objectives import OBJECTIVES
from covert_cli.scenario.schema import Jammer, Scenario

Status = Literal["converged", "iteration_limit", "scored", "infeasible", "failed"]
Record = dict[str, Any]

_FIRST_JAMMER = {"jammer_path", "jammer_altitude_m"}
_FLOWN = ("source_altitude_m", "jammer_power_w")  # once known, no other field changes these
REPAIRED = "repaired: "  # how the message of such a plan begins
FINISHED = ("converged", "scored")  # any other status makes the exit code 1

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
    "objective": str,
    "objective_value": float,
    "sum_rate_bps_hz": float,
}


def _left_out() -> Floats:
    return np.empty(0)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan:
    """The paths and the powers, covert and flyable whatever the status."""

    scenario: Scenario
    scheme: str  # one of ours, or the label of a scored plan
    status: Status
    message: str
    source_path: Points  # (slots, 2)
    jammer_path: Points = field(default_factory=_left_out)  # (slots, 2), of the first jammer
    power_w: Floats  # (slots,); on the uplink, the sum of share × power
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
    source_altitude_m: Floats = field(default_factory=_left_out)
    jammer_altitude_m: Floats = field(default_factory=_left_out)
    warden_dep: Floats | None = None  # (slots, wardens), each on that one slot's samples
    physics: str | None = None  # the name of a user's own Physics
    physics_hash: str | None = None  # of what its functions return
    # Left out, these follow from the fields above and the scenario.
    jammer_paths: Floats = field(default_factory=_left_out)  # (jammers, slots, 3)
    jammer_power_w: Floats = field(default_factory=_left_out)  # (slots, jammers)
    user_power_w: Floats = field(default_factory=_left_out)  # (slots, users)
    objective: str = ""
    objective_value: float = math.nan
    sum_rate_bps_hz: float = math.nan  # without weights
    convergence_objective: Floats = field(default_factory=_left_out)  # (iterations + 1,)
    # The values that only repeat others. `dataclasses.replace` hands it on, so that they follow.
    _repeats: InitVar[dict[str, Any] | None] = None

    def __post_init__(self, _repeats: dict[str, Any] | None) -> None:
        given = {name for name, value in vars(self).items() if not _is_left_out(value)}
        kept = {n for n, was in (_repeats or {}).items() if np.array_equal(vars(self)[n], was)}
        if "jammer_paths" not in given - kept:  # the first jammer's own fields then lead
            kept -= _FIRST_JAMMER
        repeats = {}
        for name, value in self._implied():
            if name not in given - kept:
                vars(self)[name] = value
            own = vars(self)[name]
            if name in _FIRST_JAMMER or (name not in _FLOWN and np.array_equal(own, value)):
                repeats[name] = own
        vars(self)["_repeats"] = repeats

    def __setstate__(self, state: dict[str, Any]) -> None:
        """What an earlier release pickled gains the fields that have come since."""
        vars(self).update(state if "_repeats" in state else vars(Plan(**state)))

    def _implied(self) -> Iterator[tuple[str, Any]]:
        """Each optional field as the others imply it. Each is set before the next is asked for."""
        scenario, slots = self.scenario, len(self.power_w)
        yield "source_altitude_m", np.full(slots, float(scenario.source.altitude_m))
        if _is_left_out(paths := self.jammer_paths) or np.shape(paths)[1] != slots:
            paths = np.array([self._unplanned(jammer) for jammer in scenario.jammers])
        paths = np.array(paths, float)
        yield "jammer_path", paths[0, :, :2].copy()
        yield "jammer_altitude_m", paths[0, :, 2].copy()
        paths[0] = np.column_stack([self.jammer_path, self.jammer_altitude_m])
        yield "jammer_paths", paths
        yield "jammer_power_w", np.tile([one.power_w for one in scenario.jammers], (slots, 1))
        yield "user_power_w", np.repeat(np.asarray(self.power_w)[:, None], len(scenario.users), 1)
        yield "objective", scenario.objective
        rates = np.mean(np.multiply(self.share, self.rate_bps_hz), axis=0)
        yield "sum_rate_bps_hz", float(rates.sum())
        weights = np.array([user.weight for user in scenario.users])
        if scenario.objective == "min-rate" and (weights == 1).all():
            yield "objective_value", self.min_rate_bps_hz
            yield "convergence_objective", self.convergence_bps_hz
        else:
            energy_j = self.source_energy_j + self.jammer_energy_j
            yield "objective_value", _value(scenario, rates, energy_j)
            yield "convergence_objective", np.full(len(self.elapsed_s), self.objective_value)

    def _unplanned(self, jammer: Jammer) -> Floats:
        """Where a jammer is if nobody says: with the source, at its position, or on its line."""
        if jammer.carried:
            return np.column_stack([self.source_path, self.source_altitude_m])
        ends = (jammer.position or end for end in (jammer.start, jammer.end))
        first, last = ((*end, jammer.altitude_m) for end in ends)
        return np.linspace(first, last, len(self.power_w))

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
        value = f"{self.objective_value:.6g} {OBJECTIVES[self.objective].unit}"
        slots = len(self.power_w)
        return f"Plan({self.name!r}, {self.scheme}, {self.status}, {value}, {slots} slots)"


def _is_left_out(value: Any) -> bool:
    if isinstance(value, str | float):
        return value == "" or value != value
    return value is None or (isinstance(value, np.ndarray | list | tuple) and not len(value))


def _value(scenario: Scenario, rates: Floats, energy_j: float) -> float:
    """The objective's value, for a plan that was made without it."""
    from covert_cli.model.objectives import objective_of

    objective = objective_of(scenario)
    with np.errstate(all="ignore"):
        return float(objective.value(objective.levels(rates).sum(), np.float64(energy_j)))


def planless_record(scenario: Scenario, scheme: str, status: Status, message: str) -> Record:
    """The summary record of a run that gave no plan."""
    known = {"name": scenario.name, "scheme": scheme, "status": status, "message": message}
    return dict.fromkeys(RECORD_FIELDS) | known | {"objective": scenario.objective}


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
