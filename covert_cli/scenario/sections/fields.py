"""The types that the schema is built from: each ties a reader of values to its JSON Schema."""

from typing import Annotated, Any, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema

from covert_cli.scenario import values

MAX_COORDINATE_M = 1e8  # beyond it a float no longer resolves a micrometre with room to spare


class RuleError(ValueError):
    """Keys that are each valid but do not fit together. `key` is the one to change."""

    def __init__(self, key: tuple[str, ...], cause: str) -> None:
        super().__init__(cause)
        self.key = key


def number(low: float, high: float, unit: str = "") -> Any:
    schema = {"type": "number", "minimum": low, "maximum": high}
    return BeforeValidator(
        values.number(low, high, unit),
        json_schema_input_type=Annotated[float, WithJsonSchema(schema)],
    )


def whole(high: int, low: int = 1) -> Any:
    return BeforeValidator(
        values.whole(high, low), json_schema_input_type=Annotated[int, Field(ge=low, le=high)]
    )


def choice(options: Any) -> Any:
    return BeforeValidator(values.choice(get_args(options)))


def items(least: int, most: int, example: str) -> Any:
    return BeforeValidator(values.items(least, most, example))


Point = Annotated[tuple[float, float], BeforeValidator(values.point(MAX_COORDINATE_M))]
Distance = Annotated[float, number(0, 1e6, "m")]
Altitude = Annotated[float, number(0.1, 1e6, "m")]
Heights = Annotated[tuple[float, float], BeforeValidator(values.span(0.1, 1e6, "m"))]
Seconds = Annotated[float, number(1e-6, 1e7, "s")]
Speed = Annotated[float, number(0, 1e5, "m/s")]
Acceleration = Annotated[float, number(0, 1e6, "m/s²")]
Decibels = Annotated[float, number(0, 300, "dB")]
Switch = Annotated[bool, BeforeValidator(values.switch)]
Watts = Annotated[float, number(1e-30, 1e12, "W")]
Joules = Annotated[float, number(0, 1e15, "J")]


class Section(BaseModel):
    """A frozen set of keys that refuses any other."""

    model_config = ConfigDict(frozen=True, extra="forbid")
