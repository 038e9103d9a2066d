"""The clock, the source and the jammers."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from covert_cli.scenario.sections.clock import check_slots
from covert_cli.scenario.sections.fields import (
    LOWEST_FLIGHT_M,
    Acceleration,
    Distance,
    Heights,
    Joules,
    Point,
    RuleError,
    Seconds,
    Section,
    Speed,
    Switch,
    Watts,
    choice,
    items,
    number,
)
from covert_cli.scenario.sections.placed import Placed, Position

MAX_ZONES = 100
MAX_WAYPOINTS = 1_000

Ends = Literal["given", "free-end", "free", "loop"]
Waypoints = Annotated[tuple[Point, ...], items(0, MAX_WAYPOINTS, "[[x, y], [x, y]]")]


class Zone(Section):
    """A disc that no UAV may enter, at any height."""

    center: Point = Field(description="centre of the disc")
    radius_m: Distance = Field(description="radius of the disc")


class Flight(Section):
    """The clock, and the rules that all UAVs share."""

    duration_s: Seconds = Field(default=100.0, description="flight period")
    slot_s: Seconds = Field(default=2.0, description="slot length; it must divide the duration")
    no_fly_zones: Annotated[
        tuple[Zone, ...], items(0, MAX_ZONES, "[{center: [x, y], radius_m: 50}]")
    ] = Field(default=(), description="discs to keep out of, each {center: [x, y], radius_m: r}")
    min_separation_m: Distance = Field(
        default=0.0, description="least distance between two UAVs that fly, in 3-D"
    )

    @property
    def slots(self) -> int:
        """N, the number of positions of each UAV."""
        return round(self.duration_s / self.slot_s)

    @model_validator(mode="after")
    def _whole_slots(self) -> Self:
        check_slots(self.duration_s, self.slot_s)
        return self


Height = Annotated[Distance, Field(description="height; with a range, the first and the last")]
TopSpeed = Annotated[Speed, Field(description="top speed")]


class Uav(Placed):
    """The keys of flight, with the source's defaults. Each entry of `uavs` is one of these."""

    start: Point = Field(default=(-100.0, 100.0), description="position in the first slot")
    end: Point = Field(default=(700.0, 100.0), description="position in the last slot")
    altitude_m: Height = 100.0
    max_speed_mps: TopSpeed = 20.0
    waypoints: Waypoints = Field(
        default=(), description="its path under fixed-s: start, these, end"
    )
    max_energy_j: Joules | None = Field(
        default=None, description="budget for the propulsion energy"
    )
    altitude_range_m: Heights | None = Field(
        default=None, description="[lowest, highest]: the height is optimised within it"
    )
    max_climb_mps: Speed = Field(default=5.0, description="top speed up or down, within that range")
    max_accel_mps2: Acceleration | None = Field(
        default=None, description="limit on the acceleration over the ground"
    )
    ends: Annotated[Ends, choice(Ends)] = Field(
        default="given", description="given, free-end, free, or loop: end where it began"
    )
    position: Position | None = Field(
        default=None, description="[x, y]: it stays there, at altitude_m, or 0 without that key"
    )

    @property
    def flies(self) -> bool:
        """Whether it has a flight of its own."""
        return self.position is None

    def _derive(self, changed: set[str]) -> None:
        if "altitude_m" not in self.model_fields_set:
            usual = type(self).model_fields["altitude_m"].default
            vars(self)["altitude_m"] = usual if self.position is None else 0.0

    @model_validator(mode="after")
    def _at_a_possible_height(self) -> Self:
        if self.position is None and self.altitude_m < LOWEST_FLIGHT_M:
            raise RuleError(
                ("altitude_m",),
                f"must be at least {LOWEST_FLIGHT_M:g} m in flight, not {self.altitude_m:g}; to "
                "stay on the ground, give position: [x, y]",
            )
        low, high = self.altitude_range_m or (0, math.inf)
        if self.flies and not low <= self.altitude_m <= high:
            raise RuleError(
                ("altitude_m",),
                f"{self.altitude_m:g} m is outside altitude_range_m, [{low:g}, {high:g}]; widen "
                f"the range, or write altitude_m: {min(max(self.altitude_m, low), high):g}",
            )
        return self


class Source(Uav):
    """S, the base station."""

    start: Point = Field(default=(-100.0, 100.0), description="position in the first slot")
    end: Point = Field(default=(700.0, 100.0), description="position in the last slot")
    altitude_m: Height = 100.0
    max_speed_mps: TopSpeed = 20.0
    max_power_w: Watts = Field(default=0.2, description="peak transmit power")
    waypoints: Waypoints = Field(
        default=(), description="its path under fixed-s: start, these, end"
    )
    mean_power_w: Watts | None = Field(
        default=None, description="budget for the mean transmit power"
    )
    constant_power: Switch = Field(
        default=False, description="true: one optimised power for the whole flight"
    )


class Jammer(Uav):
    """J, which jams the wardens and the eavesdroppers."""

    start: Point = Field(
        default=(0.0, 0.0), description="first position; our choice, the paper has none"
    )
    end: Point = Field(
        default=(600.0, 0.0), description="last position; our choice, the paper has none"
    )
    altitude_m: Height = 70.0
    max_speed_mps: TopSpeed = 10.0
    power_w: Annotated[float, number(0, 1e12, "W")] = Field(
        default=0.1, description="jamming power; 0 turns the jammer off"
    )
    waypoints: Waypoints = Field(
        default=(), description="its path under fixed-j: start, these, end"
    )
    carried: Switch = Field(default=False, description="true: the source carries it")
    power_control: Switch = Field(
        default=False, description="true: its power is planned, from 0 to power_w"
    )
    mean_power_w: Watts | None = Field(
        default=None, description="budget for its mean power, which is then planned"
    )

    @property
    def flies(self) -> bool:
        """Whether it has a flight of its own."""
        return self.position is None and not self.carried

    @property
    def plans_power(self) -> bool:
        """Whether its power is chosen in each slot."""
        return self.power_control or self.mean_power_w is not None

    @model_validator(mode="after")
    def _in_one_place(self) -> Self:
        if self.carried and self.position is not None:
            cause = "true puts it where the source is, so it cannot take a position; keep one"
            raise RuleError(("carried",), cause)
        return self
