"""The rules of flight: ends, speed, acceleration, height, zones, separation and energy."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from covert_cli.audit.checks import LENGTH_M, Check, at_most, each
from covert_cli.audit.detection import Array
from covert_cli.audit.geometry import as_complex, passing_distance
from covert_cli.plan import Plan
from covert_cli.scenario.schema import Jammer, Source

_WEIGHT_N = 20.0
_ACCEL_MPS2 = 1e-6  # the tolerance where slots are so short that a micrometre would hide a turn
_HELD = {
    (Source, "fixed-s"): "fixed",
    (Jammer, "fixed-j"): "fixed",
    (Jammer, "hover-j"): "hovering",
}


def fleet(plan: Plan) -> list["Flown"]:
    """The source, then each jammer. What each sends is held through the slot."""
    scenario = plan.scenario
    paths = [
        (plan.source_path, plan.source_altitude_m),
        (plan.jammer_path, plan.jammer_altitude_m),
        *((path[:, :2], path[:, 2]) for path in plan.jammer_paths[1:]),
    ]
    names = ["source", "jammer", *(f"jammer {n}" for n in range(2, len(paths)))]
    uavs: list[Source | Jammer] = [scenario.source, *scenario.jammers]
    powers = plan.power_w, *plan.jammer_power_w.T
    return [
        Flown(plan, name, uav, _motion(plan, uav), as_complex(path), height_m, power_w)
        for name, uav, (path, height_m), power_w in zip(names, uavs, paths, powers, strict=True)
    ]


def _motion(plan: Plan, uav: Source | Jammer) -> str:
    if isinstance(uav, Jammer) and uav.carried:
        return "carried"
    if uav.position is not None:
        return "staying"
    return "free" if plan.status == "scored" else _HELD.get((type(uav), plan.scheme), "free")


def flight_rules(plan: Plan) -> Iterator[Check]:
    """No rule applies to a jammer that is off."""
    uavs = [uav for uav in fleet(plan) if uav.present]
    for uav in uavs:
        yield from uav.rules()
    pairs = list(combinations((uav for uav in uavs if uav.flies), 2))
    if pairs and (least := plan.scenario.flight.min_separation_m):
        ground = np.column_stack([one.path - other.path for one, other in pairs])
        up = np.column_stack([one.height_m - other.height_m for one, other in pairs])
        apart = passing_distance(ground[:-1], ground[1:], up[:-1], up[1:])
        yield each(
            "separation",
            least - apart,
            LENGTH_M,
            "m",
            lambda n, pair: (
                f"on to slot {n + 2}, {' and '.join(uav.name for uav in pairs[pair])} are "
                f"{apart[n, pair]:.8g} m apart, under {least:g} m"
            ),
        )


@dataclass(frozen=True)
class Flown:
    """The source or a jammer. `motion` is "free", "fixed", "hovering", "staying" or "carried"."""

    plan: Plan
    name: str
    uav: Source | Jammer
    motion: str
    path: Array
    height_m: Array
    power_w: Array

    @property
    def present(self) -> bool:
        return isinstance(self.uav, Source) or self.uav.power_w > 0

    @property
    def flies(self) -> bool:
        """Whether it has a flight of its own."""
        return self.motion not in ("staying", "carried")

    @property
    def aloft(self) -> bool:
        return self.flies or (
            self.motion == "carried" and self.plan.scenario.source.position is None
        )

    @property
    def called(self) -> str:
        return self.name if self.name[-1].isdigit() else f"the {self.name}"

    @property
    def slot_s(self) -> float:
        return self.plan.scenario.flight.slot_s

    @property
    def speed_mps(self) -> Array:
        return np.asarray(np.abs(np.diff(self.path)) / self.slot_s)

    @property
    def energy_j(self) -> float:
        if not self.flies:
            return 0.0
        speed = self.speed_mps
        ratio = speed**2 / (2 * 4.03**2)
        watts = 79.86 * (1 + 3 * speed**2 / 120**2) + 88.63 * np.exp(-np.arcsinh(ratio) / 2)
        level = self.slot_s * (watts + 0.6 * 1.225 * 0.05 * 0.503 * speed**3 / 2).sum()
        rises = np.diff(self.height_m)
        return float(level + _WEIGHT_N * rises[rises > 0].sum())

    def rules(self) -> Iterator[Check]:
        if not self.flies:
            yield self._held()
            return
        yield from self._route()
        yield self._speed()
        yield from self._acceleration()
        yield from self._height()
        yield from self._zones()
        if self.uav.max_energy_j is not None:
            yield at_most(f"{self.name} energy", self.energy_j, self.uav.max_energy_j, "J")

    def _keeps_to(self, rule: str, off: Array, what: str) -> Check:
        name, called = f"{self.name} {rule}", self.called
        return each(name, off, LENGTH_M, "m", lambda n: f"{called} is {off[n]:.6g} m {what}")

    def _held(self) -> Check:
        if self.motion == "staying":
            ground, up = as_complex(self.uav.position), np.array(self.uav.altitude_m)
            words = "stays", "from its position"
        else:
            ground, up = as_complex(self.plan.source_path), self.plan.source_altitude_m
            words = "carried", "from the source, which carries it"
        off = np.hypot(np.abs(self.path - ground), self.height_m - up)
        return self._keeps_to(words[0], off, words[1])

    def _route(self) -> Iterator[Check]:
        uav, path = self.uav, self.path
        varies = uav.altitude_range_m is not None and self.motion != "fixed"
        up = self.height_m - uav.altitude_m if varies else np.zeros(len(path))  # else see _height
        if self.motion == "hovering":
            point = np.median(path.real) + 1j * np.median(path.imag)
            off = np.hypot(np.abs(path - point), up - np.median(up))
            yield self._keeps_to("hovers", off, "from its hover point")
            return
        ends, off = "given" if self.motion == "fixed" else uav.ends, np.zeros(len(path))
        if ends in ("given", "free-end"):
            off[0] = np.hypot(abs(path[0] - complex(*uav.start)), up[0])
        if ends == "given":
            off[-1] = np.hypot(abs(path[-1] - complex(*uav.end)), up[-1])
        if ends == "loop":
            off[-1] = np.hypot(abs(path[-1] - path[0]), up[-1] - up[0])
            yield self._keeps_to("loop", off, "from where it began")
        elif ends != "free":
            yield self._keeps_to("endpoints", off, "from its endpoint")
        if self.motion == "fixed":
            corners = as_complex([uav.start, *uav.waypoints, uav.end])
            flown = np.append(0, np.abs(np.diff(corners)).cumsum())
            route = np.interp(np.linspace(0, flown[-1], len(path)), flown, corners)
            yield self._keeps_to("fixed path", np.abs(path - route), "off its fixed path")

    def _speed(self) -> Check:
        speed, most = self.speed_mps, self.uav.max_speed_mps
        return each(
            f"{self.name} speed",
            speed - most,
            LENGTH_M / self.slot_s,
            "m/s",
            lambda n: (
                f"{self.called} flies from slot {n + 1} to slot {n + 2} at {speed[n]:.8g} m/s, "
                f"over its {most:g} m/s"
            ),
            first_slot=2,
        )

    def _acceleration(self) -> Iterator[Check]:
        if (most := self.uav.max_accel_mps2) is not None:
            squared = self.slot_s**2
            accel = np.abs(np.diff(self.path, 2)) / squared
            rounding_m = 16 * np.spacing(np.abs(self.path).max())
            yield each(
                f"{self.name} acceleration",
                accel - most,
                min(_ACCEL_MPS2, LENGTH_M / squared) + rounding_m / squared,
                "m/s²",
                lambda n: (
                    f"{self.called} accelerates at {accel[n]:.8g} m/s², over its {most:g} m/s²"
                ),
                first_slot=2,
            )

    def _height(self) -> Iterator[Check]:
        uav, height = self.uav, self.height_m
        allowed = None if self.motion == "fixed" else uav.altitude_range_m
        low, high = allowed or (uav.altitude_m, uav.altitude_m)
        wanted = f"outside {low:g} to {high:g} m" if allowed else f"not {low:g} m"
        yield each(
            f"{self.name} height",
            np.maximum(low - height, height - high),
            LENGTH_M,
            "m",
            lambda n: f"{self.called} is {height[n]:.10g} m high, {wanted}",
        )
        if allowed:
            climb = np.diff(height) / self.slot_s
            yield each(
                f"{self.name} climb rate",
                np.abs(climb) - uav.max_climb_mps,
                LENGTH_M / self.slot_s,
                "m/s",
                lambda n: (
                    f"{self.called} {'climbs' if climb[n] > 0 else 'sinks'} from slot {n + 1} to "
                    f"slot {n + 2} at {abs(climb[n]):.8g} m/s, over its {uav.max_climb_mps:g} m/s"
                ),
                first_slot=2,
            )

    def _zones(self) -> Iterator[Check]:
        if zones := self.plan.scenario.flight.no_fly_zones:
            offset = self.path[:, None] - as_complex([zone.center for zone in zones])
            depth = np.array([z.radius_m for z in zones]) - passing_distance(
                offset[:-1], offset[1:]
            )
            yield each(
                f"{self.name} no-fly zones",
                depth,
                LENGTH_M,
                "m",
                lambda n, z: (
                    f"on to slot {n + 2}, {self.called} is {depth[n, z]:.6g} m inside zone {z + 1}"
                ),
            )
