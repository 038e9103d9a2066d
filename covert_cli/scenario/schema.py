"""The scenario: the one definition of every key, default, limit and description.

The defaults are Table I of the paper, scenario 1. The template, the JSON Schema and the manual's
key table are all made from these classes.
"""

import math
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema, model_validator

from covert_cli.scenario import values

MAX_SLOTS = 20_000
MAX_USERS = 1_000
MAX_WARDENS = 200
MAX_ZONES = 100
MAX_WAYPOINTS = 1_000
MAX_SIZE = 500_000  # slots × (users + wardens + zones)
MAX_SDP_SIZE = 50_000  # the same product, in the paper's form
MAX_COORDINATE_M = 1e8  # beyond it a float no longer resolves a micrometre with room to spare


class RuleError(ValueError):
    """Keys that are each valid but do not fit together. `key` is the one to change."""

    def __init__(self, key: tuple[str, ...], cause: str) -> None:
        super().__init__(cause)
        self.key = key


def _number(low: float, high: float, unit: str = "") -> Any:
    schema = {"type": "number", "minimum": low, "maximum": high}
    return BeforeValidator(
        values.number(low, high, unit),
        json_schema_input_type=Annotated[float, WithJsonSchema(schema)],
    )


def _whole(high: int) -> Any:
    return BeforeValidator(
        values.whole(high), json_schema_input_type=Annotated[int, Field(ge=1, le=high)]
    )


def _choice(options: Any) -> Any:
    return BeforeValidator(values.choice(get_args(options)))


def _items(least: int, most: int, example: str) -> Any:
    return BeforeValidator(values.items(least, most, example))


Access = Literal["broadcast", "tdma"]
Bound = Literal["auto", "exact", "pinsker"]
WorstCase = Literal["separate", "joint"]
Formulation = Literal["socp", "sdp"]
Backend = Literal["clarabel", "scs"]

Point = Annotated[tuple[float, float], BeforeValidator(values.point(MAX_COORDINATE_M))]
Waypoints = Annotated[tuple[Point, ...], _items(0, MAX_WAYPOINTS, "[[x, y], [x, y]]")]
Distance = Annotated[float, _number(0, 1e6, "m")]
Altitude = Annotated[float, _number(0.1, 1e6, "m")]
Seconds = Annotated[float, _number(1e-6, 1e7, "s")]
Speed = Annotated[float, _number(0, 1e5, "m/s")]
Watts = Annotated[float, _number(1e-30, 1e12, "W")]
Joules = Annotated[float, _number(0, 1e15, "J")]


class Section(BaseModel):
    """A frozen set of keys that refuses any other."""

    model_config = ConfigDict(frozen=True, extra="forbid")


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
        tuple[Zone, ...], _items(0, MAX_ZONES, "[{center: [x, y], radius_m: 50}]")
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
        duration, slot = self.duration_s, self.slot_s
        count = duration / slot
        if self.slots > MAX_SLOTS:
            cause = (
                f"{duration:g} s in {slot:g} s slots makes {count:,.0f} slots and the limit is "
                f"{MAX_SLOTS:,}; write slot_s: {duration / MAX_SLOTS:.12g} or more"
            )
        elif count < 2 - 1e-9:
            cause = (
                f"a flight needs two slots, its start and its end; write slot_s: "
                f"{duration / 2:.12g} or less, or duration_s: {2 * slot:.12g} or more"
            )
        elif not math.isclose(count, self.slots, rel_tol=1e-10):
            near = (math.floor(count), math.ceil(count))
            durations = " or ".join(f"{slots * slot:.12g}" for slots in near)
            cause = (
                f"{duration:.12g} s is not a whole number of {slot:.12g} s slots; write "
                f"duration_s: {durations}, or slot_s: {_tidy_slots(duration, count)}"
            )
        else:
            return self
        raise RuleError(("slot_s",), cause)


def _tidy_slots(duration: float, count: float) -> str:
    """The slot lengths on either side of `duration / count` that divide it in few digits."""
    found = []
    for counts in (range(math.ceil(count), MAX_SLOTS + 1), range(math.floor(count), 1, -1)):
        lengths = (duration / slots for slots in counts)
        found += [next((f"{s:g}" for s in lengths if math.isclose(s, float(f"{s:.3g}"))), "")]
    return " or ".join(filter(None, found)) or f"{duration / round(count):.12g}"


class Source(Section):
    """S, the UAV base station."""

    start: Point = Field(default=(-100.0, 100.0), description="position in the first slot")
    end: Point = Field(default=(700.0, 100.0), description="position in the last slot")
    altitude_m: Altitude = Field(default=100.0, description="fixed height")
    max_speed_mps: Speed = Field(default=20.0, description="top speed")
    max_power_w: Watts = Field(default=0.2, description="peak transmit power")
    waypoints: Waypoints = Field(
        default=(), description="its path under fixed-s: start, these, end"
    )
    mean_power_w: Watts | None = Field(
        default=None, description="budget for the mean transmit power"
    )
    max_energy_j: Joules | None = Field(
        default=None, description="budget for the propulsion energy"
    )


