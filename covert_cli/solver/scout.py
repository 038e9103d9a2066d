"""Ranks many structured guesses cheaply, so that SCA is spent on the promising few.

A guess's raw rate says little about where it leads. So all guesses take some projected gradient
steps together, on few slots, and the worse ones are dropped along the way. The figures here are
rough and only order the starts: no plan is ever taken from them.
"""

from dataclasses import replace

import numpy as np

from covert_cli.arrays import Floats, Indices, resample
from covert_cli.model import channel, covertness, flight
from covert_cli.model.detection import sinr_limit
from covert_cli.solver import sketches
from covert_cli.solver.iterate import Iterate
from covert_cli.solver.mission import Mission
from covert_cli.solver.paths import Fixed, Free, Hovering, PathKind
from covert_cli.solver.sketches import Paths, as_complex, as_points, cut

_SLOTS = 20
_ROUNDS = ((96, 10), (32, 14), (12, 24))  # guesses kept, and the steps that they then take
_ALIKE = 0.35  # guesses closer than this on average, in units, count as one


def promising_starts(mission: Mission, count: int, known: Iterate) -> list[Iterate]:
    """Up to `count` guesses, best first, that differ from each other and from `known`."""
    if isinstance(mission.source, Fixed) and isinstance(mission.jammer, Fixed):
        return []
    land = _Landscape(mission.coarsened(min(mission.slots, _SLOTS)))
    breadth = max(1, count // 3)
    paths, rates = land.climb(land.guesses(breadth), breadth)
    taken = land.local(np.array([[resample(p, land.slots)] for p in (known.source, known.jammer)]))
    paths = np.concatenate([taken, paths], axis=1)
    starts = []
    for index in _varied(paths, np.append(np.inf, rates), count + 1)[1:]:
        pair = as_points(paths[:, index]) * mission.unit_m + land.origin
        source, jammer = (resample(path, mission.slots) for path in pair)
        starts.append(replace(mission.straight(), source=source, jammer=jammer))
    return starts


def _varied(paths: Paths, rates: Floats, count: int) -> Indices:
    """The best `count` flights, passing over any that is like a better one."""
    left, chosen = np.argsort(-rates, kind="stable"), list[int]()
    while len(left) and len(chosen) < count:
        chosen.append(left[0])
        apart = np.abs(paths[:, left] - paths[:, left[:1]]).mean(axis=2)
        left = left[np.maximum(apart[0], apart[1] / 2) > _ALIKE]
    return np.array(chosen)


class _Landscape:
    """The objective and its slope for many flights at once: (2, flights, slots), complex."""

    def __init__(self, mission: Mission) -> None:
        self.mission, self.slots, self.unit = mission, mission.slots, mission.unit_m
        self.kinds = (mission.source, mission.jammer)
        self.origin = np.array(mission.scenario.source.start)
        self.users = self.local(np.array(mission.scenario.users))
        centres, radii = covertness.discs(mission.scenario)
        self.wardens, self.radii = self.local(centres), radii[:, None, None] / self.unit
        centres, radii = flight.zones(mission.scenario)
        self.zones, self.zone_radii = self.local(centres), radii / self.unit

    def local(self, points: Floats) -> Paths:
        return as_complex(points - self.origin) / self.unit

    def guesses(self, breadth: int) -> Paths:
        """Each source guess, with the jammer's best few answers to it."""
        source, jammer = self.kinds
        line = self.local(source.first)
        wishes = line[None]
        if isinstance(source, Free):
            reach = source.step_m * (self.slots - 1) / self.unit
            wishes = sketches.source_wishes(line, self.users, self.wardens, reach, 48 * breadth)
        sources = self.fly(source, wishes)
        answers = sketches.jammer_wishes(self.local(jammer.first), sources, self.wardens)
        jammers = self.fly(jammer, answers[:1] if isinstance(jammer, Fixed) else answers)
        pairs = np.array([np.broadcast_to(sources, jammers.shape), jammers])
        rates = np.array([self.survey(pairs[:, row], 0)[0] for row in range(len(jammers))])
        keep = np.argsort(-rates, axis=0, kind="stable")[: 2 if len(sources) > 1 else None]
        return np.take_along_axis(pairs, keep[None, :, :, None], axis=1).reshape(2, -1, self.slots)

    def fly(self, kind: PathKind, wishes: Paths) -> Paths:
        first = self.local(kind.first)
        if isinstance(kind, Free):
            return sketches.pursue(wishes, first[0], first[-1], kind.step_m / self.unit)
        fixed = first if isinstance(kind, Fixed) else wishes.mean(axis=-1, keepdims=True)
        return np.broadcast_to(fixed, wishes.shape)

    def climb(self, paths: Paths, breadth: int) -> tuple[Paths, Floats]:
        """Successive halving. Gives the best flight that each survivor passed, and its rate."""
        best, best_rates = paths.copy(), np.full(paths.shape[1], -np.inf)
        momentum = np.zeros_like(paths)
        done, total = 0, sum(steps for _, steps in _ROUNDS)
        for kept, steps in _ROUNDS:
            keep = _varied(best, best_rates, kept * breadth) if done else np.arange(len(best_rates))
            paths, momentum, best = paths[:, keep], momentum[:, keep], best[:, keep]
            best_rates = best_rates[keep]
            for _ in range(steps):
                done += 1
                rates, slope = self.survey(paths, done / total)
                better = rates > best_rates
                best[:, better], best_rates[better] = paths[:, better], rates[better]
                momentum = 0.8 * momentum + slope
                stride = 0.3 * 0.05 ** (done / total)
                for uav, kind in enumerate(self.kinds):
                    paths[uav] = self.move(kind, paths[uav], momentum[uav], stride)
        return best, best_rates

    def move(self, kind: PathKind, paths: Paths, slope: Paths, stride: float) -> Paths:
        """One gradient step. Free paths take it in their steps, where the speed limit is simple."""
        if isinstance(kind, Fixed):
            return paths
        if isinstance(kind, Hovering):
            pull = slope.sum(axis=1, keepdims=True)
            return np.asarray(paths + stride * pull / (np.abs(pull) + 1e-300))
        limit, steps = kind.step_m / self.unit, np.diff(paths)
        even = steps.mean(axis=1, keepdims=True)
        pull = -np.cumsum(slope[:, :-1], axis=1)
        pull -= pull.mean(axis=1, keepdims=True)
        size = np.abs(pull).mean(axis=1, keepdims=True) + 1e-300
        wanted = steps + pull * (stride * min(limit, 1.5) / size)
        for _ in range(5):
            steps = cut(wanted, limit)
            missing = even - steps.sum(axis=1, keepdims=True) / steps.shape[1]
            wanted += 1.8 * missing
        moved = paths.copy()
        moved[:, 1:] = paths[:, :1] + np.cumsum(steps + missing, axis=1)
        return moved

    def survey(self, paths: Paths, progress: float) -> tuple[Floats, Paths]:
        """Each flight's rate, and the slope of a smoothed rate that sharpens with `progress`."""
        scenario, unit = self.mission.scenario, self.unit
        height_sq = (scenario.source.altitude_m / unit) ** 2
        to_source, to_jammer = paths[:, None] - self.wardens[:, None, None]
        near, far = np.abs(to_source) + 1e-9, np.abs(to_jammer) + 1e-9
        gap, span = np.maximum(near - self.radii, 0), far + self.radii
        v, c = gap**2 + height_sq, span**2 + (scenario.jammer.altitude_m / unit) ** 2
        jamming = scenario.jammer.power_w / c
        floor = jamming + covertness.noise_floor(scenario) * unit**2
        allowed = sinr_limit(scenario.covertness) * v * floor
        peak = min(scenario.source.max_power_w, scenario.source.mean_power_w or np.inf)
        power = allowed.min(axis=0, initial=peak)
        sharpness = 5 + 20 * progress
        limiting = (power / allowed) ** sharpness
        limiting /= limiting.sum(axis=0) + (power / peak) ** sharpness

        to_user = paths[0] - self.users[:, None, None]
        d = to_user.real**2 + to_user.imag**2 + height_sq
        snr = channel.reference_snr(scenario) / unit**2 * power / d
        rates, keen = np.log1p(snr), snr / (1 + snr)
        if self.mission.tdma:
            means, weights = _share_slots(rates)
        else:
            means = rates.sum(axis=2) / self.slots
            behind = (means - means.min(axis=0)) / np.minimum(means.min(axis=0) + 1e-300, 1)
            weights = np.exp(-(10 + 60 * progress) * behind)[..., None]
            weights /= weights.sum(axis=0)
        keen *= weights
        worth = keen.sum(axis=0)  # of ln P
        slope = np.array(
            [
                worth * (limiting * gap / (v * near) * to_source).sum(axis=0)
                - (keen / d * to_user).sum(axis=0),
                -worth * (limiting * jamming * span / (floor * c * far) * to_jammer).sum(axis=0),
            ]
        )
        for centre, radius in zip(self.zones, self.zone_radii, strict=True):
            distance = np.abs(paths - centre) + 1e-9
            slope += 4 * worth * np.maximum(radius - distance, 0) * (paths - centre) / distance
        return means.min(axis=0), slope


def _share_slots(rates: Floats) -> tuple[Floats, Floats]:
    """Rough TDMA: each user's mean rate and weighted shares, when slots go to the strong users."""
    keenness = (rates / (rates.max(axis=0) + 1e-300)) ** 6 + 1e-30
    claim = np.ones((*rates.shape[:2], 1))
    for _ in range(5):
        share = claim * keenness
        share /= share.sum(axis=0)
        means = (share * rates).mean(axis=2, keepdims=True) + 1e-300
        claim *= np.maximum(means.min(axis=0) / means, 1e-3)
    balanced = len(rates) / (1 / means[..., 0]).sum(axis=0, keepdims=True)
    return balanced, share * means.min(axis=0) / means
