"""Neighbours of a plan that visit its stops in another order, or move one stop elsewhere.

At low rates the source serves each user from one stop, and flies at top speed between the stops. No
small step changes their order, or moves a stop across a zone or past a warden.
"""

from collections.abc import Iterator
from functools import cache
from itertools import combinations, pairwise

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
from covert_cli.solver.starts.batches import as_guess
from covert_cli.solver.starts.guesses import jammer_targets, pursue
from covert_cli.solver.variables.iterate import Iterate

_MAX_USERS = 24  # with more, the stops merge into the path, and their orders cost too much to try
_ORDERS = 5  # this many of the shortest orders are tried
_MAX_DETOUR = 1.25  # no order is tried that is longer than this times the shortest
_GRID, _RIM = 25, 32  # candidate stops along each side of the area, and around each obstacle
_BORDER = 0.25  # of the area's size: a stop may lie beyond a user, away from a warden
_MIN_RATE_RATIO = 0.75  # of the present stop's rate; a poorer stop may still shorten the tour
_SAME_STOP = 0.5  # in units of length: stops this close are one
_TRANSIT_POWER = 0.2  # of the power at the stops, under an average power budget


def other_tours(problem: Problem, plan: Iterate) -> Iterator[Iterate]:
    """Guesses with the plan's stops reordered or moved, in no particular order."""
    if not problem.paths[0].bends or len(problem.scenario.users) > _MAX_USERS:
        return
    tours = _Tours(problem, plan)
    yield from tours.through(tours.stops, _ORDERS)
    best_stops = tours.stops.copy()
    for user in range(len(best_stops)):
        for stop, rate_ratio in tours.other_stops(user):
            stops = tours.stops.copy()
            stops[user] = stop
            yield from tours.through(stops, 1)
            if rate_ratio > 1:
                best_stops[user] = stop
    moved = (best_stops != tours.stops).any(axis=1)
    if moved.sum() > 1:
        yield from tours.through(best_stops, 1)


def other_jammer_routes(problem: Problem, plan: Iterate) -> Iterator[Iterate]:
    """Guesses in which one node other than the source flies another route.

    It follows its straight line or the adversary nearest to the source, or it flies to one side.
    """
    paths, adversaries = as_complex(plan.paths), problem.network.adversary_tracks()
    for node, limits in enumerate(problem.paths[1:], 1):
        if not limits.bends:
            continue
        line = as_complex(limits.first)
        nearest = jammer_targets(line, paths[:1], adversaries)[0, 0]
        sides = line.mean() + limits.step_m * problem.slots / 4 * np.array([1, 1j, -1, -1j])
        targets = np.array(np.broadcast_arrays(line, nearest, *sides))
        for path in pursue(targets, paths[node, 0], paths[node, -1], limits.step_m):
            yield plan.with_path(node, as_points(path))


