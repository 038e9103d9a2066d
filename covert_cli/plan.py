"""The result of solving or scoring: a `Plan`, and the summary record that is stored with it."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import InitVar, asdict, dataclass, field, fields, replace
from decimal import ROUND_CEILING, Context
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from covert_cli.arrays import Floats, Indices, Points
from covert_cli.objectives import OBJECTIVES
from covert_cli.scenario.schema import Jammer, Scenario, Uav
from covert_cli.scenario.schemes import judged_as

Status = Literal["converged", "iteration_limit", "scored", "violating", "infeasible", "failed"]
Record = dict[str, Any]  # a run's summary, with the keys of RECORD_FIELDS

REPAIRED = "repaired: "  # how the message of a repaired plan begins
# Any other status makes the exit code 1. A violating plan is finished, but it is not valid.
FINISHED = ("converged", "scored", "violating")

# The columns of summary.parquet, in order, with their types.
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
    "violated": str,
}

_NAME_SEPARATOR = "; "  # between the constraints in the field `violated`
_COVERTNESS_CHECKS = ("DEP over each disc", "DEP of each shared slot", "covertness rule")
_FIRST_JAMMER_FIELDS = {"jammer_path", "jammer_altitude_m"}  # they repeat jammer_paths[0]
# These are decisions. Once they have a value, a change to another field must not alter them.
_DECISION_FIELDS = ("source_altitude_m", "jammer_power_w")


@dataclass(frozen=True, kw_only=True)
class Violation:
    """One constraint that a plan violates, as the audit found it."""

    name: str  # of the constraint, such as "source speed"
    passed: bool = False  # always False; the audit's checks have the same fields
    detail: str = ""  # the worst case, in words
    slots: tuple[int, ...] = ()  # numbered from 1; empty for a constraint on the whole flight
    size: float | None = None  # how far the worst case is beyond the limit, in `unit`
    unit: str = ""

    @classmethod
    def of(cls, given: Any) -> "Violation":
        """Make one from a check of the audit, or from a mapping with the same fields."""
        values = dict(given) if isinstance(given, Mapping) else asdict(given)
        values["slots"] = tuple(int(slot) for slot in values.get("slots", ()))
        return cls(**{one.name: values[one.name] for one in fields(cls) if one.name in values})

    def __str__(self) -> str:
        return f"{self.name}: {self.detail}" if self.detail else self.name


def _not_given() -> Floats:
    return np.empty(0)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan:
    """The UAVs' trajectories and the transmit powers, with the rates and DEPs that they give.

    `solve`, `score` and `load_run` return a plan. It is frozen; `dataclasses.replace` makes a
    changed copy. It is covert and flyable unless its `status` is "violating", which happens only on
    request (`assume` in a baseline, or `keep_violations`). DEP is the detection error probability.

    The run:
        scenario: The scenario under which the plan is judged.
        scheme: "proposed", "fixed-s", "fixed-j" or "hover-j", or the label of a scored plan, a
            method or a baseline.
        status, message: Why the solver stopped; or "scored" or "violating".
        breaches: The violated constraints, each with `name`, `detail`, `slots`, `size` and `unit`.
        physics, physics_hash: The name of a custom `Physics` and a hash of its values, or None.
        baseline_scheme: For a baseline, the built-in scheme that planned it. Otherwise None.
        base_scenario: For a baseline that sets keys, the scenario without them. Otherwise None.

    Trajectories, in metres:
        source_path, jammer_path: (slots, 2), the x and y of the source and of the first jammer.
        source_altitude_m, jammer_altitude_m: (slots,), their altitudes.
        jammer_paths: (jammers, slots, 3), the x, y and altitude of every jammer.
        uav_paths: (uavs, slots, 3), the same for the scenario's `uavs`.

    Powers in watts, and other decisions:
        power_w: (slots,), the source's power. On the uplink, the sum of share × power.
        user_power_w: (slots, users), the power that is sent to each user, or by it.
        jammer_power_w: (slots, jammers).
        share: (slots, users), each user's part of the slot under TDMA; 1 under broadcast.
        variables: The variables of a `System` by name, each (slots,).

    Results:
        rate_bps_hz: (slots, users), the rate of each user if it had the whole slot.
        dep: (slots,), the minimum DEP over the wardens.
        warden_dep: (slots, wardens), on one slot's samples. None in results of format 1.
        limiting_warden: (slots,), the warden that limits the power, from 1; 0 where none does.
        min_rate_bps_hz, sum_rate_bps_hz: The minimum and the sum of the users' average rates.
        objective, objective_value: The scenario's objective, and the value reached.
        upper_bound_bps_hz: With `certify`, a value that no plan of this scheme exceeds.
        mean_power_w, min_dep: The average of `power_w` and the minimum of `dep`.
        sinr_limit: The highest SINR at a warden that is still covert.
        source_energy_j, jammer_energy_j: The propulsion energy of the source and of all jammers.

    Convergence, where each array is (iterations + 1,) and begins with the starting point:
        convergence_objective, convergence_bps_hz: The objective and the minimum average rate.
        elapsed_s: The time at each iteration. NaN stands for what a method did not report.
        iterations, solve_time_s: The iterations of the best start, and the time of all starts.
    """

    scenario: Scenario
    scheme: str
    status: Status
    message: str
    source_path: Points
    jammer_path: Points = field(default_factory=_not_given)
    power_w: Floats
    rate_bps_hz: Floats
    share: Floats
    dep: Floats
    limiting_warden: Indices
    convergence_bps_hz: Floats
    elapsed_s: Floats
    min_rate_bps_hz: float
    mean_power_w: float
    min_dep: float
    sinr_limit: float
    iterations: int
    solve_time_s: float
    source_energy_j: float
    jammer_energy_j: float
    upper_bound_bps_hz: float | None = None
    warden_dep: Floats | None = None
    physics: str | None = None
    physics_hash: str | None = None
    variables: Mapping[str, Floats] = field(default_factory=dict)
    breaches: tuple[Violation, ...] = ()
    baseline_scheme: str | None = None
    base_scenario: Scenario | None = None
    # If these are not given, `_derived_fields` computes them from the other fields.
    source_altitude_m: Floats = field(default_factory=_not_given)
    jammer_altitude_m: Floats = field(default_factory=_not_given)
    jammer_paths: Floats = field(default_factory=_not_given)
    uav_paths: Floats = field(default_factory=_not_given)
    jammer_power_w: Floats = field(default_factory=_not_given)
    user_power_w: Floats = field(default_factory=_not_given)
    objective: str = ""
    objective_value: float = math.nan
    sum_rate_bps_hz: float = math.nan
    convergence_objective: Floats = field(default_factory=_not_given)
    # The fields that only repeat what others imply, with their values. `dataclasses.replace`
    # passes this on, so that a copy with new rates, for example, also gets a new sum rate.
    _repeats: InitVar[dict[str, Any] | None] = None

    def __post_init__(self, _repeats: dict[str, Any] | None) -> None:
        values = vars(self)  # the plan is frozen for everyone else
        values["breaches"] = tuple(Violation.of(breach) for breach in self.breaches)
        if bool(self.breaches) != (self.status == "violating"):
            raise ValueError("a plan has breaches if and only if its status is violating")

        given = {name for name, value in values.items() if _is_given(value)}
        # A repeated value that `replace` copied unchanged is not given, so it is derived again.
        copied = {n for n, old in (_repeats or {}).items() if np.array_equal(values[n], old)}
        if "jammer_paths" not in given - copied:
            copied -= _FIRST_JAMMER_FIELDS  # they are the only record of the first jammer's path
        given -= copied

        repeats = {}
        for name, derived in self._derived_fields():
            if name not in given:
                values[name] = derived
            is_repeated = name not in _DECISION_FIELDS and np.array_equal(values[name], derived)
            if is_repeated or name in _FIRST_JAMMER_FIELDS:
                repeats[name] = values[name]
        values["_repeats"] = repeats

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Unpickle. A plan from an earlier release gains the fields that were added since."""
        if any(one.name not in state for one in fields(self)):
            state = vars(Plan(**state))
        vars(self).update(state)

    def _derived_fields(self) -> Iterator[tuple[str, Any]]:
        """Yield each optional field's name, with the value that the other fields imply.

        The caller sets each field before it asks for the next, so later ones may use earlier ones.
        """
        scenario, slots = self.scenario, len(self.power_w)
        yield "source_altitude_m", np.full(slots, float(scenario.source.altitude_m))

        if _is_given(self.jammer_paths) and np.shape(self.jammer_paths)[1] == slots:
            jammer_paths = np.array(self.jammer_paths, float)
        else:
            jammer_paths = np.array([self._default_path(one) for one in scenario.jammers], float)
        yield "jammer_path", jammer_paths[0, :, :2].copy()
        yield "jammer_altitude_m", jammer_paths[0, :, 2].copy()
        jammer_paths[0] = np.column_stack([self.jammer_path, self.jammer_altitude_m])
        yield "jammer_paths", jammer_paths
        uav_paths = [self._default_path(uav) for uav in scenario.uavs]
        yield "uav_paths", np.reshape(uav_paths, (len(uav_paths), slots, 3))

        yield "jammer_power_w", np.tile([one.power_w for one in scenario.jammers], (slots, 1))
        yield "user_power_w", np.repeat(np.asarray(self.power_w)[:, None], len(scenario.users), 1)

        yield "objective", scenario.objective
        average_rates = np.mean(np.multiply(self.share, self.rate_bps_hz), axis=0)
        yield "sum_rate_bps_hz", float(average_rates.sum())
        if maximises_min_rate(scenario):
            yield "objective_value", self.min_rate_bps_hz
            yield "convergence_objective", self.convergence_bps_hz
        else:
            energy_j = self.source_energy_j + self.jammer_energy_j
            yield "objective_value", _objective_value(scenario, average_rates, energy_j)
            yield "convergence_objective", np.full(len(self.elapsed_s), self.objective_value)

    def _default_path(self, uav: Uav) -> Floats:
        """The (slots, 3) path of a UAV whose path is not given: carried, still, or straight."""
        if isinstance(uav, Jammer) and uav.carried:
            return np.column_stack([self.source_path, self.source_altitude_m])
        start, end = uav.position or uav.start, uav.position or uav.end
        return np.linspace((*start, uav.altitude_m), (*end, uav.altitude_m), len(self.power_w))

    @property
    def name(self) -> str:
        """The scenario's name."""
        return self.scenario.name

    @property
    def time_s(self) -> Floats:
        """The time at which each slot begins, shape (slots,). The first begins at 0."""
        return np.arange(len(self.power_w), dtype=float) * self.scenario.flight.slot_s

    @property
    def violated(self) -> str:
        """The names of the violated constraints, joined by "; ". It is empty for a valid plan."""
        return _NAME_SEPARATOR.join(dict.fromkeys(breach.name for breach in self.breaches))

    @property
    def judged_as(self) -> str:
        """The built-in scheme whose constraints apply to this plan."""
        return self.baseline_scheme or judged_as(self.scheme)

    @property
    def folder_scenario(self) -> Scenario:
        """The scenario in whose folder the plan is stored, and with whose runs it is compared."""
        return self.scenario if self.base_scenario is None else self.base_scenario

    def summary(self) -> Record:
        """The summary record, as in summary.parquet. That of a violating plan adds `breaches`."""
        record = {name: getattr(self, name) for name in RECORD_FIELDS}
        if self.breaches:
            record["breaches"] = [asdict(breach) for breach in self.breaches]
        return record

    def __repr__(self) -> str:
        value = f"{self.objective_value:.6g} {OBJECTIVES[self.objective].unit}"
        slots = len(self.power_w)
        return f"Plan({self.name!r}, {self.scheme}, {self.status}, {value}, {slots} slots)"


