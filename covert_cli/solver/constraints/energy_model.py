"""A convex quadratic model of one UAV's propulsion energy, round the present iterate.

The propulsion power W(V) is not convex. So each step's W is replaced by a parabola in the velocity
that touches W and is more curved than W nearby. The energy of climbing is kept exact.
"""

from typing import NamedTuple

import numpy as np

from covert_cli.arrays import Floats, Indices, direction, length, turn
from covert_cli.model import propulsion
from covert_cli.solver.cone.program import FIXED, Program
from covert_cli.solver.variables.iterate import Iterate

_DIFFERENCE_MPS = 0.01  # the width of the central differences of W


class EnergyModel(NamedTuple):
    """The change of energy in joules is values·x[columns] + ½·Σ_steps ‖roots·x[ends]‖²."""

    columns: Indices  # the variables of the linear term
    values: Floats  # their coefficients
    ends: Indices  # (steps, 4): the variables of x and y at each step's end, then at its start
    roots: Floats  # (steps, 2, 4): a square root of each step's Hessian


def energy_model(
    program: Program,
    paths: Indices,
    at: Iterate,
    node: int,
    around_mps: float,
    extra_curvature: float,
) -> EnergyModel | None:
    """The model for one node, or None if none of its steps can change.

    `paths` holds the programme's variable for each coordinate, (nodes, slots, 3). Each parabola is
    as curved as W is within `around_mps` of the present speed, plus `extra_curvature` in W/(m/s)².
    """
    columns = paths[node]
    if (columns == columns[0]).all():
        return None
    slot_s = at.scenario.flight.slot_s
    velocity = np.diff(at.paths[node, :, :2], axis=0) / slot_s
    derivative, curvature = _parabola(length(velocity), around_mps)
    ahead = direction(velocity)
    # How the velocity changes along and across its direction when a step's two ends move.
    axes = np.stack([ahead, turn(ahead, np.pi / 2)], axis=1) * (at.unit_m / slot_s)
    axes = np.concatenate([axes, -axes], axis=2)
    ends = np.hstack([columns[1:, :2], columns[:-1, :2]])
    climbs = _climb_variables(program, columns[:, 2], np.diff(at.paths[node, :, 2]) / at.unit_m)
    joules_per_climb = np.full(len(climbs), propulsion.WEIGHT_N * at.unit_m)
    return EnergyModel(
        np.append(ends, climbs),
        np.append(slot_s * derivative[:, None] * axes[:, 0], joules_per_climb),
        ends,
        np.sqrt(slot_s * (curvature + extra_curvature))[..., None] * axes,
    )


def _climb_variables(program: Program, heights: Indices, rise: Floats) -> Indices:
    """New variables, each at least the change of max(rise, 0) in one step."""
    if (heights == FIXED).all():
        return heights[:0]
    climbs = program.variables(len(rise))
    program.at_most(climbs[:, None], -1.0, np.maximum(rise, 0))
    columns = np.column_stack([heights[1:], heights[:-1], climbs])
    program.at_most(columns, np.array([1.0, -1, -1]), np.maximum(-rise, 0))
    return climbs


def _parabola(speed_mps: Floats, around_mps: float) -> tuple[Floats, Floats]:
    """dW/dV, (steps,), and the curvatures along and across the velocity, (steps, 2)."""
    sides = np.array([0, -1, 1])[:, None]
    speeds = speed_mps + around_mps * sides + _DIFFERENCE_MPS * sides[:, None]
    middle, below, above = propulsion.propulsion_power(np.abs(speeds))
    derivative = (above[0] - below[0]) / (2 * _DIFFERENCE_MPS)
    along = (above - 2 * middle + below).max(axis=0) / _DIFFERENCE_MPS**2
    across = derivative / np.maximum(speed_mps, _DIFFERENCE_MPS)
    return derivative, np.maximum(np.column_stack([along, across]), 0)
