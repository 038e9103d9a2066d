"""The exact evaluation of a `System`, which the solver, `score` and the `Evaluator` share.

Every method takes `Decisions`. In the shapes, `...` stands for their batch axes and slot axis.
Long inputs are evaluated in blocks, so the memory stays bounded.
"""

import math
from collections.abc import Callable, Iterator
from copy import copy
from functools import cache

import numpy as np

from covert_cli.arrays import TINY, Complexes, Floats, Indices
from covert_cli.model.decisions import Decisions
from covert_cli.model.roots import safe_roots
from covert_cli.model.system.calls import SystemCalls
from covert_cli.model.system.covertness import SystemWardens, WorstPoints
from covert_cli.model.system.definition import System
from covert_cli.model.system.disc_search import QUADRANTS
from covert_cli.model.system.samples import sample_decisions, sample_wardens
from covert_cli.model.wardens import warden_models
from covert_cli.scenario.schema import Scenario

_VALUES_AT_ONCE = 50_000  # inputs of one call of a user's method
# A custom detector is tabulated up to these multiples of the highest powers of the samples.
_SIGNAL_RANGE, _JAMMING_RANGE = 1e4, 30.0
# The iterations use the coarsest of these grids whose search comes within _AGREEMENT nepers of the
# dense search, in nearly all of a few sample slots. Infinity is the smallest grid.
_COARSENESSES, _AGREEMENT, _CALIBRATION_SLOTS = (math.inf, 8.0, 4.0), 0.01, 16
_FINEST_COARSE = 2.0
_MOST_ROUNDS = 30  # of searching the discs and lowering the power; one is usual
_BELOW_LIMIT = 1 - 1e-8  # so that the search's tolerance cannot lift an SINR above its limit


