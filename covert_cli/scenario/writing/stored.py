"""A scenario as YAML that reads back equal."""

import json
from collections.abc import Iterator
from typing import Any

from covert_cli.scenario.keys import SYMBOLS
from covert_cli.scenario.schema import Scenario, Section, Uav, User
from covert_cli.scenario.sections.parameters import Parameters
from covert_cli.scenario.text import keyword
from covert_cli.scenario.values import NO, YES

_ON_ONE_LINE = ("start", "end", "altitude_range_m", "area", "position")
# Keys that release 0.3 did not have, at their defaults. They are left out, so that a scenario that
# does not use them keeps its text, and so its hash.
_OMITTED_LINES = ("uavs: []", "  constant_power: false")


def to_yaml(scenario: Scenario) -> str:
    """Every key of the scenario. Reading the text back gives an equal scenario."""
    lines = [line for line, _ in yaml_lines(scenario) if line not in _OMITTED_LINES]
    return "".join(f"{line}\n" for line in lines)


def flow(value: Any) -> str:
    """Any value of a scenario as YAML on one line, with no digit lost."""
    if isinstance(value, User):
        return flow(value.written())
    if isinstance(value, Parameters):
        pairs = (
            (_name(name), _quoted(v) if isinstance(v, str) else flow(v))
            for name, v in value.items()
        )
        return "{" + ", ".join(f"{name}: {text}" for name, text in pairs) + "}"
    if isinstance(value, Section):
        return "{" + ", ".join(f"{key}: {flow(item)}" for key, item in value) + "}"
    if isinstance(value, tuple) and value and isinstance(value[0], Uav):
        return "[" + ", ".join(map(_changes, value)) + "]"
    if isinstance(value, tuple):
        return "[" + ", ".join(map(flow, value)) + "]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        digits, mark, exponent = repr(value).removesuffix(".0").partition("e")
        # Other YAML readers take 1e-06 for text, and 1.0e-06 for a number.
        return f"{digits}.0e{exponent}" if mark and "." not in digits else digits + mark + exponent
    return "null" if value is None else str(value)


def _changes(jammer: Uav) -> str:
    """Only the keys that tell it from the default, so that a sweep's fleets can be read."""
    usual = dict(type(jammer)(position=jammer.position)) | {"position": None}
    pairs = (f"{key}: {flow(item)}" for key, item in jammer if item != usual[key])
    return "{" + ", ".join(pairs) + "}"


def _name(name: str) -> str:
    """An attribute's name, in quotes where another YAML reader would not take it for text."""
    return _quoted(name) if keyword(name) in (*YES, *NO, "null") or not name.isascii() else name


def _quoted(text: str) -> str:
    """Text in quotes, with every character escaped that the reader would tidy."""
    return "".join(
        char if char.isascii() or char.isalnum() else f"\\U{ord(char):08x}"
        for char in json.dumps(text, ensure_ascii=False)
    )


def yaml_lines(section: Section, parent: str = "") -> Iterator[tuple[str, str]]:
    """Each line of YAML, with its comment."""
    indent = "  " if parent else ""
    symbols = {key: f"{symbol}: " for symbol, key in SYMBOLS.items()}
    for key, value in section:
        described = type(section).model_fields[key].description or ""
        comment = symbols.get(f"{parent}.{key}", "") + described
        if isinstance(value, Section):
            yield f"{key}:", ""
            yield from yaml_lines(value, key)
        elif key in ("jammers", "uavs") and value:
            yield f"{key}:", comment
            for jammer in value:
                for at, (line, _) in enumerate(yaml_lines(jammer, key)):
                    yield f"  {line}" if at else f"  - {line.lstrip()}", ""
        elif isinstance(value, tuple) and value and key not in _ON_ONE_LINE:
            yield f"{indent}{key}:", comment
            yield from ((f"{indent}  - {flow(item)}", "") for item in value)
        else:
            yield f"{indent}{key}: {_quoted(value) if key == 'name' else flow(value)}", comment
