"""Projected gradient steps for a batch of candidates. They keep the limits only approximately.

Gradients differ in size by many orders between problems, so each step is normalised, and `size`,
between 0 and 1, sets its length. Horizontal paths are (batch, slots) complex numbers, in metres.
"""

import numpy as np

from covert_cli.arrays import Complexes, Floats, as_complex
from covert_cli.model.decisions import Decisions
from covert_cli.model.propulsion import fastest_within
from covert_cli.solver.problem import Problem
from covert_cli.solver.slot_model.coordinates import Change
from covert_cli.solver.starts.guesses import limit_length, pursue

# What a step of size 1 changes, at most or on average:
_MAX_MOVE = 1.5  # units of length for each slot's step; less for a UAV that is slower than that
_HEIGHT_STEP = 0.5  # of the height, so that a few steps cross a usual range
POWER_STEP = 3.0  # nepers
_VARIABLE_STEP = 1.0  # of a Variable's logit
_WEAK_GRADIENT = 0.5  # of the mean over the slots: a slot with less than this takes a shorter step
_PROJECTION_ROUNDS, _OVER_RELAXATION = 5, 1.8  # of the alternating projections onto the limits
_SMALL = 1e-300  # keeps a gradient of 0 from dividing


class PathProjection:
    """One node's limits of flight, applied to a batch of paths."""

    def __init__(self, problem: Problem, node: int) -> None:
        limits, slot_s = problem.paths[node], problem.scenario.flight.slot_s
        self.unit_m = problem.unit_m
        self.line = as_complex(limits.first)
        self.ends, self.height_ends = limits.ground, limits.height
        self.step_m, self.climb_m = limits.step_m, limits.climb_m
        budget_j = problem.planned_nodes[node].keys.max_energy_j
        if budget_j is not None:  # an energy budget is treated as a lower top speed
            mean_power_w = budget_j / (slot_s * (problem.slots - 1))
            self.step_m = slot_s * fastest_within(mean_power_w, self.step_m / slot_s)

        def nearest_heights(height_m: float) -> Floats:
            level = np.column_stack([limits.first[:, :2], np.full(problem.slots, height_m)])
            return limits.project(level)[:, 2]

        self.lowest_m, self.highest_m = (nearest_heights(height) for height in limits.range_m)

    def follow(self, targets: Complexes) -> Complexes:
        """Flyable paths that stay near the (..., slots) targets."""
        if self.ends == "fixed":
            return np.broadcast_to(self.line, targets.shape)
        if self.ends == "hovering":
            return np.broadcast_to(targets.mean(axis=-1, keepdims=True), targets.shape)
        if self.ends == "free":
            return pursue(targets, targets[..., 0], None, self.step_m)
        if self.ends == "loop":  # it starts where a first lap would end
            start = pursue(targets, targets[..., 0], None, self.step_m)[..., -1]
            return pursue(targets, start, start, self.step_m)
        end = self.line[-1] if self.ends == "given" else None
        return pursue(targets, self.line[0], end, self.step_m)

    def move(self, paths: Complexes, gradient: Complexes, size: float) -> Complexes:
        """One horizontal gradient step.

        It changes the steps between the slots, on which the speed limit is a simple bound. A path
        with a free start is also shifted as a whole.
        """
        total = gradient.sum(axis=1, keepdims=True)
        if self.ends == "hovering":
            return np.asarray(paths + size * self.unit_m * total / (np.abs(total) + _SMALL))
        fixed_start = self.ends in ("given", "free-end")
        fixed_sum = self.ends in ("given", "loop")  # of the steps

        # A step moves every later position, so its gradient is the sum of theirs.
        centred = gradient if fixed_start else gradient - total / paths.shape[1]
        step_gradient = np.cumsum(centred[:, :0:-1], axis=1)[:, ::-1]
        count = paths.shape[1] - 1
        if fixed_sum:
            step_gradient = step_gradient - step_gradient.sum(axis=1, keepdims=True) / count
        length_m = size * min(self.step_m, _MAX_MOVE * self.unit_m)
        scale = count * length_m / (np.abs(step_gradient).sum(axis=1, keepdims=True) + _SMALL)

        wanted = paths[:, 1:] - paths[:, :-1] + scale * step_gradient
        steps = limit_length(wanted, self.step_m)
        if fixed_sum:  # alternate between the speed limit and the end point
            displacement = paths[:, -1:] - paths[:, :1]
            for _ in range(_PROJECTION_ROUNDS - 1):
                missing = displacement - steps.sum(axis=1, keepdims=True)
                wanted += missing * (_OVER_RELAXATION / count)
                steps = limit_length(wanted, self.step_m)
            steps += (displacement - steps.sum(axis=1, keepdims=True)) / count

        moved = paths.copy()
        moved[:, 1:] = paths[:, :1] + np.cumsum(steps, axis=1)
        if not fixed_start:
            moved += (paths - moved).mean(axis=1, keepdims=True)
            agreement = total / (np.abs(gradient).sum(axis=1, keepdims=True) + _SMALL)
            moved += size * self.unit_m * agreement
        return moved

    def climb(self, heights_m: Floats, gradient: Floats, size: float) -> Floats:
        """One gradient step in height, inside the range and roughly inside the climb rate."""
        if self.height_ends == "hovering":
            gradient = gradient.sum(axis=1, keepdims=True)
        direction = gradient / (np.abs(gradient).mean(axis=1, keepdims=True) + _SMALL)
        heights_m = heights_m * (1 + size * _HEIGHT_STEP * direction)
        heights_m = np.clip(heights_m, self.lowest_m, self.highest_m)
        for _ in range(_PROJECTION_ROUNDS):  # the two ends of a steep step share its excess
            rises_m = np.diff(heights_m)
            excess_m = rises_m - np.clip(rises_m, -self.climb_m, self.climb_m)
            heights_m[:, :-1] += excess_m / 2
            heights_m[:, 1:] -= excess_m / 2
        return np.asarray(np.clip(heights_m, self.lowest_m, self.highest_m))


