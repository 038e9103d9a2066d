"""`Evaluator`: the objective and the violations of many plans in one call."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.errors import PhysicsError
from covert_cli.learning import violations
from covert_cli.learning.candidates import Candidates, node_names
from covert_cli.learning.completion import Completion, Plans
from covert_cli.learning.projection import projected
from covert_cli.learning.radio import radio_of
from covert_cli.model import equations
from covert_cli.model.fleet import fleet
from covert_cli.model.objectives import objective_of
from covert_cli.model.physics import Physics
from covert_cli.model.propulsion import step_energies
from covert_cli.plugins.checking import check_physics
from covert_cli.scenario.schema import Scenario

# A chunk has about this many values in each array of links, so that they stay in the CPU's cache.
_VALUES_PER_CHUNK = 45_000
# A signal may exceed its covert limit by this fraction. It lowers the DEP by less than 1e-9.
_COVERT_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What an `Evaluator` returns. The batch axis is absent where the plans had none.

    Attributes:
        objective_value: (batch,), as in a `Plan`. It is computed for invalid plans too.
        violation: (batch,), the sum of `violations`. It is 0 exactly where the plan is valid.
        violations: For each constraint, (batch,): the largest excess in that constraint's unit.
            For `covertness`, it is a warden's signal over its covert limit, minus 1.
        rate_bps_hz: (batch, slots, users), each user's rate if it had the whole slot.
        power_w: (batch, slots), the transmit power. On the uplink it is the sum of share × power.
        dep: (batch, slots), the wardens' minimum detection error probability.
    """

    objective_value: Floats
    violation: Floats
    violations: dict[str, Floats]
    rate_bps_hz: Floats = field(repr=False)
    power_w: Floats = field(repr=False)
    _evaluator: "Evaluator" = field(repr=False)
    _chunks: list[tuple[slice, Plans]] = field(repr=False)

    @cached_property
    def dep(self) -> Floats:
        """It costs more than all the rest, so it is computed when it is first asked for."""
        radio = self._evaluator._radio
        dep = np.full(self.power_w.shape, np.nan)
        by_plan = dep.reshape(-1, radio.scenario.flight.slots)
        with np.errstate(all="ignore"):
            for chunk, plans in self._chunks:
                by_plan[chunk] = radio.dep(radio.within_domain(plans.decisions), plans.share)
        return dep


class _Results:
    """The arrays of an `Evaluation` with one batch axis, which are filled chunk by chunk."""

    def __init__(self, size: int, scenario: Scenario) -> None:
        slots, users = scenario.flight.slots, len(scenario.users)
        self.objective_value = np.full(size, np.nan)
        self.violations: dict[str, Floats] = defaultdict(lambda: np.zeros(size))
        self.rate_bps_hz = np.full((users, size, slots), np.nan)
        self.power_w = np.full((size, slots), np.nan)
        self.chunks: list[tuple[slice, Plans]] = []

    def note(self, chunk: slice, found: dict[str, Floats]) -> None:
        for name, sizes in found.items():
            self.violations[name][chunk] = sizes


