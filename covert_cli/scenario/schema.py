"""The scenario: the one definition of every key, default, limit and description.

The defaults are Table I of the paper, scenario 1. The template, the JSON Schema and the manual's
key table are all made from these classes.
"""

import math
from collections.abc import Generator
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from covert_cli.scenario import values
from covert_cli.scenario.sections.clashes import first_clash
from covert_cli.scenario.sections.clock import MAX_SLOTS as MAX_SLOTS
from covert_cli.scenario.sections.clock import check_slots
from covert_cli.scenario.sections.fields import (
    Acceleration,
    Altitude,
    Decibels,
    Distance,
    Heights,
    Joules,
    Point,
    RuleError,
    Seconds,
    Speed,
    Switch,
    Watts,
    choice,
    items,
    number,
    whole,
)
from covert_cli.scenario.sections.fields import Section as Section
from covert_cli.scenario.sections.layout import draw

MAX_USERS = 1_000
MAX_WARDENS = 200
MAX_ZONES = 100
MAX_WAYPOINTS = 1_000
MAX_SIZE = 500_000  # slots × (users + wardens + zones)
MAX_SDP_SIZE = 50_000  # the same product, in the paper's form


Access = Literal["broadcast", "tdma"]
Bound = Literal["auto", "exact", "pinsker"]
WorstCase = Literal["separate", "joint"]
Ends = Literal["given", "free-end", "free", "loop"]
Environment = Literal["free-space", "suburban", "urban", "dense-urban", "high-rise"]
Detector = Literal["energy", "noise-uncertainty", "random-jamming"]
Horizon = Literal["slot", "flight"]
Receiver = Literal["aligned", "array", "pooled"]
Formulation = Literal["socp", "sdp"]
Backend = Literal["clarabel", "scs"]

Waypoints = Annotated[tuple[Point, ...], items(0, MAX_WAYPOINTS, "[[x, y], [x, y]]")]


class Zone(Section):
    """A disc that neither UAV may enter, at any height."""

    center: Point = Field(description="centre of the disc")
    radius_m: Distance = Field(description="radius of the disc")


class Warden(Section):
    """A listener on the ground, known only to lie in a disc."""

    position: Point = Field(description="estimated position")
    radius_m: Distance = Field(description="how far off the estimate may be")


class Flight(Section):
    """The clock, and the rules that both UAVs share."""

    duration_s: Seconds = Field(default=100.0, description="flight period")
    slot_s: Seconds = Field(default=2.0, description="slot length; it must divide the duration")
    no_fly_zones: Annotated[
        tuple[Zone, ...], items(0, MAX_ZONES, "[{center: [x, y], radius_m: 50}]")
    ] = Field(default=(), description="discs to keep out of, each {center: [x, y], radius_m: r}")
    min_separation_m: Distance = Field(
        default=0.0, description="least distance between the UAVs, in 3-D"
    )

    @property
    def slots(self) -> int:
        """N, the number of positions of each UAV."""
        return round(self.duration_s / self.slot_s)

    @model_validator(mode="after")
    def _whole_slots(self) -> Self:
        check_slots(self.duration_s, self.slot_s)
        return self


Height = Annotated[Altitude, Field(description="height; with a range, the first and the last")]
TopSpeed = Annotated[Speed, Field(description="top speed")]


class Uav(Section):
    """What the source and the jammer have in common: a flight."""

    start: Point
    end: Point
    altitude_m: Height
    max_speed_mps: TopSpeed
    waypoints: Waypoints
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

    def __iter__(self) -> Generator[tuple[str, Any]]:
        """Its own keys, then the shared ones: a run's folder is named by a hash of that text."""
        yield from (dict.fromkeys(type(self).__annotations__) | vars(self)).items()

    @model_validator(mode="after")
    def _inside_its_range(self) -> Self:
        low, high = self.altitude_range_m or (0, math.inf)
        if not low <= self.altitude_m <= high:
            raise RuleError(
                ("altitude_m",),
                f"{self.altitude_m:g} m is outside altitude_range_m, [{low:g}, {high:g}]; widen "
                f"the range, or write altitude_m: {min(max(self.altitude_m, low), high):g}",
            )
        return self


class Source(Uav):
    """S, the UAV base station."""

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


class Jammer(Uav):
    """J, the UAV that jams the wardens."""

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


class Channel(Section):
    """The radio channel, and what the users make of it."""

    reference_gain_db: Annotated[float, number(-300, 300, "dB")] = Field(
        default=-30.0, description="power gain at 1 m"
    )
    noise_dbm: Annotated[float, number(-300, 300, "dBm")] = Field(
        default=-120.0, description="noise power at every receiver"
    )
    access: Annotated[Access, choice(Access)] = Field(
        default="broadcast", description="broadcast, or tdma: users share each slot"
    )
    path_loss_exponent: Annotated[float, number(1, 10)] = Field(
        default=2.0, description="the gain falls with this power of the distance"
    )
    environment: Annotated[Environment, choice(Environment)] = Field(
        default="free-space", description="free-space, suburban, urban, dense-urban or high-rise"
    )
    jamming_cancellation_db: Decibels | None = Field(
        default=None, description="jamming that users remove; null is all, 0 is none"
    )
    decoding_error: Annotated[float, number(1e-100, 0.5)] | None = Field(
        default=None, description="of short blocks, such as 1e-5; null is Shannon's rate"
    )


