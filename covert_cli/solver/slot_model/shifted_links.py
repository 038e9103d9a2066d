"""The built-in model's links at every point of a stencil.

A link depends only on its two ends, and each point of a stencil moves one node. So each link is
evaluated once for each distinct shift of its own ends, however many other nodes there are. Without
this, the work would grow with the square of the number of jammers.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from covert_cli.arrays import TINY, Complexes, Floats, Indices
from covert_cli.model.links import MIN_HEIGHT_M, Ends
from covert_cli.model.worst_case import Leg
from covert_cli.solver.slot_model.differences import Stencil

MaxSignal = Callable[[Floats, Floats], Floats]  # a receiver model's, from the LoS odds and jamming


class _Shifts(NamedTuple):
    """The distinct shifts of some links, and which of them applies at each point."""

    ground_m: Complexes  # (shifts, 1, 1, 1, 1, 1), as x + iy
    up_m: Floats | float  # the same for the height, or 0 if no height is shifted
    chosen: Indices  # (points, links along the jammers' axis)


class Received(NamedTuple):
    """Arrays of (points, senders, receivers, cases, slots). An axis may have length 1."""

    gain: Floats  # of the signal
    max_signal_w: Floats  # the receiver's limit: for a warden covertness, and else an SINR of 1
    los_odds: Floats  # of the signal, along a further first axis that is empty unless LoS is random


def received(
    legs: list[Leg],
    jamming_w: Floats,
    max_signal_w: MaxSignal,
    stencil: Stencil,
    unit_m: float,
    *,
    only_sum_matters: bool,
) -> Received:
    """What the receivers at the end of these legs get. `jamming_w` is (jammers, batch, slots).

    With `only_sum_matters`, the receivers cannot tell the jammers apart, as on a steady channel.
    """
    signal = _at_points(*_states(legs[0], stencil, unit_m))
    gain, los_odds = signal[0, :, 0], signal[1:, :, 0]
    if len(legs) == 1:
        no_jamming = np.empty((len(signal), 0, 1, 1, 1, 1, 1))
        return Received(gain, max_signal_w(los_odds, no_jamming), los_odds)

    states, chosen = _states(legs[-1], stencil, unit_m)
    factors = stencil.power_factors[1:].T  # (points, jammers)
    states[0] *= jamming_w[:, None, None]
    if only_sum_matters and len(jamming_w) > 1:
        jamming = _summed(states[0], chosen, factors)[None, :, None]
    else:
        jamming = states[:, chosen, np.arange(len(jamming_w))]
        jamming[0] *= factors[..., None, None, None, None]
    for leg in legs[:-1]:  # under the joint worst case, the jamming is a product of three legs
        if leg.in_jamming:
            jamming = jamming * _at_points(*_states(leg, stencil, unit_m)) ** leg.in_jamming
    return Received(gain, max_signal_w(los_odds, jamming.swapaxes(1, 2)), los_odds)


def _states(leg: Leg, stencil: Stencil, unit_m: float) -> tuple[Floats, Indices]:
    """The leg's (features, distinct shifts, ...) states, and which shift each point takes."""
    shifts = _distinct_shifts(stencil, leg.links.ends, len(leg.displacement.offset), unit_m)
    ground_m = np.abs(leg.displacement.offset + shifts.ground_m)
    if leg.links.edge:
        ground_m = np.maximum(ground_m + leg.disc_offset_m, 0)
    height_m = np.maximum(np.abs(leg.displacement.rise + shifts.up_m), MIN_HEIGHT_M)
    return np.maximum(leg.links.state(ground_m, height_m), TINY), shifts.chosen


def _at_points(states: Floats, chosen: Indices) -> Floats:
    """(features, points, 1, ...) for links with one sender. If none moves, there is one point."""
    return states if states.shape[1] == 1 else states[:, chosen[:, 0]]


def _summed(received_w: Floats, chosen: Indices, factors: Floats) -> Floats:
    """The total jamming at each point, from each jammer's (shifts, jammers, ...) received power."""
    points, jammers = chosen.shape
    selection = np.zeros((points, len(received_w), jammers))
    selection[np.arange(points)[:, None], chosen, np.arange(jammers)] = factors
    return np.tensordot(selection, received_w, axes=2)


@lru_cache(maxsize=256)
def _distinct_shifts(stencil: Stencil, ends: Ends, links: int, unit_m: float) -> _Shifts:
    shifts = np.zeros((links, stencil.points, 3))
    for nodes, sign in ends:
        shifts += sign * stencil.shifts.paths[list(nodes)]
    distinct, chosen = np.unique(shifts.reshape(-1, 3) + 0.0, axis=0, return_inverse=True)
    x_m, y_m, up_m = unit_m * distinct.T.reshape(3, -1, 1, 1, 1, 1, 1)
    return _Shifts(
        x_m + 1j * y_m, up_m if up_m.any() else 0.0, chosen.reshape(links, stencil.points).T
    )
