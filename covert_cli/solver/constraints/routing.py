"""Shapes for a first guess that help it to satisfy the constraints: detours round discs, and arcs.

Paths are (slots, 2), centres are (discs, 2) and radii are (discs,), all in metres.
"""

import numpy as np

from covert_cli.arrays import Floats, Indices, Mask, Points, direction, length, turn
from covert_cli.model.flight import SLACK_M, along, closest_approach, closest_on_segment
from covert_cli.model.roots import safe_roots

_SIDES = 16  # of the polygon round a disc; a detour is then 2% too long, and its graph is small
_POLYGON = turn(
    np.array([1.001 / np.cos(np.pi / _SIDES), 0]), np.arange(_SIDES) * 2 * np.pi / _SIDES
)


def steer_clear(path: Points, centres: Points, radii: Floats) -> Points:
    """The path with each stretch that enters a disc replaced by the shortest way round.

    Positions outside the discs keep their slots, so a detour may be too fast to fly.
    """
    path = path.copy()
    path[[0, -1]] = [clear_point(end, centres, radii) for end in path[[0, -1]]]
    kept = np.union1d(np.flatnonzero(outside(path, centres, radii)), [0, len(path) - 1])
    blocked = _crossed(path[kept], centres, radii).any(axis=1)
    steered = path.copy()
    for gap in np.flatnonzero(blocked | (np.diff(kept) > 1)):
        first, last = kept[gap], kept[gap + 1]
        corners = shortest_route(path[first], path[last], centres, radii)
        steered[first : last + 1] = along(corners, last - first + 1)
    return steered


def shortest_route(start: Points, end: Points, centres: Points, radii: Floats) -> Points:
    """The corners of the shortest route round the discs; the straight line if none is found.

    It searches the visibility graph of polygons round the discs, adding discs as it meets them.
    """
    from scipy.sparse.csgraph import dijkstra  # It is slow to import, and rarely needed.

    route = line = np.array([start, end])
    met = np.zeros(len(radii), bool)
    while (newly_met := _crossed(route, centres, radii).any(axis=0) & ~met).any():
        met |= newly_met
        corners = (centres[met, None] + radii[met, None, None] * _POLYGON).reshape(-1, 2)
        # An end between a disc and its polygon leaves it straight outwards.
        outwards = direction(line - centres[met, None])
        exits = centres[met, None] + 1.03 * radii[met, None, None] * outwards
        corners = np.vstack([corners, exits.reshape(-1, 2)])
        nodes = np.vstack([line, corners[outside(corners, centres[met], radii[met])]])
        # The start is node 0 and the end is node 1. A weight of 0 stands for no edge.
        weights = length(nodes[:, None] - nodes) + 1e-6
        for centre, radius in zip(centres[met], radii[met], strict=True):
            offset = nodes - centre
            weights[length(closest_on_segment(offset[:, None], offset)) < radius - SLACK_M] = 0
        previous = dijkstra(weights, indices=0, return_predecessors=True)[1]
        if previous[1] < 0:
            return line
        order = [1]
        while order[-1]:
            order.append(previous[order[-1]])
        route = nodes[order[::-1]]
    return route


def clear_point(point: Points, centres: Points, radii: Floats) -> Points:
    """The point itself if it is in no disc; otherwise a near one that is in none."""
    positions = np.vstack(
        [point, (centres[:, None] + radii[:, None, None] * _POLYGON).reshape(-1, 2)]
    )
    positions = positions[outside(positions, centres, radii)]
    return np.asarray(positions[length(positions - point).argmin()])


def arc(start: Points, end: Points, slots: int, step_m: float, side: float) -> Points:
    """A circular arc in equal steps of `step_m`, to the left (+1) or right (−1) of the chord."""
    steps, chord = slots - 1, float(length(end - start))
    if chord >= steps * step_m * (1 - 1e-12):
        return along(np.array([start, end]), slots)

    def too_short(total_turn: Floats, _: Indices) -> Floats:
        """The arc's own chord shrinks as it turns more."""
        own_chord = step_m * np.sin(total_turn / 2) / np.sin(total_turn / (2 * steps))
        return np.asarray((chord - own_chord) / (steps * step_m))

    total_turn = safe_roots(too_short, np.array([np.pi]), (1e-9, 2 * np.pi), tolerance=1e-15)
    turn_per_step = max(total_turn[0], 0) / steps
    headings = side * turn_per_step * ((steps - 1) / 2 - np.arange(steps))
    flown = np.cumsum(turn(step_m * direction(end - start), headings), axis=0)
    return np.vstack([start, start + flown[:-1], end])


def outside(points: Points, centres: Points, radii: Floats) -> Mask:
    """Whether each point lies outside all the discs."""
    return np.asarray((length(points[:, None] - centres) >= radii - SLACK_M).all(axis=1))


def _crossed(path: Points, centres: Points, radii: Floats) -> Mask:
    """Whether each step enters each disc, (steps, discs)."""
    return length(closest_approach(path, centres)) < radii - SLACK_M
