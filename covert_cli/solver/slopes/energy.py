"""A UAV's propulsion energy after a step: a parabola for each velocity, and its climbs."""

from typing import NamedTuple

import numpy as np

from covert_cli.arrays import Floats, Indices, direction, length, turn
from covert_cli.model import propulsion
from covert_cli.solver.cone.program import FIXED, Program
from covert_cli.solver.variables.iterate import Iterate

_DIFFERENCE_MPS = 0.01  # of the central differences


class Effort(NamedTuple):
    """The change in joules is values·x + ½·‖roots·x‖², with x at `columns` and at `ends`."""

    columns: Indices
    values: Floats
    ends: Indices  # (steps, 4)
    roots: Floats  # (steps, 2, 4)


def effort(
    program: Program, paths: Indices, at: Iterate, node: int, around_mps: float, floor: float
) -> Effort | None:
    """None where no step of that node can change.

    Each parabola touches W(V), and is as curved as W is within `around_mps`, plus the `floor`.
    """
    columns, slot_s = paths[node], at.scenario.flight.slot_s
    if (columns == columns[0]).all():
        return None
    velocity = np.diff(at.paths[node, :, :2], axis=0) / slot_s
    slope, curvature = _parabola(length(velocity), around_mps)
    ahead = direction(velocity)
    axes = np.stack([ahead, turn(ahead, np.pi / 2)], axis=1) * (at.unit_m / slot_s)
    axes = np.concatenate([axes, -axes], axis=2)  # the velocity's change along and across it
    ends = np.hstack([columns[1:, :2], columns[:-1, :2]])
    climbs = _climbs(program, columns[:, 2], np.diff(at.paths[node, :, 2]) / at.unit_m)
    per_climb = np.full(len(climbs), propulsion.WEIGHT_N * at.unit_m)
    return Effort(
        np.append(ends, climbs),
        np.append(slot_s * slope[:, None] * axes[:, 0], per_climb),
        ends,
        np.sqrt(slot_s * (curvature + floor))[..., None] * axes,
    )


def _climbs(program: Program, heights: Indices, rise: Floats) -> Indices:
    """Variables that are at least the change of each step's climb."""
    if (heights == FIXED).all():
        return heights[:0]
    climbs = program.variables(len(rise))
    program.at_most(climbs[:, None], -1.0, np.maximum(rise, 0))
    columns = np.column_stack([heights[1:], heights[:-1], climbs])
    program.at_most(columns, np.array([1.0, -1, -1]), np.maximum(-rise, 0))
    return climbs


def _parabola(speed: Floats, around_mps: float) -> tuple[Floats, Floats]:
    """dW/dV, and curvatures along and across the velocity, (steps, 2), above those of W."""
    sides = np.array([0, -1, 1])[:, None]
    stencil = speed + around_mps * sides + _DIFFERENCE_MPS * sides[:, None]
    middle, below, above = propulsion.propulsion_power(np.abs(stencil))
    slope = (above[0] - below[0]) / (2 * _DIFFERENCE_MPS)
    along = (above - 2 * middle + below).max(axis=0) / _DIFFERENCE_MPS**2
    across = slope / np.maximum(speed, _DIFFERENCE_MPS)
    return slope, np.maximum(np.column_stack([along, across]), 0)
