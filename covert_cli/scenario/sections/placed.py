"""A place may be written in several ways. Here each becomes `position` and `altitude_m`."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, WithJsonSchema, model_validator

from covert_cli.scenario import values
from covert_cli.scenario.sections.fields import MAX_COORDINATE_M, RuleError, Section
from covert_cli.scenario.text import shown


def coordinates(least: int) -> dict[str, Any]:
    """The JSON Schema of a list of `least` to three numbers."""
    return {"type": "array", "items": {"type": "number"}, "minItems": least, "maxItems": 3}


Position = Annotated[
    tuple[float, float],
    BeforeValidator(values.point(MAX_COORDINATE_M)),
    WithJsonSchema(coordinates(2), mode="validation"),
]


class Placed(Section):
    """Keys among which `position: [x, y, height]` stands for two."""

    @classmethod
    def spelled_out(cls, data: Any) -> Any:
        """The same keys, with a height under `altitude_m`. Nothing is checked."""
        if not isinstance(data, Mapping):
            return data
        place = values.unwrap(data.get("position"))
        if not isinstance(place, list | tuple) or len(place) != 3 or "altitude_m" in data:
            return data
        return {**data, "position": place[:2], "altitude_m": place[2]}

    @model_validator(mode="before")
    @classmethod
    def _one_height(cls, data: Any) -> Any:
        data = cls.spelled_out(data)
        place = values.unwrap(data.get("position")) if isinstance(data, Mapping) else None
        if isinstance(place, list | tuple) and len(place) == 3:
            cause = f"is given twice, here and in position: {shown(place)}; keep one"
            raise RuleError(("altitude_m",), cause)
        return data
