"""The optimisation problem: one scenario under one scheme, and the exact evaluation of a guess."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from covert_cli.arrays import Floats, Indices
from covert_cli.model.decisions import Decisions
from covert_cli.model.equations import average_rate
from covert_cli.model.fleet import PlannedNode, fleet
from covert_cli.model.network import Network, Rate
from covert_cli.model.nodes import Positions
from covert_cli.model.objectives import Objective, QosFeasibility, objective_of
from covert_cli.model.propulsion import flight_energy
from covert_cli.scenario.schema import Scenario
from covert_cli.solver.cone.program import FIXED
from covert_cli.solver.constraints import Constraint, ScenarioConstraint, constraints_of
from covert_cli.solver.constraints.custom import CustomConstraint
from covert_cli.solver.slot_model.built_in import BuiltInModel
from covert_cli.solver.slot_model.coordinates import Freedom
from covert_cli.solver.slot_model.interface import SlotModel
from covert_cli.solver.slot_model.system import SystemSlotModel
from covert_cli.solver.variables.iterate import Iterate
from covert_cli.solver.variables.paths import Path, paths_of
from covert_cli.solver.variables.powers import Powers
from covert_cli.solver.variables.shares import Broadcast, Tdma
from covert_cli.solver.variables.system_variables import SystemVariables

_UNITS_ACROSS = 10  # a scene is at most this many units wide, so that useful moves are near 1
_ROUNDING = 1e-12  # of a minimum rate: an average that is summed in another order still meets it


@dataclass(frozen=True, eq=False)
class Problem:
    """What is optimised, over which variables, under which constraints, and on which slots."""

    network: Network
    scheme: str
    planned_nodes: list[PlannedNode]
    paths: list[Path]  # one for each planned node
    powers: Powers
    variables: SystemVariables
    access: Broadcast
    constraints: tuple[ScenarioConstraint, ...]
    custom_constraints: tuple[CustomConstraint, ...]
    unit_m: float  # the length that counts as 1 in a convex step
    objective: Objective
    rate: Rate  # the network's rate function, or a smooth surrogate for it
    always_final: bool = False  # whether every evaluation is a final one; see `evaluate`

    @classmethod
    def of(
        cls, network: Network, scheme: str, custom_constraints: Sequence[Constraint] = ()
    ) -> "Problem":
        scenario = network.scenario
        nodes = fleet(scenario, scheme)
        paths = paths_of(scenario, nodes)
        powers = Powers.of(network, may_be_held=bool(custom_constraints))
        return cls(
            network,
            scheme,
            nodes,
            paths,
            powers,
            SystemVariables.of(network),
            Tdma() if scenario.channel.access == "tdma" else Broadcast(),
            tuple(constraints_of(scenario, nodes, paths, powers.budgets_w)),
            tuple(CustomConstraint(each, network.senders) for each in custom_constraints),
            _unit_m(scenario, nodes, paths),
            objective_of(network.physics.scenario),
            network.rate,
        )

    # Related problems

    def on(self, network: Network, scheme: str) -> "Problem":
        """The same objective and custom constraints, on another network or under another scheme."""
        other = Problem.of(network, scheme, [each.constraint for each in self.custom_constraints])
        return replace(other, objective=self.objective, rate=self.rate).simplified()

    @cached_property
    def qos_problem(self) -> "Problem | None":
        """The problem of maximising min(rate / minimum rate); None without minimum rates."""
        if not self.objective.min_rates.any():
            return None
        return replace(self, objective=QosFeasibility(self.network.physics.scenario))

    def simplified(self) -> "Problem":
        """The same problem, with each node that nothing depends on held to its first guess."""
        has_constraints = self.constraints or self.custom_constraints
        if has_constraints or self.objective.counts_energy or self.is_system:
            return self
        needed = self.network.influential_nodes()
        paths = [path if row in needed else Path(path.first) for row, path in enumerate(self.paths)]
        return replace(self, paths=paths)

    def at_full_power(self) -> "Problem | None":
        """The problem without power control, but for budgets; None if that changes nothing."""
        controlled = (self.powers.planned & ~self.powers.linear)[self.network.senders :]
        numbers = [self.network.on[row] for row in np.flatnonzero(controlled)]
        if not numbers:
            return None
        jammers = list(self.scenario.jammers)
        for number in numbers:
            steady = {"power_control": False, "mean_power_w": None}
            jammers[number] = jammers[number].model_copy(update=steady)
        network = self.network.coarsened(
            self.scenario.model_copy(update={"jammers": tuple(jammers)})
        )
        powers = Powers.of(network, may_be_held=self.powers.may_be_held)
        return replace(self, network=network, powers=powers)

    def coarsened(self, slots: int) -> "Problem":
        """The same flying time in fewer and longer steps, which are covert at their ends only."""
        flight = self.scenario.flight
        slot_s = flight.slot_s * (self.slots - 1) / (slots - 1)
        sections = {
            "flight": flight.model_copy(update={"slot_s": slot_s, "duration_s": slots * slot_s}),
            "covertness": self.scenario.covertness.model_copy(update={"between_slots": False}),
        }
        scenario = self.scenario.model_copy(update=sections)
        return self.on(self.network.coarsened(scenario), self.scheme)

    # What follows from the fields

    @property
    def scenario(self) -> Scenario:
        """The scenario, whose slots may be coarser than the user's."""
        return self.network.scenario

    @cached_property
    def slots(self) -> int:
        return self.scenario.flight.slots

    @cached_property
    def model(self) -> SlotModel:
        """The radio equations of a slot."""
        if self.is_system:
            return SystemSlotModel(self.network, self.freedom, self.powers, self.variables)
        return BuiltInModel(self.network, self.rate, self.freedom, self.powers)

    @property
    def is_system(self) -> bool:
        """Whether the equations are those of a custom `System`."""
        return self.network.system is not None

    @property
    def has_slot_constraints(self) -> bool:
        """Whether a `System` brings constraints of its own."""
        return self.model.has_constraints

    @cached_property
    def strict(self) -> bool:
        """Whether every evaluation is final, because a later cut in power could be infeasible."""
        has_min_rates = any(user.min_rate_bps_hz for user in self.scenario.users)
        return self.always_final or (self.network.horizon.exact and has_min_rates)

    @cached_property
    def freedom(self) -> Freedom:
        dimensions = tuple(path.dimensions if path.movable else 0 for path in self.paths)
        return Freedom(self.unit_m, dimensions, tuple(self.powers.controlled_jammers))

    @property
    def movable(self) -> bool:
        """Whether any path is a variable."""
        return any(self.freedom.dimensions)

    @cached_property
    def flying(self) -> list[int]:
        """The rows of the nodes that fly."""
        return [row for row, node in enumerate(self.planned_nodes) if node.flies]

    @cached_property
    def path_columns(self) -> Indices:
        """(nodes, slots, 3): the number of the variable that moves each coordinate, or FIXED."""
        columns = np.array([path.columns for path in self.paths])
        counts = columns.max(axis=(1, 2), keepdims=True) + 1
        return np.where(columns == FIXED, FIXED, columns + counts.cumsum(axis=0) - counts)

    # From a guess to a valid iterate

    def guess(
        self,
        paths: Floats | Sequence[Floats] | None = None,
        jamming_w: Floats | None = None,
        variables: Floats | None = None,
    ) -> Iterate:
        """A guess, which by default flies on straight lines with all the jamming allowed."""
        if paths is None:
            paths = [path.first for path in self.paths]
        if variables is None:
            variables = self.variables.first(self.slots)
        power_w: Floats = self.powers.peaks_w + np.zeros(self.slots)
        if jamming_w is not None:
            power_w[self.network.senders :] = jamming_w
        users = len(self.scenario.users)
        guess = Iterate(
            self.scenario,
            self.unit_m,
            np.array(paths),
            self.powers.jamming_within(power_w),
            share=np.ones((users, self.slots)),
            average_rates=np.zeros(users),
            variables=variables,
        )
        return self.model.with_first_powers(guess)

    def project(self, guess: Iterate) -> Iterate:
        """The guess with its paths moved exactly inside the limits of flight."""
        projected = [path.project(own) for path, own in zip(self.paths, guess.paths, strict=True)]
        return guess.updated(paths=np.array(projected))

    def evaluate(self, guess: Iterate, *, reschedule: bool = True, final: bool = False) -> Iterate:
        """The guess's paths with covert powers, and their true score and violation.

        With `reschedule` the TDMA shares are the best for these rates, and without it they stay.
        Only a `final` evaluation is exact where the search uses a cheaper covertness constraint.
        """
        candidates = self.model.made_covert(
            guess, final=final or self.strict, share=self.access.given
        )
        best = self.with_rates(candidates[0], reschedule=reschedule)
        if len(candidates) == 1 or not (best.violation or self.model.power_may_harm):
            return best
        other = self.with_rates(candidates[1], reschedule=reschedule)
        return min(best, other, key=lambda each: (each.violation, -each.score))

    def rates(self, at: Iterate) -> Floats:
        """(users, slots): each user's rate in bit/s/Hz, if it had the whole slot."""
        return self.model.slot_rates(at)

    def rough_rates(self, at: Iterate, positions: Positions, power_w: Floats) -> Floats:
        """(users, cases, slots): rates that only rank cases of `at`'s positions and jamming.

        The senders send about the highest covert power. Under a budget, they send no more than
        `at` does in any slot.
        """
        ground, height = np.broadcast_arrays(positions.ground, positions.height)
        paths = np.stack([ground.real, ground.imag, height], axis=-1)
        variables = at.variables[:, None, positions.slots]
        decisions = Decisions(paths, power_w, variables, positions.slots)
        excess = self.model.covertness(decisions).values().max(axis=1, initial=-700)
        factor = np.minimum(self.model.headroom(decisions), np.exp(-excess))
        if 0 in self.powers.budgets_w:
            factor[0] = np.minimum(factor[0], at.power_w[0].max() / power_w[0])
        return np.asarray(self.model.rates(self.model.scaled(decisions, factor)).values().min(1))

    def with_rates(self, at: Iterate, *, reschedule: bool) -> Iterate:
        """`at` with its powers as they are, and with its shares, rates, score and violation."""
        objective, rates = self.objective, self.rates(at)
        at = self.access.shared(objective, rates, at, anew=reschedule)
        average_rates = average_rate(rates, at.share)
        level = float(objective.levels(average_rates).sum())
        energy_j = 0.0
        if objective.counts_energy:
            slot_s = self.scenario.flight.slot_s
            energy_j = sum(flight_energy(at.paths[row], slot_s) for row in self.flying)
        score = objective.score(level, energy_j)
        at = at.updated(average_rates=average_rates, level=level, energy_j=energy_j, score=score)

        violation = self.shortfall(at) + self.model.violation(at)
        for constraint in (*self.constraints, *self.custom_constraints):
            violation += float(np.maximum(-constraint.margin(at), 0).sum())
        return at.updated(violation=violation)

    def shortfall(self, at: Iterate) -> float:
        """The largest part of its minimum rate that any user lacks."""
        if not self.qos_problem:
            return 0.0
        lowest_ratio = float(self.qos_problem.objective.levels(at.average_rates)[0])
        return max(1 + _ROUNDING - lowest_ratio, 0)

    def value(self, at: Iterate) -> float:
        """The `objective_value` of an iterate."""
        return float(self.objective.value(at.level, at.energy_j))

    def tolerance(self, at: Iterate) -> float:
        """The gain in score below which a step is not worth taking."""
        return self.scenario.solver.tolerance * self.objective.resolution(at.level, at.energy_j)


def _unit_m(scenario: Scenario, nodes: list[PlannedNode], paths: list[Path]) -> float:
    """The altitude of the first UAV, or a part of the scene's width if that is more."""
    row = next((row for row, node in enumerate(nodes) if node.flies), 0)
    uav = nodes[row].keys
    scene = np.vstack([paths[row].first[[0, -1], :2], [user.position for user in scenario.users]])
    range_m = uav.max_speed_mps * scenario.flight.duration_s
    width_m = min(float(np.ptp(scene, axis=0).max()), range_m)
    return max(uav.altitude_m, width_m / _UNITS_ACROSS) or 1.0
