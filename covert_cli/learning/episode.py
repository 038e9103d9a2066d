"""One flight, made slot by slot. It is the environment without Gymnasium."""

from typing import Any

import numpy as np

from covert_cli.arrays import TINY, Floats
from covert_cli.errors import InfeasibleError, Mistake, ScenarioError
from covert_cli.learning import violations
from covert_cli.learning.actions import Request
from covert_cli.learning.candidates import node_names, planned_names
from covert_cli.learning.radio import Radio
from covert_cli.learning.steering import Steering
from covert_cli.model.decisions import Decisions
from covert_cli.model.fleet import carriers, fleet
from covert_cli.model.objectives import objective_of
from covert_cli.model.physics import Physics
from covert_cli.model.propulsion import propulsion_power, step_energies
from covert_cli.scenario.schema import Scenario
from covert_cli.solver.feasibility import obstacles
from covert_cli.solver.given import repaired


def check_splits_into_slots(scenario: Scenario) -> None:
    """Refuses a scenario in which a slot's covert power depends on later slots."""
    mistakes = []
    if scenario.covertness.horizon == "flight" and scenario.wardens:
        cause = "flight judges all slots together, so the environment cannot take one at a time"
        mistakes.append(Mistake("covertness.horizon", f"{cause}; write slot, or use Evaluator"))
    if scenario.source.constant_power:
        cause = "ties all slots together, so the environment cannot take one at a time"
        mistakes.append(Mistake("source.constant_power", f"{cause}; remove it, or use Evaluator"))
    if mistakes:
        raise ScenarioError(mistakes)


def first_backup(scenario: Scenario, physics: type[Physics] | None) -> Floats:
    """Valid paths near the straight lines, (nodes, slots, 3). They say where each UAV starts."""
    if mistakes := obstacles(scenario, "proposed", physics):
        raise InfeasibleError(mistakes)
    nodes, slots = fleet(scenario), scenario.flight.slots
    paths = np.empty((len(nodes), slots, 3))
    for node, path in zip(nodes, paths, strict=True):
        uav = node.keys
        path[:, :2] = np.linspace(uav.start, uav.end if uav.ends == "given" else uav.start, slots)
        path[:, 2] = uav.altitude_m
    found = violations.flight_violations(scenario, nodes, paths[:, None], leniency=0.5)
    if not any(size.any() for size in found.values()):
        return paths

    first_uav = len(nodes) - len(scenario.uavs)
    users = len(scenario.users)
    plan = repaired(
        scenario,
        "backup",
        paths[[0, *carriers(scenario)]],
        np.zeros((slots, users if scenario.channel.direction == "uplink" else 1)),
        physics=physics,
        uav_paths=paths[first_uav:],
    )
    paths[carriers(scenario)] = plan.jammer_paths
    paths[0] = np.column_stack([plan.source_path, plan.source_altitude_m])
    paths[first_uav:] = plan.uav_paths
    return paths