class Jammer(Section):
    """J, the UAV that jams the wardens."""

    start: Point = Field(
        default=(0.0, 0.0), description="first position; our choice, the paper has none"
    )
    end: Point = Field(
        default=(600.0, 0.0), description="last position; our choice, the paper has none"
    )
    altitude_m: Altitude = Field(default=70.0, description="fixed height")
    max_speed_mps: Speed = Field(default=10.0, description="top speed")
    power_w: Annotated[float, _number(0, 1e12, "W")] = Field(
        default=0.1, description="jamming power; 0 turns the jammer off"
    )
    waypoints: Waypoints = Field(
        default=(), description="its path under fixed-j: start, these, end"
    )
    max_energy_j: Joules | None = Field(
        default=None, description="budget for the propulsion energy"
    )


class Channel(Section):
    """The line-of-sight radio channel."""

    reference_gain_db: Annotated[float, _number(-300, 300, "dB")] = Field(
        default=-30.0, description="power gain at 1 m"
    )
    noise_dbm: Annotated[float, _number(-300, 300, "dBm")] = Field(
        default=-120.0, description="noise power at every receiver"
    )
    access: Annotated[Access, _choice(Access)] = Field(
        default="broadcast", description="broadcast, or tdma: users share each slot"
    )


class Covertness(Section):
    """What the wardens can do, and how little they may learn."""

    epsilon: Annotated[
        float,
        BeforeValidator(values.probability),
        WithJsonSchema({"type": "number", "exclusiveMinimum": 0, "exclusiveMaximum": 1}),
    ] = Field(default=0.05, description="false alarm plus miss stays at or above 1 - epsilon")
    observations: Annotated[int, _whole(10**9)] = Field(
        default=30, description="samples that a warden takes in a slot"
    )
    antennas: Annotated[int, _whole(1024)] = Field(default=1, description="antennas of each warden")
    bound: Annotated[Bound, _choice(Bound)] = Field(
        default="auto", description="exact, pinsker, or auto: exact for one antenna only"
    )
    worst_case: Annotated[WorstCase, _choice(WorstCase)] = Field(
        default="separate", description="separate, or joint: a warden stands in one place"
    )


class Solver(Section):
    """How the plan is searched for."""

    formulation: Annotated[Formulation, _choice(Formulation)] = Field(
        default="socp", description="socp, or sdp: the paper's own form, slower"
    )
    backend: Annotated[Backend, _choice(Backend)] = Field(
        default="clarabel", description="clarabel or scs"
    )
    tolerance: Annotated[float, _number(1e-12, 1e3)] = Field(
        default=0.001, description="stop below this gain in bit/s/Hz; relative at rates below 1"
    )
    max_iterations: Annotated[int, _whole(10**6)] = Field(
        default=100, description="most iterations from one start"
    )
    starts: Annotated[int, _whole(100)] = Field(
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
    users: Annotated[tuple[Point, ...], _items(1, MAX_USERS, "[[x, y], [x, y]]")] = Field(
        default=((100.0, 200.0), (300.0, 300.0), (500.0, 200.0)),
        description="ground users, each [x, y]",
    )
    wardens: Annotated[
        tuple[Warden, ...], _items(0, MAX_WARDENS, "[{position: [x, y], radius_m: 15}]")
    ] = Field(
        default=(
            Warden(position=(100, 0), radius_m=15),
            Warden(position=(300, 100), radius_m=30),
            Warden(position=(500, 0), radius_m=15),
        ),
        description="each {position: [x, y], radius_m: r}, somewhere in that disc",
    )
    channel: Channel = Channel()
    covertness: Covertness = Covertness()
    solver: Solver = Solver()

    @model_validator(mode="after")
    def _fits_the_solver(self) -> Self:
        sdp = self.solver.formulation == "sdp"
        for option, used in (
            ("channel.access: tdma", self.channel.access == "tdma"),
            ("covertness.worst_case: joint", self.covertness.worst_case == "joint"),
        ):
            if sdp and used:
                cause = f"sdp, the paper's form, cannot take {option}; use socp"
                raise RuleError(("solver", "formulation"), cause)
        things = len(self.users) + len(self.wardens) + len(self.flight.no_fly_zones)
        size, limit = self.flight.slots * things, MAX_SDP_SIZE if sdp else MAX_SIZE
        if size > limit:
            raise RuleError(
                ("flight", "slot_s"),
                f"{self.flight.slots:,} slots × {things:,} users, wardens and zones is {size:,} "
                f"and the limit is {limit:,}; use longer slots" + (", or socp" if sdp else ""),
            )
        return self
