"""New starts from a good plan: its stops in another order, or one of them in another place.

At low rates the source serves each user from one stop, and hurries between the stops. No small step
changes their order, or carries a stop over a zone or away from a warden's side.
"""

from collections.abc import Iterator
from functools import cache
from itertools import pairwise

import numpy as np

from covert_cli.arrays import (
    TINY,
    Floats,
    Indices,
    Points,
    as_complex,
    as_points,
    direction,
    length,
    turn,
)
from covert_cli.model import flight
from covert_cli.model.nodes import Positions
from covert_cli.solver.constraints.routing import outside, shortest_route
from covert_cli.solver.constraints.separation import over_the_ground
from covert_cli.solver.constraints.zones import NoFly
from covert_cli.solver.problem import Problem
from covert_cli.solver.starts.guesses import pursue
from covert_cli.solver.variables.iterate import Iterate

_MOST_USERS = 24  # with more, the stops blur into the path, and their orders cost too much to try
_ORDERS = 5  # the shortest that are tried
_LONGER = 1.25  # no order is tried that is longer than this times the shortest
_GRID, _RIM = 25, 32  # places tried along each side of the scene, and round each disc
_BORDER = 0.25  # of the scene, round it: a stop may lie beyond a user, away from a warden
_WORTH_A_TRY = 0.75  # of the present stop's rate; a poorer place may still be nearer
_SAME = 0.5  # in units: stops this near each other are one
_TRANSIT_POWER = 0.2  # of the stops' power, where a mean budget is to be spread


def other_tours(problem: Problem, at: Iterate) -> Iterator[Iterate]:
    """Guesses, in no order, that may lead higher than `at`."""
    if not problem.paths[0].bends or len(problem.scenario.users) > _MOST_USERS:
        return
    tours = _Tours(problem, at)
    yield from tours.through(tours.stops, _ORDERS)
    best = tours.stops.copy()
    for user in range(len(best)):
        for place, ratio in tours.other_places(user):
            moved = tours.stops.copy()
            moved[user] = place
            best[user] = place if ratio > 1 else best[user]
            yield from tours.through(moved, 1)
    if (best != tours.stops).any(axis=1).sum() > 1:
        yield from tours.through(best, 1)


