"""The channel, and the wardens' rule."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, WithJsonSchema

from covert_cli.scenario import values
from covert_cli.scenario.sections.fields import (
    Dbm,
    Decibels,
    Section,
    Switch,
    choice,
    number,
    whole,
)

Access = Literal["broadcast", "tdma"]
Direction = Literal["downlink", "uplink"]
Environment = Literal["free-space", "suburban", "urban", "dense-urban", "high-rise"]
Fading = Literal["none", "rayleigh", "rician"]
Sight = Literal["mean", "random"]
Bound = Literal["auto", "exact", "pinsker"]
WorstCase = Literal["separate", "joint"]
Detector = Literal["energy", "noise-uncertainty", "random-jamming"]
Horizon = Literal["slot", "flight"]
Receiver = Literal["aligned", "array", "pooled"]


class Channel(Section):
    """The radio channel, and what the users make of it."""

    reference_gain_db: Annotated[float, number(-300, 300, "dB")] = Field(
        default=-30.0, description="power gain at 1 m"
    )
    noise_dbm: Dbm = Field(
        default=-120.0, description="noise power at every receiver that has none of its own"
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
    direction: Annotated[Direction, choice(Direction)] = Field(
        default="downlink", description="downlink, or uplink: the users send to the source"
    )
    ground_path_loss_exponent: Annotated[float, number(1, 10)] | None = Field(
        default=None, description="of links with no flying end; null is path_loss_exponent"
    )
    fading: Annotated[Fading, choice(Fading)] = Field(
        default="none", description="none, rayleigh or rician, on every link"
    )
    rician_k_db: Annotated[float, number(-100, 60, "dB")] = Field(
        default=10.0, description="the direct ray's power over the scattered, under rician"
    )
    line_of_sight: Annotated[Sight, choice(Sight)] = Field(
        default="mean", description="mean, or random: in an environment, clear or blocked"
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