def is_made_elsewhere(plan: Plan) -> bool:
    """Whether a method or a user's file gave the plan, and not our solver."""
    return plan.status in ("scored", "violating") and plan.baseline_scheme is None


def jammer_names(scenario: Scenario) -> list[str]:
    """How the columns of each jammer begin in a table: `jammer`, `jammer2` and so on."""
    return ["jammer", *(f"jammer{number}" for number in range(2, len(scenario.jammers) + 1))]


def uav_names(scenario: Scenario) -> list[str]:
    """How the columns of each further UAV begin in a table: `uav1`, `uav2` and so on."""
    return [f"uav{number}" for number in range(1, len(scenario.uavs) + 1)]


def paths_by_node(plan: Plan) -> dict[str, Floats]:
    """The (slots, 3) path of the source, of each jammer and of each further UAV, by name."""
    source = np.column_stack([plan.source_path, plan.source_altitude_m])
    names = ["source", *jammer_names(plan.scenario), *uav_names(plan.scenario)]
    return dict(zip(names, [source, *plan.jammer_paths, *plan.uav_paths], strict=True))


def _is_given(value: Any) -> bool:
    """False for what stands for an omitted field: None, "", NaN or an empty array."""
    if isinstance(value, float):
        return not math.isnan(value)
    if isinstance(value, str | np.ndarray | list | tuple):
        return len(value) > 0
    return value is not None


