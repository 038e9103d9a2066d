"""The listeners' rows of one step: ln(power × load), linearised, stays within a limit.

There is a row for each sender, listener, case and slot that is `kept`.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from covert_cli.arrays import TINY, Floats, Indices, Mask
from covert_cli.model.horizons import EachSlot, WholeFlight
from covert_cli.model.nodes import CASES
from covert_cli.model.worst_case import Gather
from covert_cli.solver.cone.program import FIXED, Solution
from covert_cli.solver.constraints.base import Moves
from covert_cli.solver.problem import Problem
from covert_cli.solver.sca.rates import Rates
from covert_cli.solver.slopes.differences import in_log
from covert_cli.solver.slopes.hessians import Curvature
from covert_cli.solver.slopes.loads import Loads, Term, later
from covert_cli.solver.variables.iterate import Iterate

# Within this many units of a disc's centre, a jammer's distance from it is kept exact, in a cone.
# That distance has a kink at 0, just where a jammer with one warden to hide from wants to be.
_KINK_RANGE = 0.4
# The first multipliers follow this power of a row's load: those within 5% of the limit count.
_SHARPNESS = 20
_AT_LIMIT = 0.99  # of a limit that a table gives: the rest is within that table's error


class Listening:
    """What all such rows share."""

    def __init__(self, problem: Problem, at: Iterate, each: Loads, gather: Gather) -> None:
        self.problem, self.each, self.gather, network = problem, each, gather, problem.network
        self.normalised_sinr = gather(self.each.normalised_sinr)
        self.used = at.power_w[: network.senders, None, None] * self.normalised_sinr
        # Of each receiver in its listener's load, where several pool theirs.
        self.portions = (
            None
            if self.normalised_sinr is self.each.normalised_sinr
            else self.each.normalised_sinr / self.normalised_sinr
        )
        self.kinks: Mask | None = None

    def multipliers(self, last: Floats | None, worth: Floats) -> Floats:
        """The last step's; at first, the worth of each power, on the rows that limit it."""
        if last is not None and last.shape == self.normalised_sinr.shape:
            return last
        return np.asarray(worth[:, None, None] * self._limiting())

    def duals(self, solution: Solution) -> Floats:
        duals = np.zeros(self.kept.shape)
        duals[self.kept] = solution.duals[self.rows]
        return duals

    def add_curvature(self, curvature: Curvature, duals: Floats) -> None:
        """The Hessians of the weighted rows."""
        weights = duals if self.portions is None else duals * self.portions
        self.each.add_curvature(curvature, weights, None, self.portions, self.kinks)

    def _limiting(self, sharpness: float = _SHARPNESS) -> Floats:
        limiting = (
            self.normalised_sinr / self.normalised_sinr.max(axis=(1, 2), keepdims=True)
        ) ** sharpness
        return np.asarray(limiting / limiting.sum(axis=(1, 2), keepdims=True))

    def _add_rows(
        self, moves: Moves, room: Floats, rivals: int, lever: Floats | None, slack: Indices | None
    ) -> None:
        """lever·power + the change of ln load − slack ≤ room, where a move could make that bind.

        Each run of so many `rivals` among the listeners and cases has one that is the tightest.
        """
        moved, slopes = self.each.rows(moves.paths, moves.power[len(self.used) :])
        if self.portions is not None:
            slopes = self.gather(self.portions * slopes)
        gap = -np.log(np.maximum(self.used, TINY))
        self.kept = _within_reach(gap, slopes, rivals, moves.reach)
        if len(gap) > 1:  # a sender among several may be idle
            self.kept &= moves.power[: len(gap), None, None] != FIXED
        if slack is not None:
            self.kept &= slack != FIXED
        sender, _, _, slot = kept = self.kept.nonzero()
        columns = [moved[:, slot], moves.power[None, sender, slot]]
        values = [
            slopes[:, self.kept],
            np.ones((1, len(slot))) if lever is None else lever[kept][None],
        ]
        if slack is not None:
            columns.append(np.broadcast_to(slack, gap.shape)[None, *kept])
            values.append(-np.ones((1, len(slot))))
        self.rows = moves.program.at_most(
            np.concatenate(columns).T, np.concatenate(values).T, np.maximum(room[kept], 0)
        )
        for term in self.each.terms:
            if not term.link.leg.in_signal and isinstance(term.link.leg.further_m, np.ndarray):
                self._hold_distances(moves, term)

    def _hold_distances(self, moves: Moves, term: Term) -> None:
        """Charges a row for as much as a distance near its kink exceeds its tangent."""
        link, unit_m = term.link, self.problem.unit_m
        near = (link.distance_m < _KINK_RANGE * unit_m) & (link.leg.further_m > 0)
        if not (kinks := near & (term.slope > 0) & self.kept).any():
            return
        self.kinks, found = kinks, kinks.nonzero()

        def picked(values: NDArray[Any]) -> Any:
            return values[
                tuple(at if n > 1 else 0 for at, n in zip(found, values.shape, strict=True))
            ]

        own = moves.paths[list(link.leg.links.ends[0][0]), :, :2].swapaxes(0, 1)
        ends, parts = [own], list[Any]([1.0])
        if link.leg.time is not None:
            ends, parts = [own, later(own)], [1 - (time := picked(link.leg.time)), time]
        # excess + the tangent ≥ the distance, with each end's move in two columns after the first.
        offset, outward, count = picked(link.leg.span.offset), picked(link.outward), len(found[0])
        columns, values = (
            np.empty((count, 3, 1 + 2 * len(ends)), int),
            np.zeros((count, 3, 1 + 2 * len(ends))),
        )
        excess = columns[:, :, 0] = moves.program.variables(count)[:, None]
        values[:, 0, 0] = 1
        for x, end, part in zip((1, 3), ends, parts, strict=False):
            columns[:, :, x : x + 2] = end[found[-1], found[0], None]
            values[:, 0, x], values[:, 0, x + 1] = part * outward.real, part * outward.imag
            values[:, 1, x] = values[:, 2, x + 1] = part
        sides = np.array([np.abs(offset), offset.real, offset.imag]).T
        moves.program.in_cones(columns, values, sides / unit_m)
        rows = self.rows.start - 1 + picked(self.kept.cumsum().reshape(1, *self.kept.shape))
        slope = term.slope if self.portions is None else term.slope * self.portions
        moves.program.add_to_rows(rows, excess[:, 0], picked(slope))


