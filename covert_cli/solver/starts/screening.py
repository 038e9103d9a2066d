"""Ranks many initial guesses cheaply, so that local solves are spent on the promising few.

A guess's raw rate says little about where it leads. So all guesses take some projected gradient
steps together, on few slots, and the worse ones are dropped along the way (successive halving).
"""

import numpy as np

from covert_cli.arrays import Floats, Indices, resample
from covert_cli.model.propulsion import fastest_within
from covert_cli.solver.problem.iterate import UAVS, Iterate
from covert_cli.solver.problem.mission import Mission
from covert_cli.solver.starts import guesses
from covert_cli.solver.starts.guesses import Paths, as_points, cut
from covert_cli.solver.starts.landscape import Landscape
from covert_cli.solver.starts.refinement import lifted_path

_SLOTS = 20  # enough to tell routes apart; the cost is in proportion
_SOURCE_GUESSES, _ANSWERS = 48, 2  # for each three starts; and the jammer's that each one keeps
_ROUNDS = ((96, 10), (32, 14), (12, 24))  # guesses kept, and the steps that they then take
_ALIKE = 0.35  # guesses closer than this on average, in units, count as one
_MOMENTUM = 0.8  # carries a guess along a ridge between two wardens, where the gradient zigzags
_STEP_SIZES = (0.3, 0.015)  # the first and the last, as parts of a step of the flight
_LONGEST_STEP = 1.5  # in units: a faster UAV gets no larger gradient steps
_CUTS, _OVERSHOOT = 5, 1.8  # rounds, and their gain, of the projection onto a given end


def promising_starts(mission: Mission, count: int, known: Iterate) -> list[Iterate]:
    """Up to `count` guesses, best first, that differ from each other and from `known`."""
    if all(kind.ground == "fixed" for kind in mission.paths.values()):
        return []
    land = Landscape(mission.coarsened(min(mission.slots, _SLOTS)), known)
    flyers = [_Flyer(land, uav) for uav in UAVS]
    breadth = max(1, mission.scenario.solver.starts // 3)
    paths, rates = _climb(land, flyers, _guesses(land, flyers[0], flyers[1], breadth), breadth)
    taken = [[resample(path, land.mission.slots)] for path in (known.source, known.jammer)]
    paths = np.concatenate([land.local(np.array(taken)), paths], axis=1)
    starts = []
    for index in _varied(paths, np.append(np.inf, rates), count + 1)[1:]:
        pair = as_points(paths[:, index]) * mission.unit_m + land.origin
        flown = [
            lifted_path(mission, uav, np.column_stack([path, heights]))
            for uav, path, heights in zip(UAVS, pair, land.heights, strict=True)
        ]
        starts.append(mission.guess(*flown))
    return starts


class _Flyer:
    """One UAV's ways to fly, for many paths at once: (..., slots)."""

    def __init__(self, land: Landscape, uav: str) -> None:
        kind, scenario = land.mission.paths[uav], land.mission.scenario
        self.ties, self.first, self.step = kind.ground, land.local(kind.first), kind.step_m
        if (budget_j := getattr(scenario, uav).max_energy_j) is not None:
            slot_s = scenario.flight.slot_s
            top_mps = fastest_within(
                budget_j / (slot_s * (len(self.first) - 1)), self.step / slot_s
            )
            self.step = top_mps * slot_s
        self.step /= land.unit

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
            return np.asarray(paths + size * drift / (np.abs(drift) + 1e-300))
        anchored, closed = self.ties in ("given", "free-end"), self.ties in ("given", "loop")
        steps = np.diff(paths)
        pull = gradient if anchored else gradient - drift / paths.shape[1]
        pull = np.cumsum(pull[:, :0:-1], axis=1)[:, ::-1]
        if closed:
            pull = pull - pull.mean(axis=1, keepdims=True)
        scale = size * min(self.step, _LONGEST_STEP) / (np.abs(pull).mean(axis=1) + 1e-300)
        wanted, total = steps + pull * scale[:, None], steps.sum(axis=1, keepdims=True)
        steps, missing = cut(wanted, self.step), 0.0
        for _ in range(_CUTS * closed):
            steps = cut(wanted + _OVERSHOOT * missing, self.step)
            wanted = wanted + _OVERSHOOT * missing
            missing = (total - steps.sum(axis=1, keepdims=True)) / steps.shape[1]
        moved = paths.copy()
        moved[:, 1:] = paths[:, :1] + np.cumsum(steps + missing, axis=1)
        if not anchored:
            moved += (paths - moved).mean(axis=1, keepdims=True)
            moved += size * drift / (np.abs(gradient).sum(axis=1, keepdims=True) + 1e-300)
        return moved


def _guesses(land: Landscape, source: _Flyer, jammer: _Flyer, breadth: int) -> Paths:
    """Each guess for the source, with the jammer's best few answers to it."""
    targets = source.first[None]
    if source.ties != "fixed":
        reach, count = source.step * (len(source.first) - 1), _SOURCE_GUESSES * breadth
        targets = guesses.source_targets(source.first, land.users, land.wardens, reach, count)
    sources = source.follow(targets)
    answers = guesses.jammer_targets(jammer.first, sources, land.wardens)
    jammers = jammer.follow(answers[:1] if jammer.ties == "fixed" else answers)
    pairs = np.array([np.broadcast_to(sources, jammers.shape), jammers])
    rates = np.array([land.survey(pairs[:, row], 0)[0] for row in range(len(jammers))])
    keep = np.argsort(-rates, axis=0, kind="stable")[: _ANSWERS if len(sources) > 1 else None]
    return np.take_along_axis(pairs, keep[None, :, :, None], axis=1).reshape(2, -1, pairs.shape[-1])


def _climb(
    land: Landscape, flyers: list[_Flyer], paths: Paths, breadth: int
) -> tuple[Paths, Floats]:
    """Gives the best flight that each survivor passed, and its rate."""
    best, best_rates = paths.copy(), np.full(paths.shape[1], -np.inf)
    momentum = np.zeros_like(paths)
    done, total = 0, sum(steps for _, steps in _ROUNDS)
    for kept, steps in _ROUNDS:
        keep = _varied(best, best_rates, kept * breadth) if done else np.arange(len(best_rates))
        paths, momentum, best = paths[:, keep], momentum[:, keep], best[:, keep]
        best_rates = best_rates[keep]
        for _ in range(steps):
            done += 1
            rates, gradient = land.survey(paths, done / total)
            better = rates > best_rates
            best[:, better], best_rates[better] = paths[:, better], rates[better]
            momentum = _MOMENTUM * momentum + gradient
            size = _STEP_SIZES[0] * (_STEP_SIZES[1] / _STEP_SIZES[0]) ** (done / total)
            for uav, flyer in enumerate(flyers):
                paths[uav] = flyer.move(paths[uav], momentum[uav], size)
    return best, best_rates


def _varied(paths: Paths, rates: Floats, count: int) -> Indices:
    """The best `count` flights, passing over any that is like a better one."""
    left, chosen = np.argsort(-rates, kind="stable"), list[int]()
    while len(left) and len(chosen) < count:
        chosen.append(left[0])
        apart = np.abs(paths[:, left] - paths[:, left[:1]]).mean(axis=2)
        left = left[np.maximum(apart[0], apart[1] / 2) > _ALIKE]
    return np.array(chosen)