def maximises_min_rate(scenario: Scenario) -> bool:
    """Whether the objective is the paper's: the minimum average rate, without weights."""
    return scenario.objective == "min-rate" and all(user.weight == 1 for user in scenario.users)


def _objective_value(scenario: Scenario, average_rates: Floats, energy_j: float) -> float:
    """The objective's value from the users' average rates, shape (users,), and the energy."""
    from covert_cli.model.objectives import objective_of

    objective = objective_of(scenario)
    with np.errstate(all="ignore"):
        return float(objective.value(objective.levels(average_rates).sum(), np.float64(energy_j)))


def with_convergence(plan: Plan, values: ArrayLike) -> Plan:
    """The plan with a method's own convergence curve: its objective value in each iteration.

    A value that is not finite, such as an infinite penalty, is kept as NaN. Raises ValueError
    unless `values` is one list of numbers.
    """
    try:
        curve = np.atleast_1d(np.squeeze(np.array(values, float)))
    except (TypeError, ValueError):
        curve = np.empty(0)
    if curve.ndim != 1 or not np.isfinite(curve).any():
        raise ValueError("must be a list of numbers: the objective's value in each iteration")
    curve[~np.isfinite(curve)] = math.nan
    unknown = np.full(len(curve), math.nan)
    return replace(
        plan,
        iterations=len(curve) - 1,
        convergence_objective=curve,
        convergence_bps_hz=curve if maximises_min_rate(plan.scenario) else unknown,
        elapsed_s=unknown,
    )


