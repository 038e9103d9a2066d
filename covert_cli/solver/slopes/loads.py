"""Some receivers' loads, and the derivatives of their logarithms in the planned nodes' places.

Loads are (senders, receivers, cases, slots). What a leg adds has the jammers' axis before those.
"""

from collections.abc import Callable
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covert_cli.arrays import TINY, Complexes, Floats, Indices, Mask
from covert_cli.model.links import Ends, ReceiverLinks
from covert_cli.model.nodes import RECEIVERS
from covert_cli.model.worst_case import Cases
from covert_cli.solver.slopes.differences import CENTRAL, Stencil
from covert_cli.solver.slopes.hessians import Curvature, outer
from covert_cli.solver.slopes.link import Link
from covert_cli.solver.slot_model.coordinates import Freedom as Freedom


class Term(NamedTuple):
    """What one leg adds to the derivatives."""

    link: Link
    ends: list[tuple[int, int, int]]  # that move: the place on the first axis, the node, the sign
    first: Floats | float  # the derivatives of ln load in the logarithms of the links' state
    second: Floats | None
    slope: Floats  # of ln load, as the ground distance grows
    rise: Floats | None


class Loads:
    """One hearing's loads in some cases."""

    def __init__(
        self,
        receiver_links: ReceiverLinks,
        cases: Cases,
        jamming_w: Floats,
        freedom: Freedom,
        stencil: Stencil = CENTRAL,
    ) -> None:
        self.freedom, climbs = freedom, 3 in freedom.dimensions
        self.links = [Link(leg, freedom.unit_m, stencil, climbs=climbs) for leg in cases.legs]
        signal = self.links[0].state
        jamming = self.links[-1].state if len(self.links) > 1 else signal[:, :0, :1, :1, :1, :1]
        for link in self.links[:-1]:
            if link.leg.in_jamming:
                jamming = jamming * link.state**link.leg.in_jamming
        self.los, jamming = receiver_links.received(signal, jamming, jamming_w)
        receiver_model = receiver_links.receiver_model
        max_signal_w = (
            receiver_model.approximate_max_signal_w
            if stencil.curved
            else receiver_model.screening_max_signal_w
        )
        allowed, first, second = _partials(max_signal_w, self.los, jamming, stencil)
        normalised_sinr = (
            signal[0, 0] / allowed if cases.normalised_sinr is None else cases.normalised_sinr
        )
        self.normalised_sinr: Floats = np.maximum(normalised_sinr, TINY)
        count, shape = jamming.shape[0] * jamming.shape[1], (*jamming.shape[:2], *allowed.shape)
        # The derivatives in each jammer's state, and in the odds that the signal is seen.
        self.jammed, self.sighted = -first[:count].reshape(shape), -first[count:]
        self.jammed_bend = -second[:count].reshape(shape) if stencil.curved else None
        self.controlled_jammers = list(freedom.controlled_jammers) if count else []

    @cached_property
    def terms(self) -> list[Term]:
        """For each leg with an end that can move."""
        found, signal = [], self._in_signal()
        for link in self.links:
            if not (ends := _ends(link.leg.links.ends, len(link.outward), self.freedom.dimensions)):
                continue
            leg = link.leg
            first = (
                self.jammed if leg.in_jamming > 0 else -self.jammed if leg.in_jamming else signal
            )
            first = first + signal if leg.in_signal and leg.in_jamming else first
            second = self.jammed_bend if leg.in_jamming > leg.in_signal else None
            rise = None if link.rise is None else _chained(first, link.rise)
            found.append(Term(link, ends, first, second, _chained(first, link.slope), rise))
        return found

    def pull(self, weights: Floats, gradient: Complexes) -> None:
        """Adds the gradient of Σ weights·ln load to an array of (rows, cases, slots).

        Its rows are each node's place over the ground, each one's height, and each planned ln P.
        """
        nodes = len(self.freedom.dimensions)
        ground, height = gradient[:nodes], gradient[nodes:]
        if self.controlled_jammers:
            gradient[2 * nodes :] += (weights * self.jammed[0, self.controlled_jammers]).sum(
                axis=(1, 2)
            )
        for term in self.terms:
            sums = [(ground, (weights * term.slope * term.link.outward).sum(axis=(1, 2)))]
            if term.rise is not None:
                sums.append((height, (weights * term.rise).sum(axis=(1, 2))))
            for total, each in sums:
                for place, node, sign in term.ends:
                    total[node] += sign * each[place]

    def rows(self, paths: Indices, jamming: Indices) -> tuple[Indices, Floats]:
        """The gradients in full: the columns (variables, slots), and an array of loads for each.

        `paths` holds the columns of the nodes' moves, (nodes, slots, 3), and `jamming` the powers'.
        """
        merged: dict[tuple[int, int, int], Floats] = {}
        for term in self.terms:
            ground = term.slope * term.link.outward
            axes = [ground.real, ground.imag] + ([] if term.rise is None else [term.rise])
            for lag, part in _moments(term.link):
                for axis, values in enumerate(axes):
                    values = values if part is None else values * part
                    for place, node, sign in term.ends:
                        if axis < self.freedom.dimensions[node]:
                            key, own = (node, lag, axis), values[place]
                            own = own if sign > 0 else -own
                            merged[key] = merged[key] + own if key in merged else own
        columns = np.empty((len(merged) + len(self.controlled_jammers), paths.shape[1]), int)
        slopes = np.empty((len(columns), *self.normalised_sinr.shape))
        if self.controlled_jammers:
            columns[len(merged) :] = jamming[self.controlled_jammers]
            slopes[len(merged) :] = self.jammed[0, self.controlled_jammers]
        for row, ((node, lag, axis), own) in enumerate(merged.items()):
            columns[row] = later(paths[node, :, axis]) if lag else paths[node, :, axis]
            slopes[row] = own
        return columns, slopes

    def add_curvature(
        self,
        curvature: Curvature,
        weights: Floats,
        bends: Floats | None = None,
        portions: Floats | None = None,
        straight: Mask | None = None,
    ) -> None:
        """Adds the Hessian of Σ weights·ln load + ½·bends·(its change)², for each node and slot.

        With `portions`, the receivers' loads are summed first. Where the jamming is `straight`, a
        cone holds the curvature of its ground distance.
        """
        if self.controlled_jammers and self.jammed_bend is not None:
            slope = self.jammed[0, self.controlled_jammers]
            first, second = weights * slope, weights * self.jammed_bend[0, self.controlled_jammers]
            second = second if bends is None else second + bends * slope**2
            sums = np.array([first, second, np.abs(first)]).sum(axis=(2, 3, 4))
            curvature.jamming[:, self.controlled_jammers] += sums
        hessians = curvature.positions
        for term in self.terms:
            link, own = term.link, term.link.bends()
            along, across = _chained(term.first, own.along), _chained(term.first, own.across)
            if straight is not None and not link.leg.in_signal:
                across = np.where(straight, 0, across)
            if term.second is not None:
                along = along + _chained(term.second, link.slope**2)
            parts: list[NDArray[Any]] = [
                (along + across) * 0.5,
                (along - across) * 0.5 * np.square(link.outward),
            ]
            if own.twist is not None and own.lift is not None and link.rise is not None:
                twist, lift = _chained(term.first, own.twist), _chained(term.first, own.lift)
                if term.second is not None:
                    twist = twist + _chained(term.second, link.slope * link.rise)
                    lift = lift + _chained(term.second, link.rise**2)
                parts += [twist * link.outward, lift]
            total = np.array([part * weights for part in parts])
            if bends is not None:
                total = total + bends * outer(term.slope * link.outward, term.rise)
            if portions is not None:  # the logarithm of a sum is curved by its terms' spread
                ground, rise = term.slope * link.outward, term.rise
                rise = None if rise is None else _spread(rise, portions)
                total = total + weights * outer(_spread(ground, portions), rise)
            for lag, part in _moments(link):
                sums = (total if part is None else total * part).sum(axis=(2, 3, 4))
                for place, node, _ in term.ends:
                    count = 2 * (self.freedom.dimensions[node] - 1)
                    hessians[:count, node, lag:] += sums[:count, place, : sums.shape[-1] - lag]

    def _in_signal(self) -> Floats | float:
        if not len(self.sighted):
            return 1.0
        return np.concatenate([np.ones_like(self.sighted), self.sighted])[:, None]


