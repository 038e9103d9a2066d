"""From plain data to a `Scenario`, with every mistake explained in the user's own terms."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from covert_cli.errors import Mistake
from covert_cli.scenario import keys
from covert_cli.scenario.reading.absent import spelled_out
from covert_cli.scenario.schema import MAX_USERS, Scenario
from covert_cli.scenario.sections.fields import InconsistentKeysError
from covert_cli.scenario.text import KeyPath, dotted, keyword, shown
from covert_cli.scenario.values import unwrap

_MAX_UNKNOWN_KEYS = 200  # finding a suggestion is slow, and nobody reads more
_EMPTY_BY_DEFAULT = ("no_fly_zones", "waypoints", "eavesdroppers", "uavs")  # may be left bare


def check(data: Mapping[str, Any], mistakes: list[Mistake]) -> Scenario | None:
    """The scenario that the known keys of `data` give, or None. Appends to `mistakes`."""
    known = _without_unknown_keys(data, Scenario, (), mistakes)
    for name in keys.DRAWN:
        if keys.is_drawn(known, name) and known.get(name) in (None, [], ()):
            known.pop(name, None)  # the user emptied the list to make room for the layout
    try:
        return Scenario.model_validate(known)
    except ValidationError as error:
        mistakes += map(_explain, error.errors(include_url=False))
    return None


def _without_unknown_keys(data: Any, kind: Any, path: KeyPath, mistakes: list[Mistake]) -> Any:
    """A copy of `data`, which has type `kind` and lies at `path`, with its keys in normal form.

    Each unknown key, at any depth, is left out and appended to `mistakes`. The other keys can then
    still be checked, so that one message lists every mistake.
    """
    data = spelled_out(path, unwrap(data))
    entry_kind = keys.member(kind, 0)
    if isinstance(data, list | tuple) and keys.is_section(entry_kind):
        if len(data) > MAX_USERS:
            return data  # it is longer than any list may be, and is refused for that
        return [
            _without_unknown_keys(entry, entry_kind, (*path, index), mistakes)
            for index, entry in enumerate(data)
        ]
    if data is None and len(path) == 2 and path[0] == "jammers":
        mistakes.append(Mistake(dotted(path), "is empty; write {} for the default jammer, or off"))
    if not keys.is_section(kind) or not isinstance(data, Mapping | None):
        return data

    known: dict[str, Any] = {}
    for typed, value in (data or {}).items():
        word = keyword(str(typed))
        value_kind = keys.member(kind, word)
        if word in known:
            mistakes.append(Mistake(dotted((*path, word)), "is given twice; keep one"))
        elif value_kind is None:
            if len(mistakes) < _MAX_UNKNOWN_KEYS:
                cause = keys.explain_unknown(path, word, kind)
                mistakes.append(Mistake(dotted((*path, word)), cause))
        elif value is not None or word not in _EMPTY_BY_DEFAULT:
            known[word] = _without_unknown_keys(value, value_kind, (*path, word), mistakes)
    return known


def _explain(error: Any) -> Mistake:
    """One of Pydantic's errors as a mistake. Our own validators bring their message with them."""
    path, cause = tuple(error["loc"]), error.get("ctx", {}).get("error")
    if isinstance(cause, InconsistentKeysError):
        path += cause.key
    elif error["type"] == "missing":
        example = "15" if path[-1] == "radius_m" else "[x, y]"
        cause = f"is missing; add it, as in {path[-1]}: {example}"
    elif error["type"] == "model_type":  # a section was given something other than keys
        words = ", ".join(keys.resolve(dotted(path)).kind.words())
        cause = f"must hold `key: value` pairs, not `{shown(error['input'])}`; its keys are {words}"
        if path == ("jammer",) and isinstance(error["input"], list | tuple):
            cause = "is one jammer, not a list; write jammers for several"
    return Mistake(dotted(path), str(cause or error["msg"]))
