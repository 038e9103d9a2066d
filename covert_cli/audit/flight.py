"""The flight constraints: ends, speed, acceleration, height, zones, separation and energy."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from itertools import combinations

import numpy as np

from covert_cli.audit.checks import LENGTH_TOLERANCE_M, Array, Check, check_at_most, check_each_slot
from covert_cli.audit.geometry import as_complex, closest_approach
from covert_cli.plan import Plan
from covert_cli.scenario.schema import Jammer, Uav

_WEIGHT_N = 20.0
# In very short slots, the tolerance on lengths alone would hide a sharp turn.
_ACCELERATION_TOLERANCE_MPS2 = 1e-6


class Motion(Enum):
    """How a node may move."""

    FREE = auto()  # on any path that meets the flight constraints
    FIXED_PATH = auto()  # along its waypoints at a constant speed
    HOVERING = auto()  # not at all, at a point that the planner chose
    STATIONARY = auto()  # not at all, at the `position` of the scenario
    CARRIED = auto()  # with the source


def fleet(plan: Plan) -> list["FleetNode"]:
    """The source, then each jammer, and then each further UAV of a `System`."""
    scenario = plan.scenario
    source_path = np.column_stack([plan.source_path, plan.source_altitude_m])
    nodes = [_node(plan, "source", scenario.source, source_path, plan.power_w)]
    for index, jammer in enumerate(scenario.jammers):
        name = f"jammer {index + 1}" if index else "jammer"
        path, power_w = plan.jammer_paths[index], plan.jammer_power_w[:, index]
        nodes.append(_node(plan, name, jammer, path, power_w))
    for index, uav in enumerate(scenario.uavs):
        no_power_w = np.zeros(len(source_path))  # what it sends is among the system's variables
        nodes.append(_node(plan, f"UAV {index + 1}", uav, plan.uav_paths[index], no_power_w))
    return nodes


def _node(plan: Plan, name: str, keys: Uav, path: Array, power_w: Array) -> "FleetNode":
    motion = _motion(plan, keys)
    return FleetNode(plan, name, keys, motion, as_complex(path[:, :2]), path[:, 2], power_w)


def is_scored(plan: Plan) -> bool:
    """Whether the plan was given to us to be judged, and not solved under its scenario."""
    return plan.status in ("scored", "violating")


def _motion(plan: Plan, keys: Uav) -> Motion:
    """A scheme may hold a UAV to a path or a point. A scored plan is free, whatever its label."""
    if isinstance(keys, Jammer) and keys.carried:
        return Motion.CARRIED
    if keys.position is not None:
        return Motion.STATIONARY
    scheme = plan.baseline_scheme or ("proposed" if is_scored(plan) else plan.scheme)
    if scheme == ("fixed-j" if isinstance(keys, Jammer) else "fixed-s"):
        return Motion.FIXED_PATH
    if scheme == "hover-j" and isinstance(keys, Jammer):
        return Motion.HOVERING
    return Motion.FREE


def flight_checks(plan: Plan) -> Iterator[Check]:
    """Check every flight constraint. None applies to a jammer that is switched off."""
    nodes = [node for node in fleet(plan) if node.active]
    for node in nodes:
        yield from node.checks()
    uavs = [node for node in nodes if node.flies]
    minimum_m = plan.scenario.flight.min_separation_m
    if minimum_m and len(uavs) > 1:
        yield _separation(uavs, minimum_m)


def _separation(uavs: list["FleetNode"], minimum_m: float) -> Check:
    """Check the distance in three dimensions between every two UAVs, along every step."""
    pairs = list(combinations(uavs, 2))
    offset = np.column_stack([one.path - other.path for one, other in pairs])
    rise = np.column_stack([one.height_m - other.height_m for one, other in pairs])
    distance_m = closest_approach(offset[:-1], offset[1:], rise[:-1], rise[1:])

    def describe(n: int, pair: int) -> str:
        one, other = pairs[pair]
        return (
            f"on the way to slot {n + 2}, {one.name} and {other.name} are "
            f"{distance_m[n, pair]:.8g} m apart, under {minimum_m:g} m"
        )

    return check_each_slot("separation", minimum_m - distance_m, LENGTH_TOLERANCE_M, "m", describe)


def propulsion_power_w(speed_mps: Array) -> Array:
    """The power of a rotary-wing UAV in level flight (Zeng, Xu and Zhang, 2019).

    The induced power has the factor (√(1 + x²) − x)^½, with x = V²/(2·v0²). It is written as
    exp(−arsinh(x)/2), which has no cancellation.
    """
    blade_profile = 79.86 * (1 + 3 * speed_mps**2 / 120**2)
    induced = 88.63 * np.exp(-np.arcsinh(speed_mps**2 / (2 * 4.03**2)) / 2)
    parasite = 0.6 * 1.225 * 0.05 * 0.503 * speed_mps**3 / 2
    return np.asarray(blade_profile + induced + parasite)


@dataclass(frozen=True)
class FleetNode:
    """A node whose position the plan stores. Its arrays have shape (slots,)."""

    plan: Plan
    name: str
    keys: Uav  # its section of the scenario
    motion: Motion
    path: Array  # horizontal positions, x + iy
    height_m: Array
    power_w: Array

    @property
    def is_jammer(self) -> bool:
        return isinstance(self.keys, Jammer)

    @property
    def active(self) -> bool:
        """False for a jammer that the scenario switches off."""
        return not isinstance(self.keys, Jammer) or self.keys.power_w > 0

    @property
    def flies(self) -> bool:
        """Whether it is a UAV with a flight of its own."""
        return self.motion not in (Motion.STATIONARY, Motion.CARRIED)

    @property
    def airborne(self) -> bool:
        """Whether it flies, or is carried by a source that flies."""
        if self.motion is Motion.CARRIED:
            return self.plan.scenario.source.position is None
        return self.flies

    @property
    def subject(self) -> str:
        """Its name in a sentence, such as "the source" or "jammer 2"."""
        return self.name if self.name[-1].isdigit() else f"the {self.name}"

    @property
    def slot_s(self) -> float:
        return self.plan.scenario.flight.slot_s

    @property
    def speed_mps(self) -> Array:
        """The horizontal speed in each step, with shape (slots − 1,)."""
        return np.asarray(np.abs(np.diff(self.path)) / self.slot_s)

    @property
    def energy_j(self) -> float:
        """The propulsion energy: that of level flight, plus the weight times the height gained."""
        if not self.flies:
            return 0.0
        level_j = self.slot_s * propulsion_power_w(self.speed_mps).sum()
        rises_m = np.diff(self.height_m)
        return float(level_j + _WEIGHT_N * rises_m[rises_m > 0].sum())

    def checks(self) -> Iterator[Check]:
        """Check every constraint on this node's own motion."""
        if not self.flies:
            yield self._position()
            return
        if self.motion is Motion.HOVERING:
            yield self._hover_point()
        else:
            yield from self._ends()
        if self.motion is Motion.FIXED_PATH:
            yield self._fixed_path()
        yield self._speed()
        if self.keys.max_accel_mps2 is not None:
            yield self._acceleration(self.keys.max_accel_mps2)
        yield self._height()
        if self._height_varies:
            yield self._climb_rate()
        if self.plan.scenario.flight.no_fly_zones:
            yield self._no_fly_zones()
        if self.keys.max_energy_j is not None:
            yield check_at_most(f"{self.name} energy", self.energy_j, self.keys.max_energy_j, "J")

    @property
    def _height_varies(self) -> bool:
        return self.keys.altitude_range_m is not None and self.motion is not Motion.FIXED_PATH

    @property
    def _height_gain_m(self) -> Array:
        """The height above `altitude_m`. It is 0 at a fixed height, which `_height` checks."""
        if self._height_varies:
            return self.height_m - self.keys.altitude_m
        return np.zeros(len(self.path))

    def _no_deviation(self, constraint: str, deviation_m: Array, reference: str) -> Check:
        """Check that the node's distance from where it must be is 0 in every slot."""

        def describe(n: int) -> str:
            return f"{self.subject} is {deviation_m[n]:.6g} m {reference}"

        name = f"{self.name} {constraint}"
        return check_each_slot(name, deviation_m, LENGTH_TOLERANCE_M, "m", describe)

    def _distance_from(self, ground: Array, height_m: Array | float) -> Array:
        return np.asarray(np.hypot(np.abs(self.path - ground), self.height_m - height_m))

    def _position(self) -> Check:
        """Check a node that does not fly by itself."""
        if self.motion is Motion.STATIONARY:
            distance_m = self._distance_from(as_complex(self.keys.position), self.keys.altitude_m)
            return self._no_deviation("stays", distance_m, "from its position")
        source = as_complex(self.plan.source_path), self.plan.source_altitude_m
        reference = "from the source, which carries it"
        return self._no_deviation("carried", self._distance_from(*source), reference)

    def _hover_point(self) -> Check:
        """The hover point is the median position, so that only the slots that leave it fail."""
        point = np.median(self.path.real) + 1j * np.median(self.path.imag)
        rise_m = self._height_gain_m - np.median(self._height_gain_m)
        deviation_m = np.hypot(np.abs(self.path - point), rise_m)
        return self._no_deviation("hovers", deviation_m, "from its hover point")

    def _ends(self) -> Iterator[Check]:
        """Check the first and the last position (Lei et al., eqs. 20d and 20e)."""
        path, rise_m = self.path, self._height_gain_m
        ends = "given" if self.motion is Motion.FIXED_PATH else self.keys.ends
        deviation_m = np.zeros(len(path))
        if ends == "loop":
            deviation_m[-1] = np.hypot(abs(path[-1] - path[0]), rise_m[-1] - rise_m[0])
            yield self._no_deviation("loop", deviation_m, "from where it began")
        elif ends != "free":
            deviation_m[0] = np.hypot(abs(path[0] - complex(*self.keys.start)), rise_m[0])
            if ends == "given":
                deviation_m[-1] = np.hypot(abs(path[-1] - complex(*self.keys.end)), rise_m[-1])
            yield self._no_deviation("endpoints", deviation_m, "from its endpoint")

    def _fixed_path(self) -> Check:
        corners = as_complex([self.keys.start, *self.keys.waypoints, self.keys.end])
        distance_m = np.append(0, np.abs(np.diff(corners)).cumsum())
        route = np.interp(np.linspace(0, distance_m[-1], len(self.path)), distance_m, corners)
        return self._no_deviation("fixed path", np.abs(self.path - route), "off its fixed path")

    def _speed(self) -> Check:
        """Check the horizontal speed (Lei et al., eqs. 20f and 20g)."""
        speed, limit = self.speed_mps, self.keys.max_speed_mps

        def describe(n: int) -> str:
            return (
                f"{self.subject} flies from slot {n + 1} to slot {n + 2} at {speed[n]:.8g} m/s, "
                f"over its {limit:g} m/s"
            )

        name, tolerance = f"{self.name} speed", LENGTH_TOLERANCE_M / self.slot_s
        return check_each_slot(name, speed - limit, tolerance, "m/s", describe, first_slot=2)

    def _acceleration(self, limit: float) -> Check:
        """Check ‖q(n + 1) − 2·q(n) + q(n − 1)‖ / δ², horizontally."""
        squared_s = self.slot_s**2
        acceleration = np.abs(np.diff(self.path, 2)) / squared_s
        rounding_m = 16 * np.spacing(np.abs(self.path).max())
        tolerance = min(_ACCELERATION_TOLERANCE_MPS2, LENGTH_TOLERANCE_M / squared_s)
        tolerance += rounding_m / squared_s

        def describe(n: int) -> str:
            return (
                f"{self.subject} accelerates at {acceleration[n]:.8g} m/s², over its {limit:g} m/s²"
            )

        name, excess = f"{self.name} acceleration", acceleration - limit
        return check_each_slot(name, excess, tolerance, "m/s²", describe, first_slot=2)

    def _height(self) -> Check:
        low = high = self.keys.altitude_m
        allowed = f"not {low:g} m"
        if self._height_varies and self.keys.altitude_range_m:
            low, high = self.keys.altitude_range_m
            allowed = f"outside {low:g} to {high:g} m"

        def describe(n: int) -> str:
            return f"{self.subject} is {self.height_m[n]:.10g} m high, {allowed}"

        excess = np.maximum(low - self.height_m, self.height_m - high)
        return check_each_slot(f"{self.name} height", excess, LENGTH_TOLERANCE_M, "m", describe)

    def _climb_rate(self) -> Check:
        climb, limit = np.diff(self.height_m) / self.slot_s, self.keys.max_climb_mps

        def describe(n: int) -> str:
            verb = "climbs" if climb[n] > 0 else "descends"
            return (
                f"{self.subject} {verb} from slot {n + 1} to slot {n + 2} at "
                f"{abs(climb[n]):.8g} m/s, over its {limit:g} m/s"
            )

        name, excess = f"{self.name} climb rate", np.abs(climb) - limit
        tolerance = LENGTH_TOLERANCE_M / self.slot_s
        return check_each_slot(name, excess, tolerance, "m/s", describe, first_slot=2)

    def _no_fly_zones(self) -> Check:
        """Check the whole of each step, and not only its ends."""
        zones = self.plan.scenario.flight.no_fly_zones
        offset = self.path[:, None] - as_complex([zone.center for zone in zones])
        radius_m = np.array([zone.radius_m for zone in zones])
        depth_m = radius_m - closest_approach(offset[:-1], offset[1:])

        def describe(n: int, zone: int) -> str:
            return (
                f"on the way to slot {n + 2}, {self.subject} is {depth_m[n, zone]:.6g} m inside "
                f"zone {zone + 1}"
            )

        name = f"{self.name} no-fly zones"
        return check_each_slot(name, depth_m, LENGTH_TOLERANCE_M, "m", describe)
