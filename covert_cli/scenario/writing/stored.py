"""A scenario as YAML that reads back as an equal scenario.

The hash in the name of a results folder is that of this text, so the text must not change.
"""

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
_SYMBOL_OF_KEY = {key: symbol for symbol, key in SYMBOLS.items()}


def to_yaml(scenario: Scenario) -> str:
    """The text of a stored scenario.yaml."""
    lines = [line for line, _ in yaml_lines(scenario) if line not in _OMITTED_LINES]
    return "".join(f"{line}\n" for line in lines)


def yaml_lines(section: Section, parent: str = "") -> Iterator[tuple[str, str]]:
    """Yield each line of a section's YAML with its comment. `parent` is the section's own key."""
    indent = "  " if parent else ""
    for key, value in section:
        comment = type(section).model_fields[key].description or ""
        if symbol := _SYMBOL_OF_KEY.get(f"{parent}.{key}"):
            comment = f"{symbol}: {comment}"
        if isinstance(value, Section):
            yield f"{key}:", ""
            yield from yaml_lines(value, key)
        elif key in ("jammers", "uavs") and value:
            yield f"{key}:", comment
            for uav in value:
                first, *others = (line for line, _ in yaml_lines(uav, key))
                yield f"  - {first.lstrip()}", ""
                for line in others:
                    yield f"  {line}", ""
        elif isinstance(value, tuple) and value and key not in _ON_ONE_LINE:
            yield f"{indent}{key}:", comment
            for item in value:
                yield f"{indent}  - {flow(item)}", ""
        else:
            yield f"{indent}{key}: {_quoted(value) if key == 'name' else flow(value)}", comment


def flow(value: Any) -> str:
    """Any value of a scenario as YAML on one line (its "flow style"), with no digit lost."""
    if isinstance(value, User):
        return flow(value.written())
    if isinstance(value, Parameters):
        pairs = []
        for name, item in value.items():
            pairs.append((_attribute(name), _quoted(item) if isinstance(item, str) else flow(item)))
        return _mapping(pairs)
    if isinstance(value, Section):
        return _mapping([(key, flow(item)) for key, item in value])
    if isinstance(value, tuple):
        items = [_changed_keys(item) if isinstance(item, Uav) else flow(item) for item in value]
        return f"[{', '.join(items)}]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return _number(value)
    return "null" if value is None else str(value)


def _mapping(pairs: list[tuple[str, str]]) -> str:
    return "{" + ", ".join(f"{key}: {text}" for key, text in pairs) + "}"


def _number(value: float) -> str:
    text = repr(value).removesuffix(".0")
    if "e" in text and "." not in text:  # other YAML readers would take 1e-06 for text
        return text.replace("e", ".0e")
    return text


def _changed_keys(uav: Uav) -> str:
    """Only the keys that differ from their defaults, so that a swept list of UAVs stays short."""
    defaults = dict(type(uav)(position=uav.position))  # the default altitude depends on it
    defaults["position"] = None
    return _mapping([(key, flow(item)) for key, item in uav if item != defaults[key]])


def _attribute(name: str) -> str:
    """An attribute's name, in quotes where another YAML reader would not take it for text."""
    return _quoted(name) if keyword(name) in (*YES, *NO, "null") or not name.isascii() else name


def _quoted(text: str) -> str:
    """Text in quotes. Typographic spaces and marks are escaped, or reading would replace them."""
    characters = []
    for char in json.dumps(text, ensure_ascii=False):
        characters.append(char if char.isascii() or char.isalnum() else f"\\U{ord(char):08x}")
    return "".join(characters)