def planless_record(scenario: Scenario, scheme: str, status: Status, message: str) -> Record:
    """The summary record of a run that gave no plan. Its numbers are None."""
    known = {"name": scenario.name, "scheme": scheme, "status": status, "message": message}
    return dict.fromkeys(RECORD_FIELDS) | known | {"objective": scenario.objective, "violated": ""}


def keeps_verdict(record: Record, repair: bool, keep_violations: bool) -> bool:
    """Whether these options would store a user's plan as its `record` says that it was stored."""
    if record["status"] == "violating":
        return keep_violations and not repair
    return repair or not record["message"].startswith(REPAIRED)


def violated_names(violated: str | None) -> list[str]:
    """The constraints that the summary field `violated` names."""
    return violated.split(_NAME_SEPARATOR) if isinstance(violated, str) and violated else []


def plain_names(violated: Iterable[str]) -> list[str]:
    """Each constraint once. The audit's several checks of covertness are one to a reader."""
    names = ("covertness" if name.startswith(_COVERTNESS_CHECKS) else name for name in violated)
    return list(dict.fromkeys(names))


def note_of(message: str) -> str:
    """The part of a plan's message that explains a zero or tiny rate; empty if there is none."""
    return message.partition("; note: ")[2]


def certificate(value: float, bound: float) -> str:
    """What an upper bound proves about an objective value, rounded so that it stays true."""
    if bound <= value:
        return "within 0% of the best possible"
    if bound > 100 * value:  # a percentage would say nothing
        return f"within {rounded_up(bound - value, 3)} bit/s/Hz of the best possible"
    if bound > 1.1 * value:  # "within 111%" would be hard to understand
        return f"at least {math.floor(100 * value / bound)}% of the optimum"
    return f"within {math.ceil(1e4 * (bound / value - 1)) / 100:g}% of the best possible"


def rounded_up(value: float, digits: int = 6) -> str:
    """An upper bound in few digits. It is rounded up, so that it is still an upper bound."""
    rounded = Context(digits, ROUND_CEILING).create_decimal(repr(float(value)))
    return f"{float(rounded):.{digits}g}"
