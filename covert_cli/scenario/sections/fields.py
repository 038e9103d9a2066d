"""The types that the schema is built from: each ties a reader of values to its JSON Schema."""

from collections.abc import Generator, Mapping
from functools import cache
from typing import Annotated, Any, Self, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema, model_serializer

from covert_cli.scenario import values

MAX_COORDINATE_M = 1e8  # beyond it a float no longer resolves a micrometre with room to spare
LOWEST_FLIGHT_M = 0.1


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
Heights = Annotated[tuple[float, float], BeforeValidator(values.span(LOWEST_FLIGHT_M, 1e6, "m"))]
Seconds = Annotated[float, number(1e-6, 1e7, "s")]
Speed = Annotated[float, number(0, 1e5, "m/s")]
Acceleration = Annotated[float, number(0, 1e6, "m/s²")]
Decibels = Annotated[float, number(0, 300, "dB")]
Dbm = Annotated[float, number(-300, 300, "dBm")]
Switch = Annotated[bool, BeforeValidator(values.switch)]
Watts = Annotated[float, number(1e-30, 1e12, "W")]
Joules = Annotated[float, number(0, 1e15, "J")]


class Section(BaseModel):
    """A frozen set of keys that refuses any other."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    def _derive(self, changed: set[str]) -> None:
        """Bring the keys that follow from others up to date, after these were set."""

    def _unwritten(self) -> set[str]:
        """The keys that a file or a dump leaves out, as the rest imply them."""
        return set()

    def model_post_init(self, _: Any, /) -> None:
        self._derive(self.model_fields_set)

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """What an earlier release pickled gains the keys that have come since."""
        fields, old = type(self).model_fields, state["__dict__"]
        keys = {word: old.get(word, field.default) for word, field in fields.items()}
        super().__setstate__(state | {"__dict__": keys})
        if len(old) < len(keys):
            self._derive(set(old))

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A copy with these keys changed, unchecked, and with what follows from them."""
        copy = super().model_copy(update=update, deep=deep)
        copy._derive(set(update or ()))
        return copy

    @classmethod
    def words(cls) -> list[str]:
        """Its keys in the order of a file: a class's own, then those that it shares."""
        return list(_words(cls))

    def __iter__(self) -> Generator[tuple[str, Any], None, None]:
        unwritten = self._unwritten()
        yield from ((word, vars(self)[word]) for word in self.words() if word not in unwritten)

    @model_serializer(mode="wrap")
    def _as_written(self, dump: Any, asked: Any):  # type: ignore[no-untyped-def]
        """It has no return type, since that would replace the JSON Schema."""
        keys, unwritten = dump(self), self._unwritten()
        if (
            asked.exclude_defaults
            and keys.get("position")
            and "altitude_m" in self.model_fields_set
        ):
            keys.setdefault("altitude_m", vars(self)["altitude_m"])  # its default is then another
        return {word: keys[word] for word in self.words() if word in keys.keys() - unwritten}


@cache
def _words(kind: type[Section]) -> tuple[str, ...]:
    own = (word for word in kind.__annotations__ if word in kind.model_fields)
    return tuple(dict.fromkeys([*own, *kind.model_fields]))
