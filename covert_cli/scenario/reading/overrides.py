"""Setting one key in a scenario's plain data. Nothing is changed in place: aliases share parts."""

from collections.abc import Mapping
from typing import Any

from covert_cli.errors import Mistake, ScenarioError
from covert_cli.scenario import keys
from covert_cli.scenario.keys import Key
from covert_cli.scenario.reading.absent import spelled_out
from covert_cli.scenario.reading.document import parse
from covert_cli.scenario.schema import MAX_USERS, Jammer, Scenario, Section, User
from covert_cli.scenario.sections.parameters import Parameters
from covert_cli.scenario.sections.placed import Placed
from covert_cli.scenario.text import KeyPath, dotted, keyword
from covert_cli.scenario.values import unwrap, watts

_PLACES = {"position": "track", "track": "position"}  # setting one takes the other away


def read_value(key: Key, text: str, where: str) -> Any:
    """The value that `text` gives a key. A name is taken as typed, unless it is in quotes."""
    if key.name == "name" and (len(text) < 2 or text[0] + text[-1] not in ("''", '""', "“”")):
        return text
    if not text.strip():
        raise ScenarioError([Mistake(key.name, "has no value; write KEY=VALUE", where)])
    document = parse(text, where, under=key.path, numbered=False)
    if document.mistakes:
        raise ScenarioError(document.mistakes)
    return document.data


def assign(data: dict[str, Any], key: Key, value: Any) -> dict[str, Any]:
    """A copy of `data` with one key set. Raises ValueError if there is nothing to set."""
    if key.name in keys.IN_DBM:
        value = watts(value)
    if (listed := str(key.path[0])) in keys.DRAWN and keys.is_drawn(data, listed):
        if key.name == keys.RADIUS:
            key = keys.resolve("layout.radius_m")
        elif len(key.path) > 1:
            raise ValueError(
                f"cannot be set while layout.{listed} draws the list; change the layout, or take "
                f"a run's scenario.yaml and set layout.{listed}=null"
            )
    if key.name == "jammers":
        data = {word: inner for word, inner in data.items() if word != "jammer"}
    for path in _paths(data, key):
        data = _assign(data, Scenario, path, value)
    return data


def proper_name(data: dict[str, Any], key: Key) -> str:
    """One name for all spellings of a key. Among several jammers, `jammer.power_w` is `PJ`."""
    several = _count(data.get("jammers")) > 1
    if key.path[0] == "jammer" and several and not key.every_jammer:
        return dotted(("jammers", 0, *key.path[1:]))
    if key.path[:2] == ("jammers", 0) and not several:
        return dotted(("jammer", *key.path[2:]))
    return key.target


def _paths(data: dict[str, Any], key: Key) -> list[KeyPath]:
    """Where the key lies in this data, which has either `jammer` or `jammers`."""
    top, *rest = key.path
    if key.name == keys.RADIUS:
        if not (count := _count(data.get("wardens", Scenario().wardens))):
            raise ValueError("there are no wardens, so there is no radius to set")
        return [("wardens", at, "radius_m") for at in range(count)]
    if top == "jammer" and "jammers" in data:
        count = _count(data["jammers"]) if key.every_jammer else 1
        return [("jammers", at, *rest) for at in range(count)]
    if top == "jammers" and rest and "jammers" not in data:
        if rest[0] != 0:
            raise ValueError(
                f"there is no entry {int(rest[0]) + 1}; the scenario has one jammer, so first "
                "give the list, as in jammers: [{}, {}]"
            )
        return [("jammer", *rest[1:])]
    return [key.path]


def _count(entries: Any) -> int:
    """The length of a list, up to the longest allowed. Anything else is refused later."""
    entries = unwrap(entries)
    return min(len(entries), MAX_USERS) if isinstance(entries, list | tuple) else 1


def _assign(data: Any, kind: Any, path: KeyPath, value: Any) -> Any:
    data = _opened(data, kind)
    if not path:
        return _merged(data, kind, value)
    part, rest = path[0], path[1:]
    if isinstance(part, int) and isinstance(data, list | tuple | None):
        if part >= len(entries := data or ()):
            raise ValueError(f"there is no entry {part + 1}; the list has {len(entries)}")
        changed = _assign(entries[part], keys.member(kind, part), rest, value)
        return [*entries[:part], changed, *entries[part + 1 :]]
    if isinstance(part, str) and isinstance(data, dict | None):
        data, default = data or {}, None
        if keys.is_section(kind) and part not in data and "track" not in data:
            default = kind.model_fields[part].default
        inner = _assign(data.get(part, default), keys.member(kind, part), rest, value)
        return _merged(data, kind, {part: inner})
    return data  # of the wrong shape, which is refused when it is checked


def _opened(data: Any, kind: Any) -> Any:
    """The keys that were given, so that the others keep following their defaults."""
    if isinstance(data, User):
        data = data.given
    if isinstance(data, Section):
        return {word: value for word, value in data if word in data.model_fields_set}
    data = spelled_out(("jammer",), data) if kind is Jammer else unwrap(data)
    if isinstance(data, Mapping):
        words = [keyword(str(word)) if keys.is_section(kind) else word for word in data]
        unique = len(set(words)) == len(words)  # or else it is refused as it was typed
        data = dict(zip(words, data.values(), strict=True) if unique else data)
    return kind.spelled_out(data) if keys.is_section(kind) and issubclass(kind, Placed) else data


def _merged(data: Any, kind: Any, value: Any) -> Any:
    """A set of keys is laid over the one that is there. Anything else replaces it."""
    if not (keys.is_section(kind) or kind is Parameters) or not isinstance(value, Mapping | None):
        return value
    if not isinstance(data, dict) or (kind is Parameters and value is None):
        return value
    new = _opened(value or {}, kind)
    gone = [other for word, other in _PLACES.items() if new.get(word) is not None]
    placed = kind is not Parameters
    return {word: inner for word, inner in data.items() if not (placed and word in gone)} | new
