"""Setting one key in a scenario's plain data, as `--set` does.

Nothing is changed in place, since YAML aliases let two entries share one mapping.
"""

from collections.abc import Mapping
from typing import Any

from covert_cli.errors import Mistake, ScenarioError
from covert_cli.scenario import keys
from covert_cli.scenario.keys import Key
from covert_cli.scenario.reading.absent import spelled_out
from covert_cli.scenario.reading.document import parse
from covert_cli.scenario.schema import MAX_USERS, Jammer, Scenario, Section, User
from covert_cli.scenario.sections.parameters import Parameters
from covert_cli.scenario.sections.positions import Node
from covert_cli.scenario.text import KeyPath, dotted, keyword
from covert_cli.scenario.values import unwrap, watts

_ALTERNATIVES = {"position": "track", "track": "position"}  # setting one removes the other


def read_value(key: Key, text: str, where: str) -> Any:
    """Read the text of a key's value as YAML. A name is taken as typed, unless it is in quotes."""
    is_quoted = len(text) >= 2 and text[0] + text[-1] in ("''", '""', "“”")
    if key.name == "name" and not is_quoted:
        return text
    if not text.strip():
        raise ScenarioError([Mistake(key.name, "has no value; write KEY=VALUE", where)])
    document = parse(text, where, under=key.path, numbered=False)
    if document.mistakes:
        raise ScenarioError(document.mistakes)
    return document.data


def assign(data: dict[str, Any], key: Key, value: Any) -> dict[str, Any]:
    """A copy of `data` with one key set. Raises ValueError if there is no such entry to set."""
    if key.name in keys.IN_DBM:
        value = watts(value)
    top = str(key.path[0])
    if top in keys.DRAWN and keys.is_drawn(data, top):
        if key.name == keys.RADIUS:
            key = keys.resolve("layout.radius_m")
        elif len(key.path) > 1:
            raise ValueError(
                f"cannot be set while layout.{top} draws the list; change the layout, or take "
                f"a run's scenario.yaml and set layout.{top}=null"
            )
    if key.name == "jammers":
        data = {word: inner for word, inner in data.items() if word != "jammer"}
    for path in _paths_in(data, key):
        data = _with_value_at(data, Scenario, path, value)
    return data


def proper_name(data: dict[str, Any], key: Key) -> str:
    """One name for all spellings of a key in this data, to notice a key that is set twice.

    The first jammer is `jammer` if it is the only one, and otherwise `jammers.1`. Among several,
    `jammer.power_w` is left to mean `PJ`, the power of them all.
    """
    several_jammers = _length(data.get("jammers")) > 1
    if key.path[0] == "jammer" and several_jammers and not key.every_jammer:
        return dotted(("jammers", 0, *key.path[1:]))
    if key.path[:2] == ("jammers", 0) and not several_jammers:
        return dotted(("jammer", *key.path[2:]))
    return key.target


def _paths_in(data: dict[str, Any], key: Key) -> list[KeyPath]:
    """The paths that the key sets in this data, which has either `jammer` or `jammers`."""
    top, *rest = key.path
    if key.name == keys.RADIUS:
        count = _length(data.get("wardens", Scenario().wardens))
        if count == 0:
            raise ValueError("there are no wardens, so there is no radius to set")
        return [("wardens", index, "radius_m") for index in range(count)]
    if top == "jammer" and "jammers" in data:
        count = _length(data["jammers"]) if key.every_jammer else 1
        return [("jammers", index, *rest) for index in range(count)]
    if top == "jammers" and rest and "jammers" not in data:
        if rest[0] != 0:
            raise ValueError(
                f"there is no entry {int(rest[0]) + 1}; the scenario has one jammer, so first "
                "give the list, as in jammers: [{}, {}]"
            )
        return [("jammer", *rest[1:])]
    return [key.path]


def _length(entries: Any) -> int:
    """The length of a list, up to the longest allowed. Anything else counts as 1."""
    entries = unwrap(entries)
    return min(len(entries), MAX_USERS) if isinstance(entries, list | tuple) else 1


def _with_value_at(data: Any, kind: Any, path: KeyPath, value: Any) -> Any:
    """A copy of `data`, whose type in the schema is `kind`, with `value` set at `path` in it."""
    data = _as_plain_data(data, kind)
    if not path:
        return _merged(data, kind, value)
    part, rest = path[0], path[1:]
    inner_kind = keys.member(kind, part)
    if isinstance(part, int) and isinstance(data, list | tuple | None):
        entries = list(data or ())
        if part >= len(entries):
            raise ValueError(f"there is no entry {part + 1}; the list has {len(entries)}")
        entries[part] = _with_value_at(entries[part], inner_kind, rest, value)
        return entries
    if isinstance(part, str) and isinstance(data, dict | None):
        data = data or {}
        inner = data.get(part)
        if keys.is_section(kind) and part not in data and "track" not in data:
            inner = kind.model_fields[part].default  # as for `wardens.2` in a file without wardens
        return _merged(data, kind, {part: _with_value_at(inner, inner_kind, rest, value)})
    return data  # it has the wrong shape, and is refused when it is checked


def _as_plain_data(data: Any, kind: Any) -> Any:
    """A section in any form as a dict of the keys that were given. Other values stay as they are.

    The keys that were not given are left out, so that their defaults can follow the new value.
    """
    if isinstance(data, User):
        data = data.given
    if isinstance(data, Section):
        return {word: value for word, value in data if word in data.model_fields_set}
    data = spelled_out(("jammer",), data) if kind is Jammer else unwrap(data)
    if isinstance(data, Mapping):
        data = dict(data)
        normal = {keyword(str(word)): value for word, value in data.items()}
        if keys.is_section(kind) and len(normal) == len(data):  # a repeated key is refused later
            data = normal
    if keys.is_section(kind) and issubclass(kind, Node):
        data = kind.spelled_out(data)
    return data


def _merged(old: Any, kind: Any, new: Any) -> Any:
    """The value after `new` is set over `old`. Sections merge by key; all else is replaced."""
    if not isinstance(old, dict):
        return new
    if kind is Parameters and isinstance(new, Mapping):
        return old | dict(new)
    if keys.is_section(kind) and isinstance(new, Mapping | None):
        new = _as_plain_data(new or {}, kind)
        removed = [other for word, other in _ALTERNATIVES.items() if new.get(word) is not None]
        return {word: value for word, value in old.items() if word not in removed} | new
    return new
