"""The example systems in IPOPT, with equations written apart from those in examples/systems/.

IPOPT has exact derivatives, and keeps covertness at 25 points of each disc. Its answer is then made
covert on a dense grid. The equations take NumPy arrays or CasADi expressions alike: a position is
(x, y, height) in metres, and each number is a column with one row for each slot.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from benchmarks.formulas import Array, reference_snr, sinr_limit
from benchmarks.peer_starts import along, flies, pursue, tracks, visit_in_turn
from covert_cli import Scenario

UNIT_M = 100.0
MAX_POWER_W = 0.2  # of the source, and of every further covert power
LOWEST_LOG_POWER = -30
FEASIBILITY_TOLERANCE = 1e-4  # an answer that violates a constraint by more does not count


class State(NamedTuple):
    """The positions and the decisions in all slots."""

    source: Any
    jammer: Any
    uavs: list[Any]
    users: list[Any]
    powers_w: list[Any]  # the covert powers, the source's first
    variables: list[Any]


def _for_either_library(name: str) -> Callable[[Any], Any]:
    """The function of this name: CasADi's for an expression, and NumPy's for an array."""
    return lambda value: getattr(ca if isinstance(value, ca.MX) else np, name)(value)


log, exp, sqrt, cos = map(_for_either_library, ("log", "exp", "sqrt", "cos"))


def squared_distance(one: Any, other: Any) -> Any:
    return (one[0] - other[0]) ** 2 + (one[1] - other[1]) ** 2 + (one[2] - other[2]) ** 2


def shannon(sinr: Any) -> Any:
    return log(1 + sinr) / log(2)


@dataclass(frozen=True)
class Equations:
    """One system. Received powers are in units of the noise power."""

    snr_at_1_m: float
    powers = 1
    bounds = ()  # (low, high) of each further variable

    def snr(self, one: Any, other: Any) -> Any:
        """The SNR of one watt between two positions."""
        return self.snr_at_1_m / squared_distance(one, other)

    def rates(self, s: State) -> list[list[Any]]:
        """For each user, the terms whose minimum is its rate."""
        raise NotImplementedError

    def signals(self, s: State, warden: Any) -> list[Any]:
        """The covert signal at a warden, in each phase of a slot."""
        return [s.powers_w[0] * self.snr(s.source, warden)]

    def own_jamming(self, s: State, warden: Any) -> Any:
        """What a warden receives beside the signal, the jammer and the noise."""
        return 0

    def margins(self, s: State) -> list[Any]:
        """Values that must be at least 0."""
        return []


class Noma(Equations):
    powers = 2

    def rates(self, s: State) -> list[list[Any]]:
        (first_w, second_w), snrs = s.powers_w, [self.snr(s.source, user) for user in s.users]
        first = [shannon(first_w * snr / (1 + second_w * snr)) for snr in snrs]
        return [first, [shannon(second_w * snrs[1])]]

    def signals(self, s: State, warden: Any) -> list[Any]:
        return [sum(s.powers_w) * self.snr(s.source, warden)]


class Relay(Equations):
    powers, bounds = 2, ((0, 1),)

    def rates(self, s: State) -> list[list[Any]]:
        up = shannon(s.powers_w[0] * self.snr(s.source, s.uavs[0]))
        down = shannon(s.powers_w[1] * self.snr(s.uavs[0], s.users[0]))
        return [[s.variables[0] * up, (1 - s.variables[0]) * down]]

    def signals(self, s: State, warden: Any) -> list[Any]:
        senders = zip(s.powers_w, (s.source, s.uavs[0]), strict=True)
        return [power_w * self.snr(sender, warden) for power_w, sender in senders]


class TwoSources(Relay):
    def rates(self, s: State) -> list[list[Any]]:
        rates = []
        for user, from_first in zip(s.users, (s.variables[0], 1 - s.variables[0]), strict=True):
            first, second = super().signals(s, user)
            by_first, by_second = shannon(first / (1 + second)), shannon(second / (1 + first))
            rates.append([from_first * by_first + (1 - from_first) * by_second])
        return rates

    def signals(self, s: State, warden: Any) -> list[Any]:
        return [sum(super().signals(s, warden))]


class Beam(Equations):
    bounds, antennas = ((-0.5, 0.5),), 8

    def rates(self, s: State) -> list[list[Any]]:
        return [[shannon(self.signals(s, s.users[0])[0])]]

    def signals(self, s: State, warden: Any) -> list[Any]:
        def cosine(target: Any) -> Any:
            return (target[0] - s.source[0]) / sqrt(squared_distance(target, s.source))

        # Fejér's kernel: |Σ_m exp(jmφ)|² / M = 1 + 2·Σ_k (1 − k/M)·cos(kφ).
        phase, count = np.pi * (cosine(warden) - cosine(s.users[0]) - s.variables[0]), self.antennas
        pattern = 1 + sum(2 * (1 - k / count) * cos(k * phase) for k in range(1, count))
        return [s.powers_w[0] * (0.01 + pattern) * self.snr(s.source, warden)]


class Surface(Equations):
    bounds, elements, position, gain_at_1_m = ((0, 1),), 512, (300, 320, 20), 1e-3

    def reflected(self, s: State, receiver: Any) -> Any:
        second_hop = self.gain_at_1_m / squared_distance(self.position, receiver)
        return self.snr(s.source, self.position) * second_hop

    def rates(self, s: State) -> list[list[Any]]:
        rates = []
        for user, fraction in zip(s.users, (s.variables[0], 1 - s.variables[0]), strict=True):
            direct = 0.1 * sqrt(self.snr(s.source, user))
            amplitude = direct + fraction * self.elements * sqrt(self.reflected(s, user))
            rates.append([shannon(s.powers_w[0] * amplitude**2)])
        return rates

    def signals(self, s: State, warden: Any) -> list[Any]:
        snr = self.snr(s.source, warden) + self.elements * self.reflected(s, warden)
        return [s.powers_w[0] * snr]


class Sensing(Equations):
    bounds, target = ((0.001, 1),), (300, 150, 0)

    def rates(self, s: State) -> list[list[Any]]:
        snrs = [self.snr(s.source, user) for user in s.users]
        return [[shannon(s.powers_w[0] * snr / (1 + 1e-3 * s.variables[0] * snr))] for snr in snrs]

    def own_jamming(self, s: State, warden: Any) -> Any:
        return s.variables[0] * self.snr(s.source, warden)

    def margins(self, s: State) -> list[Any]:
        return [log(s.variables[0] / squared_distance(s.source, self.target) / 2e-6)]


EQUATIONS = {
    "noma": Noma,
    "relay": Relay,
    "two_sources": TwoSources,
    "beam": Beam,
    "surface": Surface,
    "sensing": Sensing,
}


class SystemIpopt:
    """One example under `min-rate` and broadcast. It is built once, and solved from any start.

    A point is a (slots, columns) array: x and y of each flying node in UNIT_M, ln of each covert
    power, and each variable.
    """

    def __init__(self, example: str, scenario: Scenario, max_iterations: int = 500) -> None:
        self.scenario, self.equations = scenario, EQUATIONS[example](reference_snr(scenario))
        self.nodes = [scenario.source, scenario.jammer, *scenario.uavs]
        self.flying = [node for node in self.nodes if flies(node)]
        first_power = 2 * len(self.flying)
        self.power_columns = slice(first_power, first_power + self.equations.powers)
        slots, columns = scenario.flight.slots, self.power_columns.stop + len(self.equations.bounds)

        point, worst = ca.MX.sym("point", slots, columns), ca.MX.sym("worst")
        state, extra, rows = self._state(ca.horzsplit(point)), [], []  # each row is at most 0
        for terms in self.equations.rates(state):
            rate = terms[0]
            if len(terms) > 1:
                extra.append(rate := ca.MX.sym("rate", slots))
                rows += [rate - term for term in terms]
            rows.append(worst - ca.sum1(rate) / slots)
        rows += [ca.vec(excess) for excess in self._log_excess(state, 2, 12, ca.DM)]
        rows += [-margin for margin in self.equations.margins(state)]
        for number, node in enumerate(self.flying):
            path = point[:, 2 * number : 2 * number + 2]
            step = node.max_speed_mps * scenario.flight.slot_s / UNIT_M
            rows.append(ca.sum2((path[1:, :] - path[:-1, :]) ** 2) - step**2)
        problem = {"x": ca.vertcat(ca.vec(point), *extra, worst), "f": -worst}
        options = {"mu_init": 1e-4, "tol": 1e-6, "max_iter": max_iterations}
        self.solver = ca.nlpsol(
            "peer",
            "ipopt",
            problem | {"g": ca.vertcat(*rows)},
            {"print_time": False, "ipopt": options | {"print_level": 0, "sb": "yes"}},
        )

    def start(self, seed: int) -> Array:
        """Seed 0 is the straight lines. Others are random tours, powers and variables."""
        scenario, slots = self.scenario, self.scenario.flight.slots
        random, columns = np.random.default_rng(seed), []
        for node in self.flying:
            path = along([node.start, node.end], slots)
            if seed:
                visited = scenario.wardens if node is self.nodes[1] else scenario.users
                stops = random.permutation(tracks(scenario, visited))
                stops = stops + random.normal(0, 60, (len(stops), 1, 2))
                path = pursue(scenario, node, visit_in_turn(stops))
            columns += list(path.T / UNIT_M)
        for number in range(self.equations.powers):
            backoff = random.uniform(0, 5) if seed and number else 0
            columns.append(np.full(slots, np.log(MAX_POWER_W) - backoff))
        for low, high in self.equations.bounds:
            columns.append(np.full(slots, random.uniform(low, high) if seed else (low + high) / 2))
        return self._made_covert(np.column_stack(columns), 2, 12)

    def solve(self, start: Array) -> Array | None:
        """The point at which IPOPT stops, or None if that is infeasible."""
        low, high = np.full(start.shape, -np.inf), np.full(start.shape, np.inf)
        low[:, self.power_columns] = LOWEST_LOG_POWER
        high[:, self.power_columns] = np.log(MAX_POWER_W)
        for column, bounds in enumerate(self.equations.bounds, self.power_columns.stop):
            low[:, column], high[:, column] = bounds
        ends = np.s_[[0, -1], : self.power_columns.start]
        low[ends] = high[ends] = start[ends]

        users = self.equations.rates(self._state(np.hsplit(start, start.shape[1])))
        extra = [np.min(terms, axis=0).ravel() for terms in users if len(terms) > 1]
        first = np.concatenate([start.T.ravel(), *extra, [self._min_rate(start)]])
        free = np.full(len(first) - start.size, np.inf)
        low, high = np.append(low.T, -free), np.append(high.T, free)
        found = self.solver(x0=first, lbx=low, ubx=high, ubg=0)
        if found["g"].full().max() > FEASIBILITY_TOLERANCE:
            return None
        return found["x"].full()[: start.size].reshape(start.shape[::-1]).T

    def value(self, point: Array | None) -> float | None:
        """The minimum average rate, after the powers are lowered to be covert on a dense grid."""
        return None if point is None else self._min_rate(self._made_covert(point, 12, 120))

    def _state(self, columns: list[Any]) -> State:
        positions, remaining = [], iter(columns)
        for node in self.nodes:
            if flies(node):
                x, y = UNIT_M * next(remaining), UNIT_M * next(remaining)
            else:
                x, y = node.position
            positions.append((x, y, node.altitude_m))
        users = [(*user.position, 0) for user in self.scenario.users]
        powers_w = [exp(column) for column in columns[self.power_columns]]
        variables = columns[self.power_columns.stop :]
        return State(positions[0], positions[1], positions[2:], users, powers_w, variables)

    def _log_excess(self, state: State, rings: int, angles: int, array: Any) -> list[Any]:
        """ln(SINR / covert SINR), (slots, points), for each warden and phase on a polar grid."""
        scenario, equations = self.scenario, self.equations
        circle = np.exp(2j * np.pi * np.arange(angles) / angles)
        unit_disc = np.append(0, np.outer(np.arange(1, rings + 1) / rings, circle))
        excess = []
        for warden in scenario.wardens:
            points = complex(*warden.position) + warden.radius_m * unit_disc
            points = np.tile(points, (scenario.flight.slots, 1))
            position = array(points.real), array(points.imag), 0
            jamming = scenario.jammer.power_w * equations.snr(state.jammer, position)
            allowed = sinr_limit(scenario) * (1 + jamming + equations.own_jamming(state, position))
            excess += [log(signal / allowed) for signal in equations.signals(state, position)]
        return excess

    def _made_covert(self, point: Array, rings: int, angles: int) -> Array:
        state = self._state(np.hsplit(point, point.shape[1]))
        excess = np.max(self._log_excess(state, rings, angles, np.asarray), axis=(0, 2))
        covert = point.copy()
        covert[:, self.power_columns] -= np.maximum(excess, 0)[:, None]
        return covert

    def _min_rate(self, point: Array) -> float:
        users = self.equations.rates(self._state(np.hsplit(point, point.shape[1])))
        return min(float(np.min(terms, axis=0).mean()) for terms in users)
