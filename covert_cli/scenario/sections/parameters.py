"""The section `physics`: values for the attributes of a custom `Physics` class."""

from collections.abc import Iterator, Mapping
from typing import Any

from pydantic_core import core_schema

from covert_cli.scenario import values
from covert_cli.scenario.sections.fields import InconsistentKeysError
from covert_cli.scenario.text import keyword, shown

MAX_PARAMETERS = 100

Scalar = float | bool | str | None

_WORDS: dict[str, Scalar] = {"true": True, "false": False, "null": None, "~": None}
_MAX_EXACT_INTEGER = 2**53  # a float holds every whole number up to this


class Parameters(Mapping[str, Scalar]):
    """A frozen mapping from attribute names to values, sorted by name. Whole numbers are `int`."""

    def __init__(self, given: Any = None) -> None:
        if not isinstance(given, Mapping | None):
            example = "as in physics: {k_factor: 3}; the class itself is given with --physics"
            raise ValueError(f"must hold `name: value` pairs, not `{shown(given)}`, {example}")
        given = given or {}
        if len(given) > MAX_PARAMETERS:
            raise ValueError(f"has {len(given):,} entries; the limit is {MAX_PARAMETERS}")
        self._values = {}
        for name in sorted(given, key=str):
            try:
                self._values[attribute(name)] = _scalar(given[name])
            except ValueError as error:
                raise InconsistentKeysError((str(name),), str(error)) from None

    def __getitem__(self, name: str) -> Scalar:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __hash__(self) -> int:
        return hash(tuple(self._values.items()))

    def __repr__(self) -> str:
        return repr(self._values)

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: Any) -> Any:
        return core_schema.no_info_plain_validator_function(
            cls, serialization=core_schema.plain_serializer_function_ser_schema(dict)
        )

    @classmethod
    def __get_pydantic_json_schema__(cls, *_: Any) -> dict[str, Any]:
        scalar = {"type": ["number", "boolean", "string", "null"]}
        return {"type": "object", "additionalProperties": scalar}


def attribute(name: Any) -> str:
    """Check the name of an attribute. Unlike any other key, it keeps its case."""
    if not isinstance(name, str) or not name.isidentifier() or len(name) > values.MAX_NAME_LENGTH:
        raise ValueError("is not the name of an attribute; write it as in the class, like k_factor")
    return name


def _scalar(value: Any) -> Scalar:
    """Read an attribute's value: a number, true, false, null or a word."""
    value = values.unwrap(value)
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, list | tuple | Mapping):
        raise ValueError(f"must be one number, true, false or a word, not `{shown(value)}`")
    if isinstance(value, str) and not values.looks_like_a_number(value):
        return _WORDS[keyword(value)] if keyword(value) in _WORDS else values.name(value)
    amount = values.decimal(value)
    if amount == int(amount) and abs(amount) <= _MAX_EXACT_INTEGER:
        return int(amount)
    return float(amount)
