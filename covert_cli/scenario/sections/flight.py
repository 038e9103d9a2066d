"""The sections `flight`, `source`, `jammer` and `uavs`."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from covert_cli.scenario.sections.fields import (
    LOWEST_FLIGHT_M,
    Acceleration,
    AltitudeRange,
    Distance,
    InconsistentKeysError,
    Joules,
    Point,
    Seconds,
    Section,
    Speed,
    Switch,
    Watts,
    choice,
    items,
    number,
)
from covert_cli.scenario.sections.positions import Node, Position
from covert_cli.scenario.sections.slots import check_slots

MAX_ZONES = 100
MAX_WAYPOINTS = 1_000

EndsName = Literal["given", "free-end", "free", "loop"]
Waypoints = Annotated[tuple[Point, ...], items(0, MAX_WAYPOINTS, "[[x, y], [x, y]]")]
Start = Annotated[Point, Field(description="position in the first slot")]
End = Annotated[Point, Field(description="position in the last slot")]
Altitude = Annotated[
    Distance, Field(description="altitude; with a range, that of the first and the last slot")
]
MaxSpeed = Annotated[Speed, Field(description="maximum horizontal speed")]
SourceWaypoints = Annotated[
    Waypoints, Field(description="under fixed-s, the points that it passes from start to end")
]


class Zone(Section):
    """A no-fly zone: a disc that no UAV may enter, at any altitude."""

    center: Point = Field(description="centre of the disc")
    radius_m: Distance = Field(description="radius of the disc")


class Flight(Section):
    """The time slots, and the constraints that all UAVs share."""

    duration_s: Seconds = Field(default=100.0, description="flight period")
    slot_s: Seconds = Field(default=2.0, description="slot length; it must divide the period")
    no_fly_zones: Annotated[
        tuple[Zone, ...], items(0, MAX_ZONES, "[{center: [x, y], radius_m: 50}]")
    ] = Field(default=(), description="discs to keep out of, each {center: [x, y], radius_m: r}")
    min_separation_m: Distance = Field(
        default=0.0, description="minimum 3-D distance between any two flying UAVs"
    )

    @property
    def slots(self) -> int:
        """N, the number of slots. Each UAV has one position in each."""
        return round(self.duration_s / self.slot_s)

    @model_validator(mode="after")
    def _check_slots(self) -> Self:
        check_slots(self.duration_s, self.slot_s)
        return self


class Uav(Node):
    """The keys of flight, with the source's defaults. Each entry of `uavs` is one of these."""

    start: Start = (-100.0, 100.0)
    end: End = (700.0, 100.0)
    altitude_m: Altitude = 100.0
    max_speed_mps: MaxSpeed = 20.0
    waypoints: SourceWaypoints = ()
    max_energy_j: Joules | None = Field(default=None, description="propulsion energy budget")
    altitude_range_m: AltitudeRange | None = Field(
        default=None, description="[lowest, highest]: the altitude is optimised within it"
    )
    max_climb_mps: Speed = Field(
        default=5.0, description="maximum vertical speed, up or down, within that range"
    )
    max_accel_mps2: Acceleration | None = Field(
        default=None, description="maximum horizontal acceleration"
    )
    ends: Annotated[EndsName, choice(EndsName)] = Field(
        default="given", description="given, free-end, free, or loop: it ends where it began"
    )
    position: Position | None = Field(
        default=None, description="[x, y]: it stays there, at altitude_m if given, or else at 0"
    )

    @property
    def flies(self) -> bool:
        """Whether it has a trajectory of its own."""
        return self.position is None

    def _update_derived(self, changed: set[str]) -> None:
        """Put a node that has a position but no altitude on the ground."""
        if "altitude_m" not in self.model_fields_set:
            default_m = type(self).model_fields["altitude_m"].default
            vars(self)["altitude_m"] = default_m if self.position is None else 0.0

    @model_validator(mode="after")
    def _check_altitude(self) -> Self:
        if self.position is None and self.altitude_m < LOWEST_FLIGHT_M:
            raise InconsistentKeysError(
                ("altitude_m",),
                f"must be at least {LOWEST_FLIGHT_M:g} m in flight, not {self.altitude_m:g}; to "
                "stay on the ground, give position: [x, y]",
            )
        low, high = self.altitude_range_m or (0, math.inf)
        if self.flies and not low <= self.altitude_m <= high:
            raise InconsistentKeysError(
                ("altitude_m",),
                f"{self.altitude_m:g} m is outside altitude_range_m, [{low:g}, {high:g}]; widen "
                f"the range, or write altitude_m: {min(max(self.altitude_m, low), high):g}",
            )
        return self


class Source(Uav):
    """S in the paper: the UAV base station that serves the users."""

    # The inherited keys are repeated because this order is that of stored files and their hashes.
    start: Start = (-100.0, 100.0)
    end: End = (700.0, 100.0)
    altitude_m: Altitude = 100.0
    max_speed_mps: MaxSpeed = 20.0
    max_power_w: Watts = Field(default=0.2, description="peak transmit power")
    waypoints: SourceWaypoints = ()
    mean_power_w: Watts | None = Field(default=None, description="average transmit power budget")
    constant_power: Switch = Field(
        default=False, description="true: each transmitter keeps one optimised power in all slots"
    )


class Jammer(Uav):
    """J in the paper: the friendly UAV that jams the wardens and the eavesdroppers."""

    start: Point = Field(
        default=(0.0, 0.0), description="position in the first slot; the paper gives none"
    )
    end: Point = Field(
        default=(600.0, 0.0), description="position in the last slot; the paper gives none"
    )
    altitude_m: Altitude = 70.0
    max_speed_mps: MaxSpeed = 10.0
    power_w: Annotated[float, number(0, 1e12, "W")] = Field(
        default=0.1, description="jamming power; 0 turns the jammer off"
    )
    waypoints: Waypoints = Field(
        default=(), description="under fixed-j, the points that it passes from start to end"
    )
    carried: Switch = Field(default=False, description="true: the source carries it")
    power_control: Switch = Field(
        default=False, description="true: its power is optimised in each slot, from 0 to power_w"
    )
    mean_power_w: Watts | None = Field(
        default=None, description="average jamming power budget; it turns power control on"
    )

    @property
    def flies(self) -> bool:
        """Whether it has a trajectory of its own."""
        return self.position is None and not self.carried

    @property
    def plans_power(self) -> bool:
        """Whether its power is optimised in each slot."""
        return self.power_control or self.mean_power_w is not None

    @model_validator(mode="after")
    def _check_carried_or_position(self) -> Self:
        if self.carried and self.position is not None:
            cause = "true puts it where the source is, so it cannot take a position; keep one"
            raise InconsistentKeysError(("carried",), cause)
        return self