class SystemModel:
    """A system under one scenario.

    Attributes:
        names, low, high, is_power: The system's variables, each (variables,).
        term_users: For each term of the rates, the index of its user.
        phases: The number of phases of a slot.
        constraint_names, mean_constraint_names: The names of the two kinds of constraint.
    """

    def __init__(self, system: System) -> None:
        scenario = system.scenario
        self.calls = calls = SystemCalls(system, scenario)
        self.names, self.low, self.high = calls.names, calls.low, calls.high
        self.is_power = calls.is_power
        samples = sample_decisions(calls)
        self.term_users: Indices = np.array(calls.rates(samples)[0])
        self.constraint_names = calls.constraints("constraints", samples)[0]
        self.mean_constraint_names = calls.constraints("mean_constraints", samples)[0]
        signal_w: Floats = np.zeros((1, 1))
        jamming_w = signal_w
        if scenario.wardens:
            signal_w, jamming_w = calls.at_warden(samples, sample_wardens(calls, samples))
        self.phases = len(signal_w)
        most_w = _SIGNAL_RANGE * float(signal_w.max()), _JAMMING_RANGE * float(jamming_w.max())
        self.wardens = wardens = SystemWardens(
            calls, warden_models(system, *most_w)[0], self.phases
        )
        self._coarseness = cache(lambda: _calibrated_coarseness(wardens))

    def on(self, scenario: Scenario) -> "SystemModel":
        """The same system on another scenario's slots."""
        other = copy(self)
        other.calls = SystemCalls(self.calls.system, scenario)
        other.wardens = SystemWardens(other.calls, self.wardens.model, self.phases)
        return other

    # Rates and constraints

    def rate_terms(self, decisions: Decisions) -> Floats:
        """The rates in bit/s/Hz, with each entry of a tuple apart: (terms, ...)."""
        return _in_blocks(lambda part, _: self.calls.rates(part)[1], decisions)

    def rates(self, decisions: Decisions) -> Floats:
        """Each user's rate for a whole slot, which is the minimum of its terms: (users, ...)."""
        terms = self.rate_terms(decisions)
        if len(terms) == self.term_users[-1] + 1:
            return terms
        firsts = np.unique(self.term_users, return_index=True)[1]
        return np.asarray(np.minimum.reduceat(terms, firsts, axis=0))

    def constraints(self, decisions: Decisions) -> Floats:
        """The values that must be at least 0 in every slot, (constraints, ...)."""
        return self._constraints("constraints", self.constraint_names, decisions)

    def mean_constraints(self, decisions: Decisions) -> Floats:
        """The values whose mean over the slots must be at least 0, (constraints, ...)."""
        return self._constraints("mean_constraints", self.mean_constraint_names, decisions)

    def _constraints(self, method: str, names: tuple[str, ...], decisions: Decisions) -> Floats:
        if not names:
            return np.empty((0, *decisions.shape))
        return _in_blocks(lambda part, _: self.calls.constraints(method, part)[1], decisions)

    # Covertness

    def normalised_sinr(self, decisions: Decisions, offsets: Complexes) -> Floats:
        """The signal over the highest covert signal, at given points. Covert is at most 1.

        `offsets` is (phases or 1, wardens, points, ...), and its last axes may have the length 1.
        The result is (phases, wardens, points, ...). It is smooth enough for differences.
        """
        if not len(self.wardens.radii_m):
            return np.empty((self.phases, 0, offsets.shape[2], *decisions.shape))

        def evaluate(part: Decisions, block: slice) -> Floats:
            return self.wardens.at_points(
                part, offsets if offsets.shape[-1] == 1 else offsets[..., block]
            )

        return _in_blocks(evaluate, decisions, math.prod(offsets.shape[:3]))

    def worst_points(self, decisions: Decisions, dense: bool = False) -> WorstPoints:
        """The worst point of each quadrant of each disc.

        The `dense` search is the one that a finished plan must pass. The other is for iterations.
        """
        worst = self._no_points(math.prod(decisions.shape))
        for block, part in self._flat_blocks(decisions):
            found = self._search(part, dense)[0]
            worst.offsets[..., block], worst.normalised_sinr[..., block] = found
        return _reshaped(worst, decisions.shape)

    def warden_dep(self, decisions: Decisions, dense: bool = True) -> Floats:
        """Each warden's lowest DEP in any phase, anywhere in its disc: (wardens, ...)."""
        dep = np.empty((len(self.wardens.radii_m), math.prod(decisions.shape)))
        for block, part in self._flat_blocks(decisions):
            worst, margin = self._search(part, dense)
            dep[:, block] = self.wardens.dep(part, worst.offsets, margin)
        return dep.reshape(len(dep), *decisions.shape)

    def headroom(self, decisions: Decisions) -> Floats:
        """The factor that takes the first of the covert powers to its peak, (...)."""
        used = decisions.power_w[0] / self.calls.scenario.source.max_power_w
        for row in np.flatnonzero(self.is_power):
            used = np.maximum(used, decisions.variables[row] / self.high[row])
        return np.broadcast_to(1 / np.maximum(used, TINY), decisions.shape)

    def scaled(self, decisions: Decisions, factor: Floats | float) -> Decisions:
        """The decisions with the source's power and every `Power` times the factor, (...).

        No power is taken above its peak, unless it was there already.
        """
        shape = np.broadcast_shapes(decisions.shape, np.shape(factor))
        power_w = decisions.power_w + np.zeros(shape)
        variables = decisions.variables + np.zeros(shape)
        peak_w = self.calls.scenario.source.max_power_w
        power_w[0] = np.minimum(power_w[0] * factor, np.maximum(peak_w, power_w[0]))
        for row in np.flatnonzero(self.is_power):
            variables[row] = np.minimum(
                variables[row] * factor, np.maximum(self.high[row], variables[row])
            )
        return decisions._replace(power_w=power_w, variables=variables)

    def covert_factor(
        self, decisions: Decisions, highest: Floats | float = 1.0, dense: bool = False
    ) -> tuple[Floats, WorstPoints]:
        """The largest factor up to `highest` at which the `scaled` decisions are covert, (...).

        It also gives the worst points at that factor.
        """
        shape = decisions.shape
        decisions = self.scaled(decisions, highest)
        lowering = np.ones(math.prod(shape))
        worst = self._no_points(len(lowering))
        for block, part in self._flat_blocks(decisions):
            lowering[block], found = self._covert_lowering(part, dense)
            worst.offsets[..., block], worst.normalised_sinr[..., block] = found
        return highest * lowering.reshape(shape), _reshaped(worst, shape)

    def _covert_lowering(self, decisions: Decisions, dense: bool) -> tuple[Floats, WorstPoints]:
        """`covert_factor` up to 1, for decisions with no batch axis.

        It searches the discs, and lowers the powers until the points that it found are covert.
        Where the SINRs fell in proportion to the powers, those points are still the worst.
        Elsewhere it searches again.
        """
        factor = np.ones(decisions.shape)
        worst = self._no_points(len(factor))
        pending = np.arange(len(factor))
        for _ in range(_MOST_ROUNDS):
            part = self.scaled(decisions.of_slots(pending), factor[pending])
            (offsets, before), margin = self._search(part, dense)
            excess = before.max(axis=(0, 1, 2))
            lowering = _BELOW_LIMIT / np.maximum(excess, _BELOW_LIMIT)
            after = margin * self.wardens.at_points(
                self.scaled(part, lowering), offsets, exact=True
            )
            worst.offsets[..., pending], worst.normalised_sinr[..., pending] = offsets, after
            proportional = np.abs(after - lowering * before).max(axis=(0, 1, 2)) < 1e-13
            others = np.flatnonzero(~proportional)
            if len(others):
                held = offsets[..., others], margin[..., others]
                lowering[others] = self._root(part.of_slots(others), *held, lowering[others])
            factor[pending] *= lowering
            pending = pending[others]
            if not len(pending):
                break
        factor[pending] = (
            0  # The search never settled there, so only silence is known to be covert.
        )
        return factor, worst

    def _root(
        self, decisions: Decisions, offsets: Complexes, margin: Floats, guess: Floats
    ) -> Floats:
        """The factor up to 1 that brings the worst of these points to just below its limit."""

        def log_excess(log_factor: Floats, slots: Indices) -> Floats:
            lowered = self.scaled(decisions.of_slots(slots), np.exp(log_factor))
            sinr = margin[..., slots] * self.wardens.at_points(
                lowered, offsets[..., slots], exact=True
            )
            # The extra 1e-6 lets the next search pass, though its points will differ a little.
            return np.asarray(np.log(np.maximum(sinr.max(axis=(0, 1, 2)), TINY)) + 1e-6)

        return np.exp(safe_roots(log_excess, np.log(guess), (math.log(TINY), 0.0), 1e-7))

    def _search(self, decisions: Decisions, dense: bool) -> tuple[WorstPoints, Floats]:
        return self.wardens.search(decisions, 1.0 if dense else self._coarseness())

    def _flat_blocks(self, decisions: Decisions) -> Iterator[tuple[slice, Decisions]]:
        """The decisions with their batch axes flattened, in blocks. None without wardens."""
        wardens = len(self.wardens.radii_m)
        if wardens:
            flat = decisions.flattened()
            size = max(_VALUES_AT_ONCE // (self.phases * wardens * QUADRANTS), 1)
            for first in range(0, flat.shape[-1], size):
                block = slice(first, first + size)
                yield block, flat.of_slots(block)

    def _no_points(self, slots: int) -> WorstPoints:
        shape = (self.phases, len(self.wardens.radii_m), QUADRANTS, slots)
        return WorstPoints(np.zeros(shape, complex), np.zeros(shape))


def _calibrated_coarseness(wardens: SystemWardens) -> float:
    """How much coarser than the dense grid the iterations' grid may be, for this system."""
    samples = sample_decisions(wardens.calls, _CALIBRATION_SLOTS)

    def log_highest(coarseness: float) -> Floats:
        worst, margin = wardens.search(samples, coarseness)
        return np.asarray(np.log(np.maximum((worst.normalised_sinr / margin).max(axis=2), TINY)))

    true = log_highest(1.0)
    for coarseness in _COARSENESSES:
        if np.mean(true - log_highest(coarseness) < _AGREEMENT) >= 0.97:
            return coarseness
    return _FINEST_COARSE


def _in_blocks(
    function: Callable[[Decisions, slice], Floats], decisions: Decisions, points: int = 1
) -> Floats:
    """Evaluates a function on blocks of the slot axis. Each decision stands for so many points."""
    *batch, slots = decisions.shape
    size = max(_VALUES_AT_ONCE // max(points * math.prod(batch), 1), 1)
    if size >= slots:
        return function(decisions, slice(None))
    blocks = [slice(first, min(first + size, slots)) for first in range(0, slots, size)]
    return np.concatenate([function(decisions.of_slots(block), block) for block in blocks], axis=-1)


def _reshaped(worst: WorstPoints, shape: tuple[int, ...]) -> WorstPoints:
    shape = (*worst.offsets.shape[:3], *shape)
    return WorstPoints(worst.offsets.reshape(shape), worst.normalised_sinr.reshape(shape))
