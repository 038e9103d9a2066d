"""A researcher's own `System`, behind the solver's interface.

Here the powers do not follow from the positions, because one user's signal may be another's
interference. They are variables of the step. The class promises that scaling the source's power and
every `Power` down together never lowers a DEP, so one factor for each slot makes any guess covert.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from covert_cli.arrays import TINY, Floats
from covert_cli.model.decisions import Decisions
from covert_cli.model.network import Network
from covert_cli.model.power import within_mean
from covert_cli.model.system.covertness import WorstPoints
from covert_cli.model.system.disc_search import grid
from covert_cli.model.system.samples import sample_decisions
from covert_cli.solver.slot_model.coordinates import (
    Coordinates,
    Freedom,
    jamming_blocks,
    position_blocks,
)
from covert_cli.solver.slot_model.differences import RowIndex, SlotFunction, Stencil
from covert_cli.solver.slot_model.interface import Detection, SlotModel
from covert_cli.solver.variables.iterate import Iterate
from covert_cli.solver.variables.powers import Powers
from covert_cli.solver.variables.system_variables import SystemVariables

_WIDTH = 1e-3  # of the central differences: 0.1 m at 100 m, well inside a lobe of 64 antennas
_LARGEST_BLOCK = 16  # coordinates; the points of a stencil grow with the square of a block's size
_ABSENT_TERM = 1e6  # in bit/s/Hz: it fills up the terms of a user that has fewer than another
_ROUNDING = 1e-12  # by which a constraint or a rate that should not fall may do so
# A constraint may be this far below 0, which is half of what is promised. It may hold a Variable
# on its bound, which the solver approaches but never reaches.
_CONSTRAINT_TOLERANCE = 5e-10
_AT_LIMIT = 1 - 1e-5  # a warden limits the power if it receives this part of its limit
_LOWERINGS = 6  # attempts to reach covertness with some of the covert powers alone
_POINTS_PER_PHASE = 6  # of the wardens' discs, that get a row in each slot of a step
_WORST_POINT_FACTOR = 20.0  # on the SINR of a disc's worst point, when those points are chosen
_VALUES_AT_ONCE = 50_000  # inputs in one call of the class; it bounds the memory


class _Search(NamedTuple):
    """What an evaluation found in the wardens' discs. It is kept in `Iterate.worst_case`."""

    points: WorstPoints
    dense_for: Decisions | None  # if the search was the dense one, the decisions that it is for