class Episode:
    """A flight in progress. In each slot the UAVs send from where they are, and fly on."""

    def __init__(self, radio: Radio, backup: Floats) -> None:
        self.radio = radio
        self.scenario = scenario = radio.scenario
        self.nodes = fleet(scenario)
        self.objective = objective_of(scenario)
        self.steering = Steering(scenario, self.nodes, backup)
        self.slot = 0  # the next one, from 0
        self.slots = scenario.flight.slots

        network, users = radio.network, len(scenario.users)
        self.power_w = np.zeros((len(network.peaks_w), self.slots))
        self.variables = np.zeros((len(radio.variables), self.slots))
        self.share = np.zeros((users, self.slots))
        self.average_rates = np.zeros(users)  # so far, with the later slots counted as 0
        self.energy_j = np.zeros(len(self.nodes))  # so far, where something depends on it

        # For each row of `power_w` that has a budget: the most that its slots may sum to.
        budgets_w = {0: scenario.source.mean_power_w}
        for row, number in enumerate(network.on, start=network.senders):
            budgets_w[row] = scenario.jammers[number].mean_power_w
        self.budgets_w = {row: w * self.slots for row, w in budgets_w.items() if w is not None}
        self.left_w = dict(self.budgets_w)

        self._flies = np.array([node.flies for node in self.nodes])
        self._counts_energy = self.objective.counts_energy or any(
            node.keys.max_energy_j is not None for node in self.nodes
        )

    @property
    def paths(self) -> Floats:
        """(nodes, slots, 3) in m. They are final up to `slot`."""
        return self.steering.paths

    @property
    def is_over(self) -> bool:
        return self.slot == self.slots

    def advance(self, request: Request) -> None:
        """Plays one slot."""
        slot = self.slot
        if slot + 1 < self.slots:
            for move in request.moves:
                self.steering.move(move.row, slot, move.velocity, move.climb)
            if self._counts_energy:
                step_j = step_energies(self.paths[:, slot : slot + 2], self.scenario.flight.slot_s)
                self.energy_j += self._flies * step_j[:, 0]

        decisions, rates = self._at_covert_power(request)
        self.power_w[:, slot] = decisions.power_w[:, 0, 0]
        self.variables[:, slot] = decisions.variables[:, 0, 0]
        self.share[:, slot] = request.share
        self.average_rates += request.share * rates[:, 0, 0] / self.slots
        for row in self.left_w:
            self.left_w[row] = max(self.left_w[row] - self.power_w[row, slot], 0)
        self.slot += 1

    def _at_covert_power(self, request: Request) -> tuple[Decisions, Floats]:
        """This slot's decisions and rates, at the highest covert power that the budgets leave."""
        power_w = request.power_w
        for row, left_w in self.left_w.items():
            if row > 0:
                power_w[row] = min(power_w[row], left_w)
        # Under `between_slots` the power must be covert on the way to the next position too.
        end = self.slot + (2 if self.scenario.covertness.between_slots else 1)
        window = slice(self.slot, min(end, self.slots))
        count = window.stop - window.start

        def held(values: Floats) -> Floats:
            return values[:, None, None].repeat(count, axis=2)

        decisions = Decisions(
            self.paths[:, None, window], held(power_w), held(request.variables), window
        )
        return self.radio.at_covert_power(
            decisions, held(request.share), self.left_w.get(0, np.inf)
        )

    def value_so_far(self) -> float:
        """The objective of the slots so far, negated if it is minimised. It starts from 0."""
        objective = self.objective
        level = objective.levels(self.average_rates).sum()
        if not objective.counts_energy:
            return float(objective.value(level, 0.0))
        energy_j = self.energy_j.sum()
        if not objective.counts_rates:
            return -float(objective.value(level, energy_j))
        # An efficiency divides by the whole energy, so the steps to come count as hovering.
        hover_s = max(self.slots - 1 - self.slot, 0) * self.scenario.flight.slot_s
        energy_j += self._flies.sum() * hover_s * propulsion_power(0.0)
        return float(objective.value(level, max(energy_j, TINY)))

    def violations(self) -> dict[str, float]:
        """The constraints that no single step can enforce, and that the whole flight violates."""
        decisions = Decisions(self.paths[:, None], self.power_w[:, None], self.variables[:, None])
        found = violations.service_violations(self.radio, decisions, self.average_rates[:, None])
        return {name: float(size[0]) for name, size in found.items() if size[0] > 0}

    def table(self) -> dict[str, Any]:
        """The whole flight, under the names that `score` takes."""
        scenario, network = self.scenario, self.radio.network
        table: dict[str, Any] = {}
        for name, node, path in zip(planned_names(scenario), self.nodes, self.paths, strict=True):
            if node.flies:
                table[name] = path.copy()
        if scenario.channel.direction == "uplink":
            table["power_w"] = self.power_w[: network.senders].T.copy()
        else:
            table["power_w"] = self.power_w[0].copy()
        for row, number in enumerate(network.on, start=network.senders):
            table[f"{node_names(scenario)[1 + number]}_power_w"] = self.power_w[row].copy()
        if scenario.channel.access == "tdma":
            table["share"] = self.share.T.copy()
        if self.radio.variables:
            table["variables"] = dict(zip(self.radio.variables, self.variables.copy(), strict=True))
        return table
