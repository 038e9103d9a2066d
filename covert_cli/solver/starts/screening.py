"""Ranks many initial guesses cheaply, so that local solves are spent on the promising few.

A guess's raw rate says little about where it leads. So all guesses take some projected gradient
steps together, on few slots, and the worse ones are dropped along the way (successive halving).
"""

import numpy as np

from covert_cli.arrays import Floats, Indices
from covert_cli.model.propulsion import fastest_within
from covert_cli.solver.problem.iterate import UAVS, Iterate
from covert_cli.solver.problem.mission import Mission
from covert_cli.solver.starts import guesses
from covert_cli.solver.starts.guesses import Paths, cut
from covert_cli.solver.starts.landscape import Landscape
from covert_cli.solver.starts.refinement import lifted_path

_SLOTS = 24  # enough to tell routes apart; the cost is in proportion
_SOURCE_GUESSES, _ANSWERS = 48, 2  # for each three starts; and the jammer's that each one keeps
_ROUNDS = ((96, 10), (32, 14), (12, 24))  # guesses kept, and the steps that they then take
_ALIKE = 0.5  # guesses closer than this on average, in units, count as one
_TELLING = np.array([[1], [0.5], [2], [1]])  # how much a move of each UAV, and a climb, count in it
_MOMENTUM = 0.8  # carries a guess along a ridge between two wardens, where the gradient zigzags
_STEP_SIZES = (0.5, 0.03)  # the first and the last, as parts of a step of the flight
_LONGEST_STEP = 1.5  # in units: a faster UAV gets no larger gradient steps
_HEIGHT_STEP = 0.5  # of the height, for each unit of step size: a few steps cross a usual range
_CUTS, _OVERSHOOT = 5, 1.8  # rounds, and their gain, of the projection onto a given end


def promising_starts(mission: Mission, count: int, known: Iterate) -> list[Iterate]:
    """Up to `count` guesses, best first, that differ from each other and from `known`."""
    if all(kind.ground == "fixed" for kind in mission.paths.values()):
        return []
    land = Landscape(mission.coarsened(min(mission.slots, _SLOTS)))
    flyers = [_Flyer(land, uav) for uav in UAVS]
    breadth = max(1, mission.scenario.solver.starts // 3)
    taken = land.flight(known)
    paths, rates = _climb(land, flyers, _guesses(land, flyers, taken[2:].real, breadth), breadth)
    paths = np.concatenate([taken, paths], axis=1)
    starts = []
    for index in _varied(paths, np.append(np.inf, rates), count + 1)[1:]:
        pairs = zip(UAVS, land.positions(paths[:, index]), strict=True)
        starts.append(mission.guess(*(lifted_path(mission, uav, path) for uav, path in pairs)))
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
        # The lowest and the highest that it can be in each slot.
        extremes = (
            np.column_stack([kind.first[:, :2], np.full(len(self.first), h)]) for h in kind.range_m
        )
        self.low, self.high = (kind.project(path)[:, 2] / land.unit for path in extremes)
        self.height_ties, self.climb = kind.height, kind.climb_m / land.unit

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

    def rise(self, heights: Floats, gradient: Floats, size: float) -> Floats:
        """One gradient step in height, roughly inside the climb rate."""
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


def _guesses(land: Landscape, flyers: list[_Flyer], known: Floats, breadth: int) -> Paths:
    """Each guess for the source, with the jammer's best few answers to it.

    They fly at the usual of the `known` heights. The source also tries its lowest and its highest.
    """
    source, jammer = flyers
    targets = source.first[None]
    if source.ties != "fixed":
        reach, count = source.step * (len(source.first) - 1), _SOURCE_GUESSES * breadth
        targets = guesses.source_targets(source.first, land.users, land.wardens, reach, count)
    sources = source.follow(targets)
    answers = guesses.jammer_targets(jammer.first, sources, land.wardens)
    jammers = jammer.follow(answers[:1] if jammer.ties == "fixed" else answers)
    usual = [np.clip(np.median(known[n]), each.low, each.high) for n, each in enumerate(flyers)]
    levels = [usual]
    if source.height_ties != "fixed":
        levels += [[source.low, usual[1]], [source.high, usual[1]]]
    flights = []
    for heights in levels:
        every = np.array(np.broadcast_arrays(sources, jammers, *heights))
        rates = np.array([land.survey(every[:, row], 0)[0] for row in range(len(jammers))])
        most = (_ANSWERS if heights is usual else 1) if len(sources) > 1 else None
        keep = np.argsort(-rates, axis=0, kind="stable")[None, :most, :, None]
        flights.append(np.take_along_axis(every, keep, axis=1).reshape(4, -1, sources.shape[-1]))
    return np.concatenate(flights, axis=1)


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
                if land.climbs[uav]:
                    paths[2 + uav] = flyer.rise(paths[2 + uav].real, momentum[2 + uav].real, size)
    return best, best_rates


def _varied(paths: Paths, rates: Floats, count: int) -> Indices:
    """The best `count` flights, passing over any that is like a better one."""
    left, chosen = np.argsort(-rates, kind="stable"), list[int]()
    while len(left) and len(chosen) < count:
        chosen.append(left[0])
        apart = np.abs(paths[:, left] - paths[:, left[:1]]).mean(axis=2)
        left = left[(apart * _TELLING).max(axis=0) > _ALIKE]
    return np.array(chosen)