class Covertness(Section):
    """What the wardens can do, and how little they may learn."""

    epsilon: Annotated[
        float,
        BeforeValidator(values.probability),
        WithJsonSchema({"type": "number", "exclusiveMinimum": 0, "exclusiveMaximum": 1}),
    ] = Field(default=0.05, description="false alarm plus miss stays at or above 1 - epsilon")
    observations: Annotated[int, whole(10**9)] = Field(
        default=30, description="samples that a warden takes in a slot"
    )
    antennas: Annotated[int, whole(1024)] = Field(default=1, description="antennas of each warden")
    bound: Annotated[Bound, choice(Bound)] = Field(
        default="auto", description="exact, pinsker, or auto: exact for one antenna only"
    )
    worst_case: Annotated[WorstCase, choice(WorstCase)] = Field(
        default="separate", description="separate, or joint: a warden stands in one place"
    )
    detector: Annotated[Detector, choice(Detector)] = Field(
        default="energy", description="energy, noise-uncertainty or random-jamming"
    )
    noise_uncertainty_db: Annotated[float, number(1e-6, 100, "dB")] = Field(
        default=3.0, description="how far off, each way, that detector's noise may be"
    )
    between_slots: Switch = Field(
        default=False, description="true: covert at every instant, not only at the slots"
    )
    horizon: Annotated[Horizon, choice(Horizon)] = Field(
        default="slot", description="slot, or flight: a warden keeps all its samples"
    )
    receiver: Annotated[Receiver, choice(Receiver)] = Field(
        default="aligned", description="aligned; array or pooled steer a null at the jammer"
    )
    null_depth_db: Decibels | None = Field(
        default=None, description="depth of that null; null is unlimited"
    )


class Layout(Section):
    """Random users and wardens, drawn evenly over a rectangle."""

    users: Annotated[int, whole(MAX_USERS)] | None = Field(
        default=None, description="how many users to draw, in place of the list"
    )
    wardens: Annotated[int, whole(MAX_WARDENS, 0)] | None = Field(
        default=None, description="how many wardens to draw, in place of the list"
    )
    radius_m: Distance = Field(default=15.0, description="radius of each drawn warden")
    area: Annotated[tuple[Point, Point], BeforeValidator(values.corners)] = Field(
        default=((0.0, 0.0), (600.0, 300.0)),
        description="two opposite corners of where they are drawn",
    )
    seed: Annotated[int, whole(2**53, 0)] = Field(
        default=1, description="the same seed always draws the same positions"
    )


class Solver(Section):
    """How the plan is searched for."""

    formulation: Annotated[Formulation, choice(Formulation)] = Field(
        default="socp", description="socp, or sdp: the paper's own form, slower"
    )
    backend: Annotated[Backend, choice(Backend)] = Field(
        default="clarabel", description="clarabel or scs"
    )
    tolerance: Annotated[float, number(1e-12, 1e3)] = Field(
        default=0.001, description="stop below this gain in bit/s/Hz; relative at rates below 1"
    )
    max_iterations: Annotated[int, whole(10**6)] = Field(
        default=100, description="most iterations from one start"
    )
    starts: Annotated[int, whole(100)] = Field(
        default=4, description="deterministic starts; the first is the straight line"
    )


class Scenario(Section):
    """One covert communication problem. Make one with `load_scenario`."""

    name: Annotated[str, BeforeValidator(values.name)] = Field(
        default="scenario1", description="names the results; by default the file's stem"
    )
    flight: Flight = Flight()
    source: Source = Source()
    jammer: Jammer = Jammer()
    users: Annotated[tuple[Point, ...], items(1, MAX_USERS, "[[x, y], [x, y]]")] = Field(
        default=((100.0, 200.0), (300.0, 300.0), (500.0, 200.0)),
        description="ground users, each [x, y]",
    )
    wardens: Annotated[
        tuple[Warden, ...], items(0, MAX_WARDENS, "[{position: [x, y], radius_m: 15}]")
    ] = Field(
        default=(
            Warden(position=(100, 0), radius_m=15),
            Warden(position=(300, 100), radius_m=30),
            Warden(position=(500, 0), radius_m=15),
        ),
        description="each {position: [x, y], radius_m: r}, somewhere in that disc",
    )
    layout: Layout = Layout()
    channel: Channel = Channel()
    covertness: Covertness = Covertness()
    solver: Solver = Solver()

    @property
    def has_jammer(self) -> bool:
        """Whether J flies at all. With no power it is absent, and no rule applies to it."""
        return self.jammer.power_w > 0

    @model_validator(mode="after")
    def _drawn(self) -> Self:
        layout, lists = self.layout, vars(self)  # frozen to everyone else
        if layout.users is not None:
            lists["users"] = draw("user", layout.users, layout.area, layout.seed)
        if layout.wardens is not None:
            places = draw("warden", layout.wardens, layout.area, layout.seed)
            lists["wardens"] = tuple(Warden(position=p, radius_m=layout.radius_m) for p in places)
        return self

    @model_validator(mode="after")
    def _fits_the_solver(self) -> Self:
        if clash := first_clash(self):
            raise clash
        sdp = self.solver.formulation == "sdp"
        things = len(self.users) + len(self.wardens) + len(self.flight.no_fly_zones)
        size, limit = self.flight.slots * things, MAX_SDP_SIZE if sdp else MAX_SIZE
        if size > limit:
            raise RuleError(
                ("flight", "slot_s"),
                f"{self.flight.slots:,} slots × {things:,} users, wardens and zones is {size:,} "
                f"and the limit is {limit:,}; use longer slots" + (", or socp" if sdp else ""),
            )
        return self