class _Tours:
    """A plan, seen as a tour with one stop for each user.

    A user's stop is the source's position in the slot of that user's highest rate. The heights, the
    other nodes' positions, the powers and the variables of that slot belong to the stop too.
    """

    def __init__(self, problem: Problem, plan: Iterate) -> None:
        self.problem, self.plan = problem, plan
        self.path = plan.paths[0, :, :2]
        sinr = problem.network.sinrs(plan.positions, plan.power_w)[0].reshape(plan.share.shape)
        tie_break = 1 + 1e-9 * np.log(sinr + TINY)  # where the rate is flat, the SINR decides
        self.stop_slots = ((problem.rates(plan) + TINY) * tie_break).argmax(axis=1)  # (users,)
        self.stops = self.path[self.stop_slots]  # (users, 2)
        tracks = problem.network.users.tracks(problem.slots)
        self.user_positions = as_points(tracks[np.arange(len(tracks)), self.stop_slots])

        self.zones = flight.zones(problem.scenario)  # centres and radii
        for constraint in problem.constraints:
            if isinstance(constraint, NoFly) and constraint.node == 0:
                self.zones = constraint.balls()
                break
        self.route = cache(
            lambda origin, target: shortest_route(np.array(origin), np.array(target), *self.zones)
        )

    def rates(self, user: int, stops: Points) -> Floats:
        """The user's approximate rate from each of these (stops, 2), at the covert power."""
        slot = slice(self.stop_slots[user], self.stop_slots[user] + 1)
        ground = self.plan.positions.ground[..., slot].repeat(len(stops), axis=1)
        ground[0, :, 0] = as_complex(stops)
        positions = Positions(ground, self.plan.positions.height[..., slot], slot)
        power_w = self.plan.power_w[:, None, slot].repeat(len(stops), axis=1)
        return np.asarray(self.problem.rough_rates(self.plan, positions, power_w)[user, :, 0])

    def other_stops(self, user: int) -> list[tuple[Points, float]]:
        """The two best other local maxima of the user's rate, the better one last.

        Each comes with its rate over that of the present stop.
        """
        candidates, spacing_m = self._candidate_stops(user)
        rates = self.rates(user, np.vstack([self.stops[user], candidates]))
        ratios = rates[1:] / max(rates[0], 1e-300)
        good = np.argsort(-ratios)[: min((ratios > _MIN_RATE_RATIO).sum(), 8 * _GRID)]

        # From here on, the present stop comes first, and the others are sorted by their rate.
        stops = np.vstack([self.stops[user], candidates[good]])
        ratios = np.append(1, ratios[good])
        adjacent = length(stops[:, None] - stops) < 1.5 * spacing_m
        has_better_neighbour = (adjacent & (ratios > ratios[:, None])).any(axis=1)
        maxima = np.flatnonzero(~has_better_neighbour & ~adjacent[0])
        return [(stops[index], float(ratios[index])) for index in maxima[:2][::-1]]

    def _candidate_stops(self, user: int) -> tuple[Points, float]:
        """The user's position, a grid, and the obstacles' rims; and the diagonal of a grid cell."""
        problem = self.problem
        centres, radii = self.zones
        source, *others = problem.planned_nodes
        others_at = self.plan.paths[1:, self.stop_slots[user], :2]
        for node, position in zip(others, others_at, strict=True):
            separation_m = over_the_ground(problem.scenario, source.keys, node.keys)
            if node.flies and separation_m:
                centres, radii = np.vstack([centres, position]), np.append(radii, separation_m)

        area = np.vstack([self.user_positions, self.path])
        border_m = _BORDER * max(float(np.ptp(area, axis=0).max()), problem.unit_m)
        diagonal = np.linspace(area.min(axis=0) - border_m, area.max(axis=0) + border_m, _GRID)
        grid = np.dstack(np.meshgrid(*diagonal.T))
        overhead = self.user_positions[user]
        outwards = turn(direction(overhead - centres)[:, None], np.arange(_RIM) * 2 * np.pi / _RIM)
        rims = centres[:, None] + 1.001 * radii[:, None, None] * outwards
        candidates = np.vstack([overhead, *rims, *grid])
        spacing_m = float(length(diagonal[1] - diagonal[0]))
        return candidates[outside(candidates, centres, radii)], spacing_m

    def through(self, stops: Points, count: int) -> Iterator[Iterate]:
        """Guesses that visit these (users, 2) stops, in the `count` shortest orders."""
        problem = self.problem
        # A user needs time in proportion to its weight over its rate.
        rates = np.array([self.rates(user, stop[None])[0] for user, stop in enumerate(stops)])
        needed = (problem.objective.rate_weights + TINY) * (1 / (rates + 1e-300))
        # Stops that nearly coincide are merged into that of their first user. Under TDMA their
        # times add up, while a broadcast serves them all at once.
        merged_into = (length(stops[:, None] - stops) < _SAME_STOP * problem.unit_m).argmax(axis=1)
        dwell = np.zeros(len(stops))
        combine = np.add if problem.access.is_tdma else np.maximum
        combine.at(dwell, merged_into, needed)
        users = np.unique(merged_into)
        users = users[np.argsort(self.stop_slots[users])]

        points = [tuple(point) for point in (self.path[0], *stops[users], self.path[-1])]
        distances = np.zeros((len(points), len(points)))
        for one, other in combinations(range(len(points)), 2):
            route = self.route(points[one], points[other])
            distances[one, other] = distances[other, one] = flight.step_lengths(route).sum()
        for order in _shortest_orders(distances, count):
            visited = users[order[1:-1] - 1]
            legs = [self.route(points[one], points[other]) for one, other in pairwise(order)]
            yield self._fly(legs, visited, dwell[visited])

    def _fly(self, legs: list[Points], users: Indices, dwell: Floats) -> Iterate:
        """The guess that flies each leg at top speed, and waits at these users' stops between.

        A leg is a polyline. The time that is left is shared out in proportion to `dwell`.
        """
        problem, plan = self.problem, self.plan
        # Times are in slots. `times` has one entry for each corner of each leg.
        flying = [flight.step_lengths(leg) / problem.paths[0].step_m for leg in legs]
        spare = max(problem.slots - 1 - sum(leg.sum() for leg in flying), 0)
        waits = np.append(0, spare * dwell / dwell.sum())
        durations = [np.append(wait, leg) for wait, leg in zip(waits, flying, strict=True)]
        times = np.concatenate(durations).cumsum()
        slot_times = np.linspace(0, times[-1], problem.slots)
        source = np.column_stack([np.interp(slot_times, times, axis) for axis in np.vstack(legs).T])

        # Each slot copies everything else from the old slot of the stop that is nearest in time.
        departures = np.cumsum([len(leg) for leg in legs])[:-1]
        stays = np.column_stack([times[departures - 1], times[departures]]).ravel()
        stop = np.interp(slot_times, stays, np.arange(len(users)).repeat(2)).round().astype(int)
        old_slots = self.stop_slots[users[stop]]
        paths = plan.paths.copy()
        paths[0] = np.column_stack([source, plan.paths[0, old_slots, 2]])
        reordered = (np.diff(self.stop_slots[users]) < 0).any()
        for node, limits in enumerate(problem.paths[1:], 1):
            if limits.bends and reordered:
                old = as_complex(plan.paths[node])
                paths[node, :, :2] = as_points(
                    pursue(old[old_slots], old[0], old[-1], limits.step_m)
                )

        power_w, variables = plan.power_w[:, old_slots], plan.variables[:, old_slots]
        tour = problem.project(plan.updated(paths=paths, power_w=power_w, variables=variables))
        guess = as_guess(problem, tour.decisions)
        waiting = np.isin(np.searchsorted(times, slot_times), departures)
        for row in problem.powers.budgets_w:
            guess.power_w[row] = np.where(waiting, 1, _TRANSIT_POWER) * power_w[row]
        return guess


def _shortest_orders(distances: Floats, count: int) -> Indices:
    """Up to `count` short orders of all points, with the first and the last point fixed.

    This is the travelling salesman's local search: reverse a stretch (2-opt), or move one of its
    ends to the other, for as long as that shortens the tour.
    """
    identity = list(range(len(distances)))
    changes = []
    for first, last in combinations(range(1, len(distances) - 1), 2):
        stretch = identity[first : last + 1]
        for changed in (stretch[::-1], stretch[1:] + stretch[:1], stretch[-1:] + stretch[:-1]):
            changes.append(identity[:first] + changed + identity[last + 1 :])
    permutations = np.array([identity, *np.unique(changes, axis=0)])

    order = np.array(identity)
    while True:
        orders = order[permutations]
        lengths = distances[orders[:, :-1], orders[:, 1:]].sum(axis=1)
        ranked = np.argsort(lengths, kind="stable")
        if lengths[ranked[0]] >= lengths[0] * (1 - 1e-9):  # no change shortens the present order
            short = ranked[lengths[ranked] <= _MAX_DETOUR * lengths[0]]
            return np.asarray(orders[short[:count]])
        order = orders[ranked[0]]
