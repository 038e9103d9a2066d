"""The scenario: the one definition of every key, default, limit and description.

The defaults are Table I of the paper, scenario 1. The template, the JSON Schema and the manual's
key table are all made from this class and its sections.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from covert_cli.scenario import values
from covert_cli.scenario.sections.clashes import first_clash
from covert_cli.scenario.sections.clock import MAX_SLOTS
from covert_cli.scenario.sections.fields import (
    RuleError,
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
from covert_cli.scenario.sections.layout import MAX_USERS, MAX_WARDENS, Layout, draw
from covert_cli.scenario.sections.parameters import MAX_PARAMETERS, Parameters
from covert_cli.scenario.sections.radio import Channel, Covertness
from covert_cli.scenario.sections.receivers import User, Warden
from covert_cli.scenario.sections.sizes import check_rows, check_size

__all__ = [
    "MAX_PARAMETERS",
    "MAX_SLOTS",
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

Goal = Literal["min-rate", "sum-rate", "energy-efficiency", "least-energy"]
Formulation = Literal["socp", "sdp"]
Backend = Literal["clarabel", "scs"]
Listeners = Annotated[
    tuple[Warden, ...], items(0, MAX_WARDENS, "[{position: [x, y], radius_m: 15}]")
]

BOTH_JAMMERS = "cannot stand beside jammer; make that the first entry of jammers, or delete one"


class Solver(Section):
    """How the plan is searched for."""

    formulation: Annotated[Formulation, choice(Formulation)] = Field(
        default="socp", description="socp, or sdp: the paper's own form, slower"
    )
    backend: Annotated[Backend, choice(Backend)] = Field(
        default="clarabel", description="clarabel or scs"
    )
    tolerance: Annotated[float, number(1e-12, 1e3)] = Field(
        default=0.001,
        description="stop below this gain: in bit/s/Hz at rates above 1, else relative",
    )
    max_iterations: Annotated[int, whole(10**6)] = Field(
        default=100, description="most iterations from one start"
    )
    starts: Annotated[int, whole(100)] = Field(
        default=4, description="deterministic starts; the first is the straight line"
    )


class Scenario(Section):
    """One covert communication problem. Make one with `load_scenario`."""

    model_config = Section.model_config | {
        "json_schema_extra": {"not": {"required": ["jammer", "jammers"]}}
    }

    name: Annotated[str, BeforeValidator(values.name)] = Field(
        default="scenario1", description="names the results; by default the file's stem"
    )
    objective: Annotated[Goal, choice(Goal)] = Field(
        default="min-rate", description="min-rate, sum-rate, energy-efficiency or least-energy"
    )
    flight: Flight = Flight()
    source: Source = Source()
    jammer: Jammer = Jammer()
    jammers: Annotated[
        tuple[Jammer, ...], items(1, MAX_JAMMERS, "[{}, {position: [x, y], altitude_m: 10}]")
    ] = Field(
        default=(Jammer(),),
        description=f"in place of jammer: up to {MAX_JAMMERS}, each with its keys",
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
    wardens: Listeners = Field(
        default=(
            Warden(position=(100, 0), radius_m=15),
            Warden(position=(300, 100), radius_m=30),
            Warden(position=(500, 0), radius_m=15),
        ),
        description="each {position: [x, y], radius_m: r}, somewhere in that disc",
    )
    eavesdroppers: Listeners = Field(
        default=(), description="each like a warden; rates are then secrecy rates"
    )
    layout: Layout = Layout()
    channel: Channel = Channel()
    covertness: Covertness = Covertness()
    solver: Solver = Solver()
    physics: Parameters = Field(
        default=Parameters(), description="values for the attributes of the class of --physics"
    )

    @property
    def has_jammer(self) -> bool:
        """Whether any jammer has power. One with none is absent, and no rule applies to it."""
        return any(jammer.power_w > 0 for jammer in self.jammers)

    @property
    def anything_flies(self) -> bool:
        """Whether the source, a jammer or a further UAV has a trajectory of its own."""
        active_jammers = [jammer for jammer in self.jammers if jammer.power_w > 0]
        return any(uav.flies for uav in (self.source, *active_jammers, *self.uavs))

    def __hash__(self) -> int:
        """A user hashes as its (x, y) does, so its other keys are added here."""
        return hash((*vars(self).values(), *(user.given for user in self.users)))

    def _derive(self, changed: set[str]) -> None:
        keys = vars(self)  # frozen to everyone else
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

    def _unwritten(self) -> set[str]:
        return {"jammer" if len(self.jammers) > 1 else "jammers"}

    @model_validator(mode="before")
    @classmethod
    def _one_fleet(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and "jammer" in data and "jammers" in data:
            raise RuleError(("jammers",), BOTH_JAMMERS)
        return data

    @model_validator(mode="after")
    def _drawn(self) -> Self:
        layout, lists = self.layout, vars(self)
        if layout.users is not None:
            lists["users"] = tuple(map(User, draw("user", layout.users, layout.area, layout.seed)))
        for kind in ("warden", "eavesdropper"):
            if (count := getattr(layout, f"{kind}s")) is not None:
                places = draw(kind, count, layout.area, layout.seed)
                lists[f"{kind}s"] = tuple(
                    Warden(position=p, radius_m=layout.radius_m) for p in places
                )
        return self

    @model_validator(mode="after")
    def _fits_the_solver(self) -> Self:
        if clash := first_clash(self):
            raise clash
        check_rows(self)
        check_size(self)
        return self
