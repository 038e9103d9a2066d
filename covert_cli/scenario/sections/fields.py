"""The types of the keys, and the base class of the sections.

Each type ties a reader from values.py, which accepts what people type, to its JSON Schema.
"""

from collections.abc import Generator, Mapping
from functools import cache
from typing import Annotated, Any, Self, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema, model_serializer

from covert_cli.scenario import values

MAX_COORDINATE_M = 1e8  # up to here, a float resolves far less than a micrometre
LOWEST_FLIGHT_M = 0.1


class InconsistentKeysError(ValueError):
    """Keys that are each valid but do not fit together. `key` is the path of the one to change."""

    def __init__(self, key: tuple[str, ...], cause: str) -> None:
        super().__init__(cause)
        self.key = key


def number(low: float, high: float, unit: str = "") -> Any:
    """The validator of a real number from `low` to `high`."""
    schema = {"type": "number", "minimum": low, "maximum": high}
    return BeforeValidator(
        values.number(low, high, unit),
        json_schema_input_type=Annotated[float, WithJsonSchema(schema)],
    )


def whole(high: int, low: int = 1) -> Any:
    """The validator of a whole number from `low` to `high`."""
    return BeforeValidator(
        values.whole(high, low), json_schema_input_type=Annotated[int, Field(ge=low, le=high)]
    )


def choice(options: Any) -> Any:
    """The validator of one of the words of a `Literal` type."""
    return BeforeValidator(values.choice(get_args(options)))


def items(fewest: int, most: int, example: str) -> Any:
    """The validator of a list's length. A refusal shows the `example`."""
    return BeforeValidator(values.items(fewest, most, example))


Point = Annotated[tuple[float, float], BeforeValidator(values.point(MAX_COORDINATE_M))]
Distance = Annotated[float, number(0, 1e6, "m")]
AltitudeRange = Annotated[
    tuple[float, float], BeforeValidator(values.interval(LOWEST_FLIGHT_M, 1e6, "m"))
]
Seconds = Annotated[float, number(1e-6, 1e7, "s")]
Speed = Annotated[float, number(0, 1e5, "m/s")]
Acceleration = Annotated[float, number(0, 1e6, "m/s²")]
Decibels = Annotated[float, number(0, 300, "dB")]
Dbm = Annotated[float, number(-300, 300, "dBm")]
Switch = Annotated[bool, BeforeValidator(values.switch)]
Watts = Annotated[float, number(1e-30, 1e12, "W")]
Joules = Annotated[float, number(0, 1e15, "J")]


class Section(BaseModel):
    """A frozen set of keys, which refuses any other key. Iterating gives (key, value) pairs."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    def _update_derived(self, changed: set[str]) -> None:
        """Update the keys that follow from others, after the `changed` ones were set."""

    def _implied_keys(self) -> set[str]:
        """The keys that a file or a dump leaves out, because the other keys imply them."""
        return set()

    def model_post_init(self, _: Any, /) -> None:
        self._update_derived(self.model_fields_set)

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """Unpickle. A section from an earlier release gains the keys that were added since."""
        fields, old = type(self).model_fields, state["__dict__"]
        keys = {word: old.get(word, field.default) for word, field in fields.items()}
        super().__setstate__(state | {"__dict__": keys})
        if len(old) < len(keys):
            self._update_derived(set(old))

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A copy with these keys changed, and those that follow from them. Nothing is checked."""
        copy = super().model_copy(update=update, deep=deep)
        copy._update_derived(set(update or ()))
        return copy

    @classmethod
    def words(cls) -> list[str]:
        """Its keys in the order of a file: those that the class declares, then inherited ones."""
        return list(_keys_in_order(cls))

    def __iter__(self) -> Generator[tuple[str, Any], None, None]:
        implied = self._implied_keys()
        for word in self.words():
            if word not in implied:
                yield word, getattr(self, word)

    @model_serializer(mode="wrap")
    def _dump_as_in_a_file(self, dump: Any, options: Any):  # type: ignore[no-untyped-def]
        """Order a dump like a file. A return type here would replace the section's JSON Schema."""
        keys, implied = dump(self), self._implied_keys()
        has_given_altitude = "altitude_m" in self.model_fields_set
        if options.exclude_defaults and keys.get("position") and has_given_altitude:
            # Beside a position, the altitude defaults to 0, so the usual default must be written.
            keys.setdefault("altitude_m", vars(self)["altitude_m"])
        return {word: keys[word] for word in self.words() if word in keys and word not in implied}


@cache
def _keys_in_order(section: type[Section]) -> tuple[str, ...]:
    declared = [word for word in section.__annotations__ if word in section.model_fields]
    return tuple(dict.fromkeys([*declared, *section.model_fields]))