def gradient_step(
    problem: Problem,
    projections: list[PathProjection],
    candidates: Decisions,
    gradient: Change,
    size: float,
) -> Decisions:
    """The candidates after one step in their paths, their powers and a System's variables."""
    paths, power_w = candidates.paths.copy(), candidates.power_w.copy()
    for projection, path, derivative in zip(projections, paths, gradient.paths, strict=True):
        if projection.ends != "fixed":
            ground = projection.move(as_complex(path), as_complex(derivative), size)
            path[..., 0], path[..., 1] = ground.real, ground.imag
        if projection.height_ends != "fixed":
            path[..., 2] = projection.climb(path[..., 2], derivative[..., 2], size)

    powers = problem.powers
    for jammer, row in zip(powers.controlled_jammers, powers.controlled_rows, strict=True):
        limits_w = float(powers.peaks_w[row, 0]), powers.budgets_w.get(int(row), np.inf)
        power_w[row] = _jamming_step(power_w[row], gradient.power[1 + jammer], size, *limits_w)

    if not problem.is_system:  # the positions then set the senders' powers
        return Decisions(paths, power_w, candidates.variables)

    def power_change(derivative: Floats) -> Floats:
        if powers.constant:
            derivative = derivative.sum(axis=1, keepdims=True)
        return size * POWER_STEP / 2 * _soft_sign(derivative)

    variables = problem.variables
    change = size * _VARIABLE_STEP * _soft_sign(gradient.variables)
    for row in np.flatnonzero(variables.is_power):
        change[row] = power_change(gradient.variables[row])
    power_w[0] = np.minimum(power_w[0] * np.exp(power_change(gradient.power[0])), powers.peaks_w[0])
    return Decisions(paths, power_w, variables.moved(candidates.variables, change))


def _jamming_step(
    power_w: Floats, gradient: Floats, size: float, peak_w: float, budget_w: float
) -> Floats:
    """One step in ln of a jammer's (batch, slots) power, inside its peak and its budget."""
    # A budget that is nearly spent has a price: the mean gain per watt of the slots below the peak.
    free = power_w < peak_w * (1 - 1e-9)
    gain = (gradient * free).sum(axis=1, keepdims=True)
    price = np.maximum(gain, 0) / ((power_w * free).sum(axis=1, keepdims=True) + _SMALL)
    binding = power_w.mean(axis=1, keepdims=True) > 0.9 * budget_w
    change = size * POWER_STEP * _soft_sign(gradient - binding * price * power_w)
    power_w = np.minimum(power_w * np.exp(change), peak_w)
    return np.asarray(power_w / np.maximum(power_w.mean(axis=1, keepdims=True) / budget_w, 1))


def _soft_sign(gradient: Floats) -> Floats:
    """Nearly ±1 in the slots with a strong gradient, and less in those with a weak one."""
    weak = _WEAK_GRADIENT * np.abs(gradient).mean(axis=-1, keepdims=True)
    return np.asarray(gradient / (np.abs(gradient) + weak + _SMALL))