class InEachSlot(Listening):
    """No listener hears more than its limit."""

    def constrain(self, moves: Moves, duals: Floats) -> None:
        rivals = self.used.shape[1] * self.used.shape[2]
        if self.problem.network.needs_root_search:  # or the table's error would pass for room
            top = self.used.max(axis=(1, 2), keepdims=True)
            self.used = self.used / np.where(top > _AT_LIMIT, top, 1)
        if self.problem.powers.linear[0]:  # the row is then in P
            self._add_rows(moves, 1 - self.used, rivals, self.used, None)
        else:
            self._add_rows(moves, -np.log(np.maximum(self.used, TINY)), rivals, None, None)

    def _limiting(self, sharpness: float = _SHARPNESS) -> Floats:
        at_limit = self.used.max(axis=(1, 2), keepdims=True).clip(0, 1) ** sharpness
        return np.asarray(super()._limiting(sharpness) * at_limit)


class OverTheFlight(Listening):
    """Variables for each change of ln SINR, under each listener's budget for Σ D(γ)."""

    def constrain(self, moves: Moves, duals: Floats) -> None:
        program, horizon = moves.program, self.problem.network.horizon
        assert isinstance(horizon, WholeFlight)
        worst = self.used.max(axis=CASES, keepdims=True)
        spent, slope, bend = in_log(horizon.spent, worst[0, :, 0])
        changes, slots = program.variables(spent.size).reshape(spent.shape), spent.shape[1]
        # In logarithms, since the exact evaluation scales the power to the budget.
        total, spent = np.maximum(slope.sum(axis=1), TINY), spent.sum(axis=1)
        taken = spent / max(spent.max(), TINY)
        taken *= horizon.burden(worst[:, :, 0], final=self.problem.strict) ** 2
        left = -np.log(np.clip(taken, TINY, 1)) * spent / total
        program.at_most(changes, slope / total[:, None] * slots, left * slots)
        program.add_squares(changes, duals[0].sum(axis=1) * np.maximum(bend, 0) / (slope + TINY))
        room = np.log(np.maximum(worst, TINY) / np.maximum(self.used, TINY))
        self._add_rows(moves, room, self.used.shape[CASES], None, changes[:, None])

    def _limiting(self, sharpness: float = 2) -> Floats:
        return super()._limiting(sharpness)


class Leaking(Listening):
    """For each sender and slot, a variable bounds the change of the best eavesdropper's load."""

    def constrain(self, moves: Moves, duals: Floats, rates: Rates) -> None:
        program, service = moves.program, rates.service
        slope, bend = rates.in_rows(service.leak), rates.in_rows(service.leak_bend)
        matters = np.asarray(slope.reshape(rates.shape).any(axis=(1, 2)))
        matters &= moves.power[: len(matters)] != FIXED
        leaks = np.full(matters.shape, FIXED)
        leaks[matters] = program.variables(int(matters.sum()))
        rates.add(program, leaks, slope)
        # Only the eavesdropper's own rate is curved here; the kink at no secrecy is convex.
        program.add_squares(leaks, rates.of_senders(np.maximum(-bend, 0)) + 1e-9)
        room = np.log(self.normalised_sinr.max(axis=1, keepdims=True) / self.normalised_sinr)
        self._add_rows(moves, room, self.normalised_sinr.shape[1], 0 * room, leaks[:, None, None])


def wardens_of(problem: Problem, at: Iterate) -> InEachSlot | OverTheFlight:
    """The rows of the scenario's horizon."""
    network, gather = problem.network, problem.network.horizon.combining.gather
    kinds: dict[type, type[InEachSlot | OverTheFlight]] = {
        EachSlot: InEachSlot,
        WholeFlight: OverTheFlight,
    }
    jamming_w = network.jamming_w(at.power_w)
    cases = network.worst.cases(at.positions, jamming_w, gather)
    each = Loads(network.warden_links, cases, jamming_w, problem.freedom)
    return kinds[type(network.horizon)](problem, at, each, gather)


def _within_reach(gap: Floats, slopes: Floats, rivals: int, reach: float) -> Mask:
    """The rows that a move of that length could make the tightest of their rivals."""
    shape, slots = gap.shape, gap.shape[-1]
    gap = gap.reshape(-1, rivals, slots)
    slopes = slopes.reshape(len(slopes), *gap.shape)
    group, slot, tightest = np.arange(len(gap))[:, None], np.arange(slots), gap.argmin(axis=1)
    apart = slopes - slopes[:, group, tightest, slot][:, :, None]
    kept = gap - gap.min(axis=1, keepdims=True) < reach * np.sqrt((apart * apart).sum(axis=0))
    kept[group, tightest, slot] = True
    return np.asarray(kept.reshape(shape))
