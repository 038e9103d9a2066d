"""One scenario under one scheme, and the exact evaluation that every iterate passes through."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from covert_cli.arrays import TINY, Floats, Indices
from covert_cli.model.fleet import PlannedNode, fleet
from covert_cli.model.network import POWER_BACKOFFS, Network, Rate
from covert_cli.model.nodes import Positions
from covert_cli.model.objectives import Objective, QosFeasibility, objective_of
from covert_cli.model.power import within_mean
from covert_cli.model.propulsion import flight_energy
from covert_cli.scenario.schema import Scenario
from covert_cli.solver.cone.program import FIXED
from covert_cli.solver.constraints import Constraint, ScenarioConstraint, constraints_of
from covert_cli.solver.constraints.custom import CustomConstraint
from covert_cli.solver.slopes.loads import Freedom
from covert_cli.solver.variables.iterate import Iterate
from covert_cli.solver.variables.paths import Path, paths_of
from covert_cli.solver.variables.powers import Powers
from covert_cli.solver.variables.shares import Broadcast, Tdma

_UNITS_ACROSS = 10  # a scene is at most this many units wide, so that useful moves are near 1
_ROUNDING = 1e-12  # of a least rate: a mean that is summed in another order still keeps it


@dataclass(frozen=True, eq=False)
class Problem:
    """What is to be optimised, under which constraints, on which slots."""

    network: Network
    scheme: str
    planned_nodes: list[PlannedNode]
    paths: list[Path]
    powers: Powers
    access: Broadcast
    constraints: tuple[ScenarioConstraint, ...]
    custom_constraints: tuple[CustomConstraint, ...]  # the caller's own
    unit_m: float
    objective: Objective
    rate: Rate  # the network's, or a stand-in for it

    @classmethod
    def of(
        cls, network: Network, scheme: str, custom_constraints: Sequence[Constraint] = ()
    ) -> "Problem":
        scenario = network.scenario
        planned_nodes = fleet(scenario, scheme)
        paths, powers = paths_of(scenario, planned_nodes), Powers.of(network)
        lead = next(
            (row for row, planned_node in enumerate(planned_nodes) if planned_node.flies), 0
        )
        scene = np.vstack([paths[lead].first[[0, -1], :2], [u.position for u in scenario.users]])
        reach_m = planned_nodes[lead].keys.max_speed_mps * scenario.flight.duration_s
        span_m = min(float(np.ptp(scene, axis=0).max()), reach_m)
        return cls(
            network,
            scheme,
            planned_nodes,
            paths,
            powers,
            Tdma() if scenario.channel.access == "tdma" else Broadcast(),
            tuple(constraints_of(scenario, planned_nodes, paths, powers.budgets_w)),
            tuple(
                CustomConstraint(constraint, network.senders) for constraint in custom_constraints
            ),
            max(planned_nodes[lead].keys.altitude_m, span_m / _UNITS_ACROSS) or 1.0,
            objective_of(network.physics.scenario),
            network.rate,
        )

    def on(self, network: Network, scheme: str) -> "Problem":
        """The same aim and the caller's rules, on another network or under another scheme."""
        other = Problem.of(network, scheme, [own.constraint for own in self.custom_constraints])
        return replace(other, objective=self.objective, rate=self.rate).simplified()

    @cached_property
    def qos_problem(self) -> "Problem | None":
        """Where there are least rates: the mission of coming as near to them as can be."""
        if not self.objective.min_rates.any():
            return None
        return replace(self, objective=QosFeasibility(self.network.physics.scenario))

    @cached_property
    def strict(self) -> bool:
        """Whether every iterate is held to the exact rule, since a least rate forgives no cut."""
        return self.network.horizon.exact and any(u.min_rate_bps_hz for u in self.scenario.users)

    def simplified(self) -> "Problem":
        """With each node that nothing depends on held to its first guess."""
        if self.constraints or self.custom_constraints or self.objective.counts_energy:
            return self
        needed = self.network.influential_nodes()
        paths = [kind if row in needed else Path(kind.first) for row, kind in enumerate(self.paths)]
        return replace(self, paths=paths)

    def at_full_power(self) -> "Problem | None":
        """With each jammer at full power that no budget holds down; None if that is no change."""
        free = self.powers.planned & ~self.powers.linear
        numbers = [self.network.on[n] for n in np.flatnonzero(free[self.network.senders :])]
        if not numbers:
            return None
        steady = {"power_control": False, "mean_power_w": None}
        jammers = tuple(
            jammer.model_copy(update=steady) if number in numbers else jammer
            for number, jammer in enumerate(self.scenario.jammers)
        )
        network = self.network.coarsened(self.scenario.model_copy(update={"jammers": jammers}))
        return replace(self, network=network, powers=Powers.of(network))

    def coarsened(self, slots: int) -> "Problem":
        """The same flying time in fewer, longer steps, which are covert at their ends only."""
        flight = self.scenario.flight
        slot_s = flight.slot_s * (self.slots - 1) / (slots - 1)
        sections = {
            "flight": flight.model_copy(update={"slot_s": slot_s, "duration_s": slots * slot_s}),
            "covertness": self.scenario.covertness.model_copy(update={"between_slots": False}),
        }
        scenario = self.scenario.model_copy(update=sections)
        return self.on(self.network.coarsened(scenario), self.scheme)

    @property
    def scenario(self) -> Scenario:
        """Its slots may be coarser than the user's own."""
        return self.network.scenario

    @cached_property
    def slots(self) -> int:
        return self.scenario.flight.slots

    @cached_property
    def freedom(self) -> Freedom:
        dimensions = tuple(kind.movable * kind.dimensions for kind in self.paths)
        return Freedom(self.unit_m, dimensions, tuple(self.powers.controlled_jammers))

    @property
    def movable(self) -> bool:
        return any(self.freedom.dimensions)

    @cached_property
    def flying(self) -> list[int]:
        return [row for row, planned_node in enumerate(self.planned_nodes) if planned_node.flies]

    @cached_property
    def columns(self) -> Indices:
        """(nodes, slots, 3): the number of the variable that moves each coordinate, or FIXED."""
        own = np.array([kind.columns for kind in self.paths])
        counts = own.max(axis=(1, 2), keepdims=True) + 1
        return np.where(own == FIXED, FIXED, own + counts.cumsum(axis=0) - counts)

    @cached_property
    def moves(self) -> int:
        """How many those variables are."""
        return int(self.columns.max()) + 1

    def guess(
        self, paths: Floats | Sequence[Floats] | None = None, jamming_w: Floats | None = None
    ) -> Iterate:
        """A flight that is not evaluated: by default on straight lines, with all the jamming."""
        paths = np.array([kind.first for kind in self.paths] if paths is None else paths)
        network, users = self.network, len(self.scenario.users)
        power_w: Floats = self.powers.peaks_w + np.zeros(self.slots)
        if jamming_w is not None:
            power_w[network.senders :] = jamming_w
        power_w = self.powers.jamming_within(power_w)
        share = np.ones((users, self.slots))
        at = Iterate(self.scenario, self.unit_m, paths, power_w, share, np.zeros(users))
        requested_w = network.horizon.initial_requested_w(
            lambda: network.normalised_sinr(at.positions, power_w)
        )
        power_w[: network.senders] = requested_w
        if network.power_may_harm:  # each sender's best in each slot, with its users alike
            power_w = self.covert_w(at.positions, power_w, final=False)
            sinrs, leaks = network.sinrs(at.positions, power_w)
            rates = self.rate(np.multiply.outer(POWER_BACKOFFS, sinrs), leaks[:, None])
            best = np.log(rates + 1e-3 * rates.max() + TINY).sum(axis=(2, 3)).argmax(axis=0)
            power_w[: network.senders] *= POWER_BACKOFFS[best]
        return at.updated(power_w=power_w)

    def project(self, guess: Iterate) -> Iterate:
        """The guess, made exactly flyable."""
        pairs = zip(self.paths, guess.paths, strict=True)
        return guess.updated(paths=np.array([kind.project(path) for kind, path in pairs]))

    def evaluate(self, guess: Iterate, *, reschedule: bool = True, final: bool = False) -> Iterate:
        """The guess's paths as they are, with covert power, their true score and their violation.

        The guess's power says how to spread a budget. Only a `final` evaluation holds a whole
        flight to its exact DEP, and the others to the budget that stands in for it.
        """
        power_w = self.covert_w(guess.positions, guess.power_w, final=final or self.strict)
        at = self.with_rates(guess.updated(power_w=power_w), reschedule=reschedule)
        # The guess's own power may be better: under the caller's rule, or for a secrecy rate.
        if (at.violation and self.custom_constraints) or self.network.power_may_harm:
            held = guess.updated(power_w=np.minimum(power_w, guess.power_w))
            held = self.with_rates(held, reschedule=reschedule)
            return min(at, held, key=lambda each: (each.violation, -each.score))
        return at

    def finished(self, at: Iterate) -> Iterate:
        """The last iterate, held to the exact rule where the search had a stand-in for it."""
        return self.evaluate(at, final=True) if self.network.horizon.exact else at

    def covert_w(
        self,
        positions: Positions,
        requested_w: Floats,
        *,
        final: bool,
        most_w: Floats | float = np.inf,
    ) -> Floats:
        """The powers at which the senders send the most that they may, up to `most_w`."""
        network, power_w = self.network, self.powers.jamming_within(requested_w)
        senders, horizon = network.senders, network.horizon
        normalised_sinr = network.normalised_sinr(positions, power_w)
        power_w[:senders] = cap_w = np.minimum(horizon.cap_w(normalised_sinr), most_w)
        power_w[0] = within_mean(power_w[0], requested_w[0], self.powers.budgets_w.get(0))
        requested_w = np.minimum(requested_w[:senders], cap_w)
        power_w[:senders] = horizon.spend(
            normalised_sinr, power_w[:senders], requested_w, final=final
        )
        return power_w

    def rates(self, at: Iterate) -> Floats:
        """Each user's rate for the whole of each slot: (users, slots)."""
        return self.rate(*self.network.sinrs(at.positions, at.power_w)).reshape(at.share.shape)

    def rough_rates(self, at: Iterate, positions: Positions, power_w: Floats) -> Floats:
        """To rank cases of a flight's places and jamming: (users, cases, slots).

        The senders' rows of `power_w` are set to what is covert, and under a budget to no more than
        `at` ever spends.
        """
        network, senders = self.network, self.network.senders
        normalised_sinr = network.warden_links.normalised_sinr(
            *network.warden_links.states(positions), power_w[senders:], quick=True
        )
        power_w[:senders] = network.horizon.covert_power_w(
            network.horizon.combining.gather(normalised_sinr)
        )
        if 0 in self.powers.budgets_w:
            power_w[0] = np.minimum(power_w[0], at.power_w[0].max())
        return self.rate(*network.sinrs(positions, power_w)).reshape(-1, *power_w.shape[1:])

    def with_rates(self, at: Iterate, *, reschedule: bool) -> Iterate:
        """The flight with its power as it is: its shares, its score and its violation."""
        rates, objective, slot_s = self.rates(at), self.objective, self.scenario.flight.slot_s
        at = self.access.shared(objective, rates, at, anew=reschedule)
        average_rates = np.vecdot(rates, at.share) / self.slots
        level = float(objective.levels(average_rates).sum())
        spenders = self.flying if objective.counts_energy else []
        energy_j = sum(flight_energy(at.paths[row], slot_s) for row in spenders)
        score = objective.score(level, energy_j)
        at = at.updated(average_rates=average_rates, level=level, energy_j=energy_j, score=score)
        shortfalls = (
            np.maximum(-rule.margin(at), 0).sum()
            for rule in (*self.constraints, *self.custom_constraints)
        )
        return at.updated(violation=float(sum(shortfalls)) + self.shortfall(at))

    def shortfall(self, at: Iterate) -> float:
        """The part of its least rate that the worst served user lacks."""
        if not self.qos_problem:
            return 0.0
        return max(1 + _ROUNDING - float(self.qos_problem.objective.levels(at.average_rates)[0]), 0)

    def value(self, at: Iterate) -> float:
        """Its `objective_value`."""
        return float(self.objective.value(at.level, at.energy_j))

    def tolerance(self, at: Iterate) -> float:
        """The gain of score that is not worth a step."""
        return self.scenario.solver.tolerance * self.objective.resolution(at.level, at.energy_j)