@lru_cache(256)
def _ends(ends: Ends, positions: int, dimensions: tuple[int, ...]) -> list[tuple[int, int, int]]:
    """Those that can move. A link between two radios on one node never changes."""
    found = []
    for place in range(positions):
        nodes = [rows[place % len(rows)] for rows, _ in ends]
        pairs = zip(nodes, ends, strict=True)
        found += [
            (place, n, sign) for n, (_, sign) in pairs if dimensions[n] and nodes.count(n) == 1
        ]
    return found


def later(values: NDArray[Any]) -> NDArray[Any]:
    """Each slot's row replaced by the next one's. The last stays."""
    return np.concatenate([values[1:], values[-1:]])


def _moments(link: Link) -> list[tuple[int, Floats | None]]:
    """The slots that a place is a mean of, by how much later they are, and the part of each."""
    time = link.leg.time
    return [(0, None)] if time is None else [(0, 1 - time), (1, time)]


def _chained(outer: Floats | float, inner: Floats) -> Floats:
    """The chain rule, over the features of a state."""
    if isinstance(outer, float):
        return np.asarray(inner[0])
    return np.asarray(outer[0] * inner[0] if len(inner) == 1 else (outer * inner).sum(axis=0))


def _spread(values: NDArray[Any], portions: Floats) -> NDArray[Any]:
    return np.asarray(values - (portions * values).sum(axis=RECEIVERS, keepdims=True))


def _partials(
    max_signal_w: Callable[[Floats, Floats], Floats], los: Floats, jamming: Floats, stencil: Stencil
) -> tuple[Floats, Floats, Floats]:
    """The allowed signal, and two derivatives of its logarithm in that of each feature."""
    if not (len(los) or jamming.size):
        return (allowed := max_signal_w(los, jamming)), allowed[None][:0], allowed[None][:0]
    width, sides = stencil.log_width, len(stencil.sides) - 1
    on_jamming, on_sight = _factors(*jamming.shape[:2], sides, width)
    values = max_signal_w(los[:, None] * on_sight, jamming[:, :, None] * on_jamming)
    logs = np.log(values)
    around = [logs[0], *logs[1:].reshape(sides, len(logs[1:]) // sides, *logs.shape[1:])]
    second = stencil.second(around) / width**2 if stencil.curved else logs
    return values[0], stencil.first(around) / width, second


@cache
def _factors(features: int, jammers: int, sides: int, width: float) -> tuple[Floats, Floats]:
    """On each feature, for each variant: none changed, then each raised, then each lowered."""
    count = features * jammers + features - 1
    signs = np.hstack([np.zeros((count, 1)), np.eye(count), -np.eye(count)])[:, : 1 + sides * count]
    factors = np.exp(width * signs)[..., None, None, None, None]
    on_jamming = factors[: features * jammers].reshape(features, jammers, *factors.shape[1:])
    return on_jamming, factors[features * jammers :]
