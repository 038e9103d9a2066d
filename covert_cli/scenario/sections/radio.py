"""The sections `channel` and `covertness`."""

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
EnvironmentName = Literal["free-space", "suburban", "urban", "dense-urban", "high-rise"]
FadingName = Literal["none", "rayleigh", "rician"]
LineOfSightName = Literal["mean", "random"]
Bound = Literal["auto", "exact", "pinsker"]
WorstCase = Literal["separate", "joint"]
DetectorName = Literal["energy", "noise-uncertainty", "random-jamming"]
Horizon = Literal["slot", "flight"]
WardenReceiver = Literal["aligned", "array", "pooled"]


class Channel(Section):
    """The radio channel, and how the users receive and share it."""

    reference_gain_db: Annotated[float, number(-300, 300, "dB")] = Field(
        default=-30.0, description="channel power gain at 1 m"
    )
    noise_dbm: Dbm = Field(
        default=-120.0, description="noise power at every receiver that has none of its own"
    )
    access: Annotated[Access, choice(Access)] = Field(
        default="broadcast", description="broadcast, or tdma: users share each slot"
    )
    path_loss_exponent: Annotated[float, number(1, 10)] = Field(
        default=2.0, description="the gain falls as the distance to this power"
    )
    environment: Annotated[EnvironmentName, choice(EnvironmentName)] = Field(
        default="free-space", description="free-space, suburban, urban, dense-urban or high-rise"
    )
    jamming_cancellation_db: Decibels | None = Field(
        default=None, description="how much jamming the users cancel; null is all, 0 is none"
    )
    decoding_error: Annotated[float, number(1e-100, 0.5)] | None = Field(
        default=None, description="block error rate of short packets; null gives Shannon's rate"
    )
    direction: Annotated[Direction, choice(Direction)] = Field(
        default="downlink", description="downlink, or uplink: the users send to the source"
    )
    ground_path_loss_exponent: Annotated[float, number(1, 10)] | None = Field(
        default=None, description="for links with no flying end; null is path_loss_exponent"
    )
    fading: Annotated[FadingName, choice(FadingName)] = Field(
        default="none", description="small-scale fading on every link: none, rayleigh or rician"
    )
    rician_k_db: Annotated[float, number(-100, 60, "dB")] = Field(
        default=10.0, description="Rician K-factor: direct over scattered power"
    )
    line_of_sight: Annotated[LineOfSightName, choice(LineOfSightName)] = Field(
        default="mean", description="mean gain, or random: each link is LoS or NLoS at random"
    )


class Covertness(Section):
    """The covertness constraint, and the wardens' receivers and detector."""

    epsilon: Annotated[
        float,
        BeforeValidator(values.probability),
        WithJsonSchema({"type": "number", "exclusiveMinimum": 0, "exclusiveMaximum": 1}),
    ] = Field(
        default=0.05, description="the detection error probability (DEP) must be >= 1 - epsilon"
    )
    observations: Annotated[int, whole(10**9)] = Field(
        default=30, description="number of samples that a warden takes in a slot"
    )
    antennas: Annotated[int, whole(1024)] = Field(
        default=1, description="number of antennas of each warden"
    )
    bound: Annotated[Bound, choice(Bound)] = Field(
        default="auto",
        description="exact DEP, pinsker's bound, or auto: exact for one antenna only",
    )
    worst_case: Annotated[WorstCase, choice(WorstCase)] = Field(
        default="separate",
        description="separate worst positions for signal and jamming, or one joint",
    )
    detector: Annotated[DetectorName, choice(DetectorName)] = Field(
        default="energy",
        description="the wardens' test: energy, noise-uncertainty or random-jamming",
    )
    noise_uncertainty_db: Annotated[float, number(1e-6, 100, "dB")] = Field(
        default=3.0, description="under noise-uncertainty, the noise power is known to +/- this"
    )
    between_slots: Switch = Field(
        default=False, description="true: covert at every instant, not only at the slots"
    )
    horizon: Annotated[Horizon, choice(Horizon)] = Field(
        default="slot",
        description="slot, or flight: a warden tests the samples of all slots at once",
    )
    receiver: Annotated[WardenReceiver, choice(WardenReceiver)] = Field(
        default="aligned",
        description="aligned, or array or pooled, which steer a null at the jammer",
    )
    null_depth_db: Decibels | None = Field(
        default=None, description="depth of that null; null is unlimited"
    )
