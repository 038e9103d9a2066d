"""Cheap moves of many paths at once, which stay roughly inside one node's limits."""

import numpy as np

from covert_cli.arrays import Complexes as Paths
from covert_cli.arrays import Floats, as_complex
from covert_cli.model.propulsion import fastest_within
from covert_cli.solver.problem import Problem
from covert_cli.solver.starts import guesses
from covert_cli.solver.starts.guesses import limit_length
from covert_cli.solver.variables.powers import Powers

_LONGEST_STEP = 1.5  # in units: a faster UAV gets no larger gradient steps
_HEIGHT_STEP = 0.5  # of the height, for each unit of step size: a few steps cross a usual range
_CUTS, _OVERSHOOT = 5, 1.8  # rounds, and their gain, of the projection onto a given end
# A jammer's power moves by this many nepers for each unit of step size, and by less in slots whose
# pull is below this part of the mean.
_NEPERS, _FAINT_PULL = 3.0, 0.5


class Flyer:
    """Paths are (..., slots), in metres."""

    def __init__(self, problem: Problem, node: int) -> None:
        kind, scenario, self.unit_m = problem.paths[node], problem.scenario, problem.unit_m
        self.ties, self.first, self.step = kind.ground, as_complex(kind.first), kind.step_m
        if (budget_j := problem.planned_nodes[node].keys.max_energy_j) is not None:
            slot_s = scenario.flight.slot_s
            top_mps = fastest_within(
                budget_j / (slot_s * (len(self.first) - 1)), self.step / slot_s
            )
            self.step = top_mps * slot_s
        # The lowest and the highest that it can be in each slot.
        extremes = (
            np.column_stack([kind.first[:, :2], np.full(len(self.first), h)]) for h in kind.range_m
        )
        self.low, self.high = (kind.project(path)[:, 2] for path in extremes)
        self.height_ties, self.climb = kind.height, kind.climb_m

    def follow(self, targets: Paths) -> Paths:
        """Flyable paths that stay near the targets."""
        if self.ties in ("fixed", "hovering"):
            place = self.first if self.ties == "fixed" else targets.mean(axis=-1, keepdims=True)
            return np.broadcast_to(place, targets.shape)
        if self.ties == "free":
            return guesses.pursue(targets, targets[..., 0], None, self.step)
        if self.ties == "loop":  # from where one lap ends
            start = guesses.pursue(targets, targets[..., 0], None, self.step)[..., -1]
            return guesses.pursue(targets, start, start, self.step)
        end = self.first[-1] if self.ties == "given" else None
        return guesses.pursue(targets, self.first[0], end, self.step)

    def move(self, paths: Paths, gradient: Paths, size: float) -> Paths:
        """One gradient step, taken in the flight's steps, where the speed limit is simple."""
        if self.ties == "fixed":
            return paths
        drift = gradient.sum(axis=1, keepdims=True)
        if self.ties == "hovering":
            return np.asarray(paths + size * self.unit_m * drift / (np.abs(drift) + 1e-300))
        anchored, closed = self.ties in ("given", "free-end"), self.ties in ("given", "loop")
        steps = np.diff(paths)
        pull = gradient if anchored else gradient - drift / paths.shape[1]
        pull = np.cumsum(pull[:, :0:-1], axis=1)[:, ::-1]
        if closed:
            pull = pull - pull.mean(axis=1, keepdims=True)
        scale = (
            size
            * min(self.step, _LONGEST_STEP * self.unit_m)
            / (np.abs(pull).mean(axis=1) + 1e-300)
        )
        wanted, total = steps + pull * scale[:, None], steps.sum(axis=1, keepdims=True)
        steps, missing = limit_length(wanted, self.step), 0.0
        for _ in range(_CUTS * closed):
            steps = limit_length(wanted + _OVERSHOOT * missing, self.step)
            wanted = wanted + _OVERSHOOT * missing
            missing = (total - steps.sum(axis=1, keepdims=True)) / steps.shape[1]
        moved = paths.copy()
        moved[:, 1:] = paths[:, :1] + np.cumsum(steps + missing, axis=1)
        if not anchored:
            moved += (paths - moved).mean(axis=1, keepdims=True)
            moved += (
                size * self.unit_m * drift / (np.abs(gradient).sum(axis=1, keepdims=True) + 1e-300)
            )
        return moved

    def rise(self, heights: Floats, gradient: Floats, size: float) -> Floats:
        """One gradient step in height, roughly inside the climb rate."""
        if self.height_ties == "fixed":
            return heights
        if self.height_ties == "hovering":
            gradient = gradient.sum(axis=1, keepdims=True)
        scale = (
            size * _HEIGHT_STEP * heights / (np.abs(gradient).mean(axis=1, keepdims=True) + 1e-300)
        )
        heights = np.clip(heights + scale * gradient, self.low, self.high)
        for _ in range(_CUTS):
            rises = np.diff(heights)
            excess = (rises - np.clip(rises, -self.climb, self.climb)) / 2
            heights[:, :-1] += excess
            heights[:, 1:] -= excess
        return np.asarray(np.clip(heights, self.low, self.high))


def dialled(powers: Powers, levels: Floats, gradient: Floats, size: float) -> Floats:
    """One gradient step of the planned jammers' ln(P/peak), roughly inside their budgets."""
    moved = np.empty(levels.shape)
    for row, level, pull, out in zip(powers.controlled_rows, levels, gradient, moved, strict=True):
        part = powers.budgets_w.get(int(row), np.inf) / powers.peaks_w[row, 0]
        spent, loose = np.exp(level), level < -1e-9
        price = (pull * loose).sum(axis=1, keepdims=True) / (
            (spent * loose).sum(axis=1, keepdims=True) + 1e-300
        )
        pull = pull - np.maximum(price, 0) * spent * (
            spent.mean(axis=1, keepdims=True) > 0.9 * part
        )
        scale = np.abs(pull) + _FAINT_PULL * np.abs(pull).mean(axis=1, keepdims=True) + 1e-300
        out[...] = np.minimum(level + size * _NEPERS * pull / scale, 0)
        out -= np.log(np.maximum(np.exp(out).mean(axis=1, keepdims=True) / part, 1))
    return moved