class Evaluator:
    """Evaluates many plans at once, for metaheuristics and other searches of your own.

    Args:
        scenario: What `load_scenario` returns.
        physics: Your subclass of `Physics` or `System`, if you have one.

    A valid plan gets the value that `score` gives it. An invalid plan raises no error: it gets a
    positive `violation`. Only an unknown name or a wrong shape raises `ScenarioError`.

    Example:
        >>> evaluator = Evaluator(scenario)
        >>> paths = evaluator.project({"source": source, "jammer": jammer})  # (batch, slots, 2)
        >>> result = evaluator(paths)
        >>> fitness = result.objective_value - 10 * result.violation
    """

    def __init__(self, scenario: Scenario, physics: type[Physics] | None = None) -> None:
        if not isinstance(scenario, Scenario):
            given = type(scenario).__name__
            raise TypeError(f"Evaluator takes what load_scenario returns, not {given}")
        self.scenario = scenario
        self.physics = physics
        self._radio = radio_of(check_physics(scenario, physics))
        self._completion = Completion(self._radio, physics)
        self._nodes = fleet(scenario)
        self._objective = objective_of(scenario)
        links = len(scenario.users) + len(scenario.wardens) + len(scenario.eavesdroppers)
        values = links * len(node_names(scenario)) * scenario.flight.slots // 2
        self._chunk_size = max(_VALUES_PER_CHUNK // values, 1)

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process builds its own, as for the `workers` of SciPy's optimisers."""
        return type(self), (self.scenario, self.physics)

    def project(self, plans: Mapping[str, Any]) -> dict[str, Any]:
        """Nearby paths that keep the end points, speeds, heights and accelerations.

        The result has the names and shapes of `plans`, and entries that are no paths are passed
        on. No-fly zones, separation and energy budgets are not enforced: penalise `violation`.
        """
        return projected(plans, Candidates.read(plans, self.scenario, self._radio.variables))

    def __call__(self, plans: Mapping[str, Any]) -> Evaluation:
        """Evaluates the plans.

        Args:
            plans: Arrays under the names that `score` takes, each with an optional batch axis in
                front. `source`, `jammer`, `jammer2`, `uav1` and so on are (batch, slots, 2 or 3),
                in metres. `power_w`, `jammer_power_w`, `share` and `variables` are optional. What
                is left out gets its best value, as in `score`. If that needs an optimisation, as
                for TDMA shares or a power budget, it is done plan by plan, which is much slower.
        """
        candidates = Candidates.read(plans, self.scenario, self._radio.variables)
        results = _Results(candidates.size, self.scenario)
        with np.errstate(all="ignore"):  # a plan that overflows violates a constraint anyway
            for first in range(0, candidates.size, self._chunk_size):
                last = min(first + self._chunk_size, candidates.size)
                self._evaluate(candidates, slice(first, last), results)

        def as_given(values: Floats) -> Floats:
            return values.reshape(candidates.batch_shape + values.shape[1:])[()]

        return Evaluation(
            as_given(results.objective_value),
            as_given(sum(results.violations.values(), start=np.zeros(candidates.size))),
            {name: as_given(sizes) for name, sizes in results.violations.items()},
            as_given(np.moveaxis(results.rate_bps_hz, 0, -1)),
            as_given(results.power_w),
            self,
            results.chunks,
        )

    def _evaluate(self, candidates: Candidates, chunk: slice, results: _Results) -> None:
        """Evaluates these plans together or, if one of them has no value, in halves."""
        paths = self._completion.paths(candidates, chunk)
        is_single = chunk.stop - chunk.start == 1
        if candidates.are_finite(chunk):
            found = violations.flight_violations(self.scenario, self._nodes, paths)
            found |= self._completion.carried_violations(candidates, chunk, paths)
            results.note(chunk, found)
            try:
                plans = self._completion.plans(candidates, chunk, paths)
                return self._evaluate_radio(plans, chunk, results)
            except PhysicsError:
                # Custom physics need not be defined where no UAV can fly.
                if not any(sizes.any() for sizes in found.values()):
                    raise
        elif is_single:
            results.note(chunk, {"finite numbers": np.full(1, np.inf)})
        if not is_single:
            middle = (chunk.start + chunk.stop) // 2
            self._evaluate(candidates, slice(chunk.start, middle), results)
            self._evaluate(candidates, slice(middle, chunk.stop), results)

    def _evaluate_radio(self, plans: Plans, chunk: slice, results: _Results) -> None:
        """The powers, the covertness, the rates and the objective of complete plans."""
        radio, objective = self._radio, self._objective
        found = violations.limit_violations(radio, plans.decisions, plans.share)
        decisions = radio.within_domain(plans.decisions)
        rates, found["covertness"] = plans.covert_rates, np.zeros(1)
        if rates is None:
            rates = radio.rates(decisions)
            excess = radio.signal_over_limit(decisions, plans.share) - 1
            found["covertness"] = violations.largest(excess, _COVERT_TOLERANCE)
        average_rates = equations.average_rate(rates, plans.share)
        found |= violations.service_violations(radio, decisions, average_rates)

        energy_j = 0.0
        if objective.counts_energy:
            flown = decisions.paths[[node.flies for node in self._nodes]]
            energy_j = step_energies(flown, self.scenario.flight.slot_s).sum(axis=(0, 2))
        level = objective.levels(average_rates).sum(axis=0)

        results.note(chunk, found)
        results.objective_value[chunk] = objective.value(level, energy_j)
        results.rate_bps_hz[:, chunk] = rates
        results.power_w[chunk] = violations.slot_power_w(radio, plans.decisions, plans.share)
        results.chunks.append((chunk, Plans(plans.decisions, plans.share)))
