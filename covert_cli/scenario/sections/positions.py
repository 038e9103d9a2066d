"""A position may be written with its height. Here it becomes `position` and `altitude_m`."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, WithJsonSchema, model_validator

from covert_cli.scenario import values
from covert_cli.scenario.sections.fields import MAX_COORDINATE_M, InconsistentKeysError, Section
from covert_cli.scenario.text import shown


def coordinates_schema(fewest: int) -> dict[str, Any]:
    """The JSON Schema of a list of `fewest` to three numbers."""
    return {"type": "array", "items": {"type": "number"}, "minItems": fewest, "maxItems": 3}


Position = Annotated[
    tuple[float, float],
    BeforeValidator(values.point(MAX_COORDINATE_M)),
    WithJsonSchema(coordinates_schema(2), mode="validation"),
]


class Node(Section):
    """A UAV or a receiver. Its `position: [x, y, height]` is short for two keys."""

    @classmethod
    def spelled_out(cls, data: Any) -> Any:
        """The node's typed keys with any short form expanded. Nothing is checked."""
        position = _position_with_height(data)
        if position is None or "altitude_m" in data:
            return data
        return {**data, "position": position[:2], "altitude_m": position[2]}

    @model_validator(mode="before")
    @classmethod
    def _check_one_altitude(cls, data: Any) -> Any:
        data = cls.spelled_out(data)
        if position := _position_with_height(data):
            cause = f"is given twice, here and in position: {shown(position)}; keep one"
            raise InconsistentKeysError(("altitude_m",), cause)
        return data


def _position_with_height(data: Any) -> Any:
    """The `position` among typed keys, if it has three entries; otherwise None."""
    position = values.unwrap(data.get("position")) if isinstance(data, Mapping) else None
    return position if isinstance(position, list | tuple) and len(position) == 3 else None