class SystemSlotModel(SlotModel):
    """The slot model of `network.system`."""

    power_damping = 0.3

    def __init__(
        self, network: Network, freedom: Freedom, powers: Powers, variables: SystemVariables
    ) -> None:
        assert network.system is not None
        self.network, self.system, self.unit_m = network, network.system, freedom.unit_m
        self.powers, self.variables = powers, variables
        self.coordinates = coordinates = _coordinates(freedom, len(network.on), variables)
        self.widths = (_WIDTH,) * coordinates.count
        system = self.system
        self.has_constraints = bool(system.constraint_names or system.mean_constraint_names)
        self.holds_powers = not (
            powers.planned[0, 0] and variables.planned[variables.is_power].all()
        )
        self._free_powers = np.flatnonzero(variables.is_power & variables.planned)

    # The functions of a slot

    def rates(self, decisions: Decisions) -> SlotFunction:
        """A user has one term for each entry of its tuple."""
        users = self.system.term_users
        term_numbers = np.arange(len(users)) - users.searchsorted(users)

        def terms(shifted: Decisions) -> Floats:
            values = self.system.rate_terms(shifted)
            padded = np.full((users[-1] + 1, term_numbers.max() + 1, *shifted.shape), _ABSENT_TERM)
            padded[users, term_numbers] = values
            return padded

        return self._function(terms, decisions)

    def covertness(self, decisions: Decisions) -> SlotFunction:
        """The rows are phases × wardens × nine points of each disc."""
        offsets = (self.system.wardens.radii_m[:, None] * grid(3))[None, :, :, None, None, None]
        return self._function(
            lambda shifted: _log_rows(self.system.normalised_sinr(shifted, offsets)), decisions
        )

    def worst_case_covertness(self, at: Iterate) -> SlotFunction:
        """The rows are phases × the few worst points that the search of the discs found.

        The points stay where they are during the step. The exact evaluation then searches again.
        """
        search = at.worst_case
        worst = search.points if search else self.system.worst_points(_of_one_flight(at))
        phases, wardens, quadrants, slots = worst.offsets.shape
        # A disc's worst point ranks above the other quadrants' points that are nearly as bad.
        sinrs = worst.normalised_sinr
        is_worst = np.arange(quadrants)[:, None] == sinrs.argmax(axis=2, keepdims=True)
        rank = np.where(is_worst, _WORST_POINT_FACTOR * sinrs, sinrs)
        rank = rank.reshape(phases, wardens * quadrants, slots)
        best = np.argsort(-rank, axis=1, kind="stable")[:, :_POINTS_PER_PHASE]
        offsets = np.take_along_axis(worst.offsets.reshape(rank.shape), best, axis=1)

        def logs(shifted: Decisions) -> Floats:
            size = max(_VALUES_AT_ONCE // (best.size // slots * shifted.shape[0]), 1)
            blocks = []
            for first in range(0, slots, size):
                block = slice(first, first + size)
                where = best[:, :, None, None, block] // quadrants, offsets[:, :, None, None, block]
                every_phase = self.system.wardens.normalised_sinr(shifted.of_slots(block), *where)
                blocks.append(every_phase[np.arange(phases), np.arange(phases)])
            return _log_rows(np.concatenate(blocks, axis=-1))

        rows = (best + wardens * quadrants * np.arange(phases)[:, None, None]).reshape(-1, slots)
        index = RowIndex(np.zeros((1, slots), int), rows, (1, sinrs.size // slots, slots))
        return replace(self._function(logs, at.decisions), index=index)

    def constraints(self, decisions: Decisions) -> SlotFunction:
        return self._scaled_constraints(self.system.constraints, self._typical_sizes[0], decisions)

    def mean_constraints(self, decisions: Decisions) -> SlotFunction:
        sizes = self._typical_sizes[1]
        return self._scaled_constraints(self.system.mean_constraints, sizes, decisions)

    def scaled(self, decisions: Decisions, factor: Floats) -> Decisions:
        return self.system.scaled(decisions, factor[0])

    def headroom(self, decisions: Decisions) -> Floats:
        return self.system.headroom(decisions)[None]

    def _scaled_constraints(
        self, method: Callable[[Decisions], Floats], sizes: Floats, decisions: Decisions
    ) -> SlotFunction:
        def values(shifted: Decisions) -> Floats:
            return np.asarray(method(shifted)[:, None] / sizes[:, None, None, None, None])

        return self._function(values, decisions)

    @cached_property
    def _typical_sizes(self) -> tuple[Floats, Floats]:
        """For each of the two kinds of constraint, the usual size of each one's values.

        A value counts once, so that a constant for the slots where it does not apply has no weight.
        """
        samples, sizes = sample_decisions(self.system.calls), []
        for method in (self.system.constraints, self.system.mean_constraints):
            median = np.array([np.median(np.unique(row)) for row in np.abs(method(samples))])
            sizes.append(np.where(median > 0, median, 1.0))
        return sizes[0], sizes[1]

    def _function(self, evaluate: Callable[[Decisions], Floats], at: Decisions) -> SlotFunction:
        """`evaluate` turns decisions of (points, batch, slots) into (groups, rows, those axes)."""
        at = at.with_axes(3)

        @cache
        def true_values() -> Floats:
            return evaluate(at)[:, :, 0]

        def sample(stencil: Stencil) -> Floats:
            if stencil.order == 0:
                return true_values()[None]
            return np.moveaxis(evaluate(self._shifted(at, stencil)), 2, 0)

        stencils = self._stencils(sum(self.coordinates.blocks, ()))
        other_powers = self.coordinates.first_variable + self._free_powers
        return SlotFunction(stencils, sample, lambda _: true_values(), other_powers)

    def _shifted(self, at: Decisions, stencil: Stencil) -> Decisions:
        """The decisions at each point of the stencil.

        The class is never called beyond a bound. So a power at its peak is differentiated at a
        slightly lower value.
        """
        shifts, variables, inside = stencil.shifts, self.variables, np.exp(-_WIDTH)
        highest_w = np.where(self.powers.planned, inside * self.network.peaks_w, np.inf)
        highest = np.where(variables.is_power, inside * variables.high, np.inf)
        power_w = np.minimum(at.power_w, highest_w[:, None, None])
        values = np.minimum(at.variables, highest[:, None, None, None])
        return Decisions(
            at.paths + self.unit_m * shifts.paths[:, :, None, None],
            power_w * stencil.power_factors[:, :, None, None],
            variables.moved(values, shifts.variables[:, :, None, None]),
            at.slots,
        )

    # The exact evaluation

    def slot_rates(self, at: Iterate) -> Floats:
        return self.system.rates(_of_one_flight(at))

    def made_covert(self, guess: Iterate, *, final: bool, share: Floats | None) -> list[Iterate]:
        """The powers fall until they are covert, and rise to that limit where it harms nothing.

        A `final` evaluation searches the discs densely, and only lowers the powers.
        """
        power_w = self.powers.levelled(self.powers.jamming_within(guess.power_w))
        source_peak_w = self.powers.peaks_w[0]
        if self.powers.planned[0, 0]:
            power_w[0] = np.clip(power_w[0], TINY, source_peak_w)
        else:
            power_w[0] = source_peak_w
        at = guess.updated(power_w=power_w, variables=self.variables.within(guess.variables))
        if self.holds_powers:
            return [self._lowered_alone(at, source=self.powers.planned[0, 0], dense=final)]

        return [self._scaled_to_limit(at, dense=final)]

    def _scaled_to_limit(self, at: Iterate, *, dense: bool) -> Iterate:
        decisions = _of_one_flight(at)
        headroom = np.ones(len(at.power_w[0]))
        if not (dense or self.powers.may_be_held):
            to_source_peak = self.powers.peaks_w[0] / at.power_w[0]
            headroom = np.minimum(self.system.headroom(decisions), to_source_peak)
        factor, worst = self.system.covert_factor(decisions, headroom, dense)
        if (factor < 0.5).any():
            # A Power may also hide the signal, as artificial noise does. A common factor then
            # hardly changes the SINR, and must be tiny to remove a small excess. The source's power
            # alone may remove it far more cheaply.
            excess = self.system.normalised_sinr(decisions, worst.offsets).max(axis=(0, 1, 2))
            stubborn = factor * np.maximum(excess, 1) < 0.5
            if stubborn.any():
                power_w = at.power_w.copy()
                power_w[0] /= np.where(stubborn, 1.001 * np.maximum(excess, 1), 1)
                at = at.updated(power_w=self.powers.levelled(power_w))
                decisions = _of_one_flight(at)
                factor, worst = self.system.covert_factor(decisions, np.minimum(headroom, 1), dense)

        if (factor > 1).any():
            factor = np.where(self._is_harmless(decisions, factor), factor, np.minimum(factor, 1))
        search = _Search(worst, self.system.scaled(decisions, factor) if dense else None)
        return self._with_factor(at, factor).updated(worst_case=search)

    def _is_harmless(self, decisions: Decisions, factor: Floats) -> Floats:
        """(slots,): whether that factor lowers neither a rate nor a constraint's value."""
        system = self.system
        both = system.scaled(decisions.with_axes(2), np.array([np.minimum(factor, 1), factor]))
        before, after = system.rates(both).swapaxes(0, 1)
        harmless = (after >= before * (1 - _ROUNDING)).all(axis=0)
        if self.has_constraints:
            values = np.concatenate([system.constraints(both), system.mean_constraints(both)])
            before, after = values.swapaxes(0, 1)
            harmless &= (after >= before - _ROUNDING * np.abs(before)).all(axis=0)
        return np.asarray(harmless)

    def _with_factor(self, at: Iterate, factor: Floats) -> Iterate:
        """`at` with its covert powers times the factor, or less if a budget or constancy needs."""
        if self.powers.constant:
            factor = np.full_like(factor, factor.min())
        source_w = at.power_w[0]
        if 0 in self.powers.budgets_w:
            factor = within_mean(factor * source_w, source_w, self.powers.budgets_w[0]) / source_w
        scaled = self.system.scaled(_of_one_flight(at), factor)
        return at.updated(power_w=scaled.power_w, variables=scaled.variables)

    def _lowered_alone(self, at: Iterate, *, source: bool, dense: bool) -> Iterate:
        """Where some covert powers are given, only the others fall. This may not be enough."""
        power_w, variables = at.power_w.copy(), at.variables.copy()
        if source:
            power_w[0] = within_mean(power_w[0], power_w[0], self.powers.budgets_w.get(0))
        at = at.updated(power_w=power_w, variables=variables, worst_case=None)
        for attempt in range(_LOWERINGS if source or len(self._free_powers) else 0):
            factor, _ = self.system.covert_factor(_of_one_flight(at), dense=dense)
            if (factor == 1).all():
                break
            factor = np.maximum(factor.min() if self.powers.constant else factor, 1e-9)
            variables[self._free_powers] *= factor ** (3**attempt)
            np.maximum(variables, TINY, out=variables, where=self.variables.is_power[:, None])
            if source:
                power_w[0] = np.maximum(power_w[0] * factor ** (3**attempt), TINY)
        return at

    def lowered(self, given: Iterate, share: Floats | None) -> Iterate:
        power_w = self.powers.levelled(given.power_w).copy()
        power_w[0] = np.minimum(power_w[0], self.powers.peaks_w[0])
        at = given.updated(power_w=power_w, variables=self.variables.levelled(given.variables))
        return self._with_factor(at, self.system.covert_factor(_of_one_flight(at), dense=True)[0])

    def detection(self, at: Iterate) -> Detection:
        if not self.network.scenario.wardens:
            return Detection.without_wardens(at.share.shape[1])
        decisions, search = _of_one_flight(at), at.worst_case
        if search and search.dense_for and _same_powers(search.dense_for, decisions):
            # Where the search did not settle, its SINRs include a safety margin.
            offsets, with_margin = search.points
            sinrs = self.system.wardens.at_points(decisions, offsets, exact=True) + TINY
            margin = np.where(with_margin > 1.001 * sinrs, with_margin / sinrs, 1.0)
            warden_dep = self.system.wardens.dep(decisions, offsets, margin)
        else:
            warden_dep = self.system.warden_dep(decisions)
        dep = warden_dep.min(axis=0)
        is_limited = 1 - dep >= _AT_LIMIT * self.network.scenario.covertness.epsilon
        return Detection(warden_dep, dep, np.where(is_limited, warden_dep.argmin(axis=0) + 1, 0))

    def violation(self, at: Iterate) -> float:
        decisions, total = _of_one_flight(at), 0.0
        if self.has_constraints:
            for values, size in zip(self.margins(at), self._typical_sizes, strict=True):
                missing = -values - _CONSTRAINT_TOLERANCE * np.minimum(size, 1)[:, None]
                total += float((np.maximum(missing, 0) / size[:, None]).sum())
        if self.holds_powers:
            sinrs = self.system.worst_points(decisions).normalised_sinr
            total += float(np.log(sinrs.max(axis=(0, 1, 2), initial=1)).sum())
        return total

    def margins(self, at: Iterate) -> tuple[Floats, Floats]:
        """In the class's units: (constraints, slots) values, and (mean constraints, 1) means."""
        decisions = _of_one_flight(at)
        means = self.system.mean_constraints(decisions).mean(axis=1, keepdims=True)
        return self.system.constraints(decisions), means


def _log_rows(sinrs: Floats) -> Floats:
    """From normalised SINRs of (..., points, batch, slots) to one sender's rows of logarithms."""
    rows = math.prod(sinrs.shape[:-3])
    return np.log(np.maximum(sinrs, TINY)).reshape(1, rows, *sinrs.shape[-3:])


def _same_powers(one: Decisions, other: Decisions) -> bool:
    """Whether the powers and variables are so near that the worst points are the same."""
    pairs = (one.power_w, other.power_w), (one.variables, other.variables)
    return all(np.allclose(first, second, rtol=1e-5, atol=0) for first, second in pairs)


def _of_one_flight(at: Iterate) -> Decisions:
    """The iterate's decisions, without a batch axis."""
    return Decisions(at.paths, at.power_w, at.variables)


def _coordinates(freedom: Freedom, jammers: int, variables: SystemVariables) -> Coordinates:
    """All free coordinates form one block, unless they are too many.

    Then the source's position, its power and the variables stay together if they can.
    """
    nodes = len(freedom.dimensions)
    first_variable = 3 * nodes + 1 + jammers
    singles = [(first_variable + int(row),) for row in np.flatnonzero(variables.planned)]
    positions = position_blocks(freedom)
    sources = 1 if freedom.dimensions[0] else 0
    central = [*positions[:sources], (3 * nodes,), *singles]
    others = [*positions[sources:], *jamming_blocks(freedom)]
    blocks = central + others
    if len(sum(blocks, ())) <= _LARGEST_BLOCK:
        blocks = [tuple(sorted(sum(blocks, ())))]
    elif len(sum(central, ())) <= _LARGEST_BLOCK:
        blocks = [sum(central, ()), *others]
    return Coordinates(nodes, jammers, len(variables), tuple(blocks))