class _Tours:
    """Stops are listed by user. Each keeps the heights and the other nodes' places of its slot."""

    def __init__(self, problem: Problem, at: Iterate) -> None:
        self.problem, self.at, self.path = problem, at, at.paths[0, :, :2]
        sinrs = problem.network.sinrs(at.positions, at.power_w)[0]
        louder = 1 + 1e-9 * np.log(sinrs.reshape(at.share.shape) + TINY)  # where the rate is flat
        self.slots = ((problem.rates(at) + TINY) * louder).argmax(axis=1)
        self.stops, self.step_m = self.path[self.slots], problem.paths[0].step_m
        tracks = problem.network.users.tracks(problem.slots)
        self.users = as_points(tracks[np.arange(len(tracks)), self.slots])
        own = [rule for rule in problem.constraints if isinstance(rule, NoFly) and rule.node == 0]
        self.discs = own[0].balls() if own else flight.zones(problem.scenario)
        self.route = cache(
            lambda one, other: shortest_route(np.array(one), np.array(other), *self.discs)
        )

    def rates(self, user: int, positions: Points) -> Floats:
        """The user's rate from each place, with as much power as the plan ever spends."""
        then = slice(self.slots[user], self.slots[user] + 1)
        ground = self.at.positions.ground[..., then].repeat(len(positions), axis=1)
        ground[0, :, 0] = as_complex(positions)
        flight = Positions(ground, self.at.positions.height[..., then], then)
        power_w = self.at.power_w[:, None, then].repeat(len(positions), axis=1)
        return np.asarray(self.problem.rough_rates(self.at, flight, power_w)[user, :, 0])

    def other_places(self, user: int) -> list[tuple[Points, float]]:
        """The best peaks of the user's rate but the present one, each with its rate over that."""
        (centres, radii), target = self.discs, self.users[user]
        lead, *others = self.problem.planned_nodes
        for planned_node, place in zip(
            others, self.at.paths[1:, self.slots[user], :2], strict=True
        ):
            apart_m = over_the_ground(self.problem.scenario, lead.keys, planned_node.keys)
            if planned_node.flies and apart_m:
                centres, radii = np.vstack([centres, place]), np.append(radii, apart_m)
        scene = np.vstack([self.users, self.path])
        span = max(float(np.ptp(scene, axis=0).max()), self.problem.unit_m)
        axes = np.linspace(scene.min(0) - _BORDER * span, scene.max(0) + _BORDER * span, _GRID)
        rims = turn(direction(target - centres)[:, None], np.arange(_RIM) * 2 * np.pi / _RIM)
        rims = centres[:, None] + 1.001 * radii[:, None, None] * rims
        positions = np.vstack([target, *rims, *np.dstack(np.meshgrid(*axes.T))])
        positions = positions[outside(positions, centres, radii)]
        rates = self.rates(user, np.vstack([self.stops[user], positions]))
        ratios = rates[1:] / max(rates[0], 1e-300)
        good = np.argsort(-ratios)[: min((ratios > _WORTH_A_TRY).sum(), 8 * _GRID)]
        positions, ratios = (
            np.vstack([self.stops[user], positions[good]]),
            np.append(1, ratios[good]),
        )
        near = length(positions[:, None] - positions) < 1.5 * length(axes[1] - axes[0])
        peaks = np.flatnonzero(~(near & (ratios > ratios[:, None])).any(axis=1) & ~near[0])
        return [(positions[peak], float(ratios[peak])) for peak in peaks[:2]][::-1]

    def through(self, stops: Points, count: int) -> Iterator[Iterate]:
        """Flights through these stops, in the shortest few orders."""
        needs = (self.problem.objective.rate_weights + TINY) * np.array(
            [1 / (self.rates(k, stop[None])[0] + 1e-300) for k, stop in enumerate(stops)]
        )
        firsts = (length(stops[:, None] - stops) < _SAME * self.problem.unit_m).argmax(axis=1)
        # A broadcast serves all the users of a stop at once.
        gather = np.add if self.problem.access.is_tdma else np.maximum
        gather.at(dwell := np.zeros(len(stops)), firsts, needs)
        users = np.unique(firsts)
        users = users[np.argsort(self.slots[users])]
        positions = [tuple(place) for place in (self.path[0], *stops[users], self.path[-1])]
        lengths = np.zeros((len(positions), len(positions)))
        for one, other in zip(*np.triu_indices(len(positions), 1), strict=True):
            corners = self.route(positions[one], positions[other])
            lengths[one, other] = lengths[other, one] = flight.step_lengths(corners).sum()
        for order in _shortest_orders(lengths, count):
            visited = users[order[1:-1] - 1]
            legs = [self.route(positions[a], positions[b]) for a, b in pairwise(order)]
            yield self._flown(legs, visited, dwell[visited])

    def _flown(self, legs: list[Points], users: Indices, dwell: Floats) -> Iterate:
        """Each leg at full speed, and the time that is left shared out over the stops."""
        problem, at = self.problem, self.at
        steps = [flight.step_lengths(leg) / self.step_m for leg in legs]
        left = max(problem.slots - 1 - sum(leg.sum() for leg in steps), 0)
        waits = np.append(0, left * dwell / dwell.sum())
        times = np.concatenate(
            [np.append(*pair) for pair in zip(waits, steps, strict=True)]
        ).cumsum()
        now = np.linspace(0, times[-1], problem.slots)
        source = np.column_stack([np.interp(now, times, axis) for axis in np.vstack(legs).T])
        # All else is as it was at the stop that the source is nearest to in time.
        departures = np.cumsum([len(leg) for leg in legs])[:-1]
        marks = np.column_stack([times[departures - 1], times[departures]]).ravel()
        stop = np.interp(now, marks, np.arange(len(users)).repeat(2)).round().astype(int)
        then = self.slots[users[stop]]
        paths = at.paths.copy()
        paths[0] = np.column_stack([source, at.paths[0, then, 2]])
        for node, kind in enumerate(problem.paths[1:], 1):
            if kind.bends and (np.diff(self.slots[users]) < 0).any():
                flown = as_complex(at.paths[node])
                paths[node, :, :2] = as_points(
                    pursue(flown[then], flown[0], flown[-1], kind.step_m)
                )
        jamming_w = at.power_w[problem.network.senders :, then]
        guess = problem.guess(problem.project(at.updated(paths=paths)).paths, jamming_w)
        waiting = np.isin(np.searchsorted(times, now), departures)
        for row in problem.powers.budgets_w:
            guess.power_w[row] = np.where(waiting, 1, _TRANSIT_POWER) * at.power_w[row, then]
        return guess


def _shortest_orders(lengths: Floats, count: int) -> Indices:
    """Short orders of all places, with the first and the last kept: 2-opt and relocation."""
    inner = range(1, len(lengths) - 1)
    same, changes = list(range(len(lengths))), []
    for first in inner:
        for last in inner[first:]:
            stretch = same[first : last + 1]
            for changed in (stretch[::-1], stretch[1:] + stretch[:1], stretch[-1:] + stretch[:-1]):
                changes.append(same[:first] + changed + same[last + 1 :])
    order, moves = np.array(same), np.array([same, *np.unique(changes, axis=0)])
    while True:
        orders = order[moves]
        totals = lengths[orders[:, :-1], orders[:, 1:]].sum(axis=1)
        ranked = np.argsort(totals, kind="stable")
        if totals[ranked[0]] >= totals[0] * (1 - 1e-9):
            return np.asarray(orders[ranked[totals[ranked] <= _LONGER * totals[0]][:count]])
        order = orders[ranked[0]]
