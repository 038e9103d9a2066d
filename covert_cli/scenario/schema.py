"""The `Scenario` class, which with its sections defines every key, default, limit and description.

The defaults are Table I of the paper, scenario 1. The template, the JSON Schema and the manual's
table of keys are all made from these definitions.

To add a key, add a field to its section. Adding it to `_OMITTED_LINES` in writing/stored.py keeps
the hash of every scenario that leaves it at its default. If it cannot go with another key, say so
in sections/conflicts.py; if another key can leave it without effect, in checking/unused_keys.py.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from covert_cli.scenario import values
from covert_cli.scenario.sections.conflicts import check_conflicts
from covert_cli.scenario.sections.fields import (
    InconsistentKeysError,
    Section,
    choice,
    items,
    number,
    whole,
)
from covert_cli.scenario.sections.flight import (
    MAX_WAYPOINTS,
    MAX_ZONES,
    Flight,
    Jammer,
    Source,
    Uav,
    Zone,
)
from covert_cli.scenario.sections.layout import MAX_USERS, MAX_WARDENS, Layout
from covert_cli.scenario.sections.parameters import MAX_PARAMETERS, Parameters
from covert_cli.scenario.sections.radio import Channel, Covertness
from covert_cli.scenario.sections.receivers import MAX_STORED_ROWS, User, Warden
from covert_cli.scenario.sections.sizes import (
    MAX_ROWS,
    MAX_SDP_SIZE,
    MAX_SIZE,
    MAX_UPLINK_SIZE,
    check_rows,
    check_size,
)
from covert_cli.scenario.sections.slots import MAX_SLOTS

__all__ = [
    "MAX_PARAMETERS",
    "MAX_ROWS",
    "MAX_SDP_SIZE",
    "MAX_SIZE",
    "MAX_SLOTS",
    "MAX_STORED_ROWS",
    "MAX_UPLINK_SIZE",
    "MAX_USERS",
    "MAX_WAYPOINTS",
    "MAX_ZONES",
    "Channel",
    "Covertness",
    "Flight",
    "Jammer",
    "Scenario",
    "Section",
    "Source",
    "Uav",
    "User",
    "Warden",
    "Zone",
]

MAX_JAMMERS = 8
MAX_UAVS = 8

ObjectiveName = Literal["min-rate", "sum-rate", "energy-efficiency", "least-energy"]
Formulation = Literal["socp", "sdp"]
Backend = Literal["clarabel", "scs"]
Wardens = Annotated[tuple[Warden, ...], items(0, MAX_WARDENS, "[{position: [x, y], radius_m: 15}]")]


class Solver(Section):
    """The settings of the successive convex approximation (SCA)."""

    formulation: Annotated[Formulation, choice(Formulation)] = Field(
        default="socp", description="socp, or sdp: the paper's own formulation, which is slower"
    )
    backend: Annotated[Backend, choice(Backend)] = Field(
        default="clarabel", description="the cone solver: clarabel or scs"
    )
    tolerance: Annotated[float, number(1e-12, 1e3)] = Field(
        default=0.001,
        description="stop below this improvement: bit/s/Hz above rate 1, else relative",
    )
    max_iterations: Annotated[int, whole(10**6)] = Field(
        default=100, description="maximum number of iterations from one starting point"
    )
    starts: Annotated[int, whole(100)] = Field(
        default=4, description="number of starting points; the first is the straight line"
    )


class Scenario(Section):
    """One covert communication problem. Make one with `load_scenario`.

    It is frozen and hashable. Each key of a scenario file is an attribute under its dotted name,
    such as `scenario.source.max_speed_mps`. Lists are tuples and count from 0, and a random layout
    is already drawn. Positions are in metres. To change keys, call
    `load_scenario(scenario, {"source.max_speed_mps": 25})`.

    Attributes:
        name: Names the results.
        objective: "min-rate" (the paper's), "sum-rate", "energy-efficiency" or "least-energy".
        flight: The period T, the slot length, no-fly zones and the minimum separation.
            `flight.slots` is the number of slots N.
        source: The UAV that serves the users: its limits of flight and of power.
        jammers, jammer: All jammers, and the first. One with `power_w == 0` is absent.
        uavs: Further UAVs, which a custom `System` puts to use.
        users: Each is the tuple (x, y), and has its other keys as attributes.
            `users[k].at(time_s)` gives its (x, y, height) at an array of times.
        wardens, eavesdroppers: Each lies somewhere within `radius_m` of its `position`.
        layout: How many users, wardens and eavesdroppers were drawn at random, and from which seed.
        channel: Path loss, noise, fading, and how the users share a slot.
        covertness: The constraint DEP ≥ 1 − ε on the detection error probability, and the
            wardens' detector.
        solver: The formulation, the tolerance and the number of starting points.
        physics: Values for the attributes of a custom `Physics` class, by name.
    """

    model_config = Section.model_config | {
        "json_schema_extra": {"not": {"required": ["jammer", "jammers"]}}
    }

    name: Annotated[str, BeforeValidator(values.name)] = Field(
        default="scenario1", description="names the results; by default it is the file's name"
    )
    objective: Annotated[ObjectiveName, choice(ObjectiveName)] = Field(
        default="min-rate", description="min-rate, sum-rate, energy-efficiency or least-energy"
    )
    flight: Flight = Flight()
    source: Source = Source()
    jammer: Jammer = Jammer()
    jammers: Annotated[
        tuple[Jammer, ...], items(1, MAX_JAMMERS, "[{}, {position: [x, y], altitude_m: 10}]")
    ] = Field(
        default=(Jammer(),),
        description=f"instead of jammer: up to {MAX_JAMMERS}, each with the keys of jammer",
        json_schema_extra={"maxItems": MAX_JAMMERS},
    )
    uavs: Annotated[tuple[Uav, ...], items(0, MAX_UAVS, "[{start: [x, y], end: [x, y]}]")] = Field(
        default=(),
        description="further UAVs of a System, each with the source's keys of flight",
        json_schema_extra={"maxItems": MAX_UAVS},
    )
    users: Annotated[tuple[User, ...], items(1, MAX_USERS, "[[x, y], [x, y]]")] = Field(
        default=(User((100, 200)), User((300, 300)), User((500, 200))),
        description="each [x, y], [x, y, height], or a set of keys",
    )
    wardens: Wardens = Field(
        default=(
            Warden(position=(100, 0), radius_m=15),
            Warden(position=(300, 100), radius_m=30),
            Warden(position=(500, 0), radius_m=15),
        ),
        description="each {position: [x, y], radius_m: r}; it is somewhere in that disc",
    )
    eavesdroppers: Wardens = Field(
        default=(), description="each like a warden; all rates are then secrecy rates"
    )
    layout: Layout = Layout()
    channel: Channel = Channel()
    covertness: Covertness = Covertness()
    solver: Solver = Solver()
    physics: Parameters = Field(
        default=Parameters(),
        description="values for the attributes of the class given by --physics",
    )

    @property
    def has_jammer(self) -> bool:
        """Whether any jammer has power. One without is absent, and no constraint applies to it."""
        return any(jammer.power_w > 0 for jammer in self.jammers)

    @property
    def anything_flies(self) -> bool:
        """Whether the source, a jammer or a further UAV has a trajectory of its own."""
        active_jammers = [jammer for jammer in self.jammers if jammer.power_w > 0]
        return any(uav.flies for uav in (self.source, *active_jammers, *self.uavs))

    def __hash__(self) -> int:
        """A user has the hash of its (x, y) alone, so its other keys are added here."""
        return hash((*vars(self).values(), *(user.given for user in self.users)))

    def _update_derived(self, changed: set[str]) -> None:
        """Keep `jammer` the first of `jammers`, and give an unchecked copy its usual types."""
        keys = vars(self)  # the scenario is frozen for everyone else
        if changed & {"jammer", "jammers"}:
            jammers = tuple(self.jammers)
            keys["jammers"] = (self.jammer, *jammers[1:]) if "jammer" in changed else jammers
            keys["jammer"] = self.jammers[0]
            self.model_fields_set.update(("jammer", "jammers"))
        if "users" in changed:
            keys["users"] = tuple(u if isinstance(u, User) else User(u) for u in self.users)
        if "uavs" in changed:
            keys["uavs"] = tuple(self.uavs)
        if "physics" in changed:
            keys["physics"] = Parameters(self.physics)

    def _implied_keys(self) -> set[str]:
        return {"jammer" if len(self.jammers) > 1 else "jammers"}

    @model_validator(mode="before")
    @classmethod
    def _check_jammer_or_jammers(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and "jammer" in data and "jammers" in data:
            cause = (
                "cannot stand beside jammer; make that the first entry of jammers, or delete one"
            )
            raise InconsistentKeysError(("jammers",), cause)
        return data

    @model_validator(mode="after")
    def _draw_layout(self) -> Self:
        """Replace each list for which the layout gives a number by that many random nodes."""
        layout, keys = self.layout, vars(self)
        if layout.users is not None:
            keys["users"] = tuple(map(User, layout.draw("user", layout.users)))
        for kind, count in (("warden", layout.wardens), ("eavesdropper", layout.eavesdroppers)):
            if count is not None:
                positions = layout.draw(kind, count)
                keys[f"{kind}s"] = tuple(
                    Warden(position=position, radius_m=layout.radius_m) for position in positions
                )
        return self

    @model_validator(mode="after")
    def _check_as_a_whole(self) -> Self:
        check_conflicts(self)
        check_rows(self)
        check_size(self)
        return self
