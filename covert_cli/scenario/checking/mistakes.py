"""Plain data to a `Scenario`, with every mistake in the user's own terms."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from covert_cli.errors import Mistake
from covert_cli.scenario import keys
from covert_cli.scenario.reading.absent import spelled_out
from covert_cli.scenario.schema import MAX_USERS, Scenario
from covert_cli.scenario.sections.fields import RuleError
from covert_cli.scenario.text import KeyPath, dotted, keyword, shown
from covert_cli.scenario.values import unwrap

_MAX_UNKNOWN = 200  # suggestions are slow, and nobody reads more
_EMPTY_BY_DEFAULT = ("no_fly_zones", "waypoints", "eavesdroppers", "uavs")


def check(data: Mapping[str, Any], mistakes: list[Mistake]) -> Scenario | None:
    """The scenario in `data`, as far as there is one. What is wrong is added to `mistakes`."""
    known = _known(data, Scenario, (), mistakes)
    for listed in keys.DRAWN:
        if keys.is_drawn(known, listed) and known.get(listed) in (None, [], ()):
            known.pop(listed, None)  # emptied to make room for the layout
    try:
        return Scenario.model_validate(known)
    except ValidationError as error:
        mistakes += map(_explain, error.errors(include_url=False))
    return None


def _known(data: Any, kind: Any, path: KeyPath, mistakes: list[Mistake]) -> Any:
    """`data` without its unknown keys, each of which becomes a mistake."""
    data = spelled_out(path, unwrap(data))
    if isinstance(data, list | tuple) and keys.is_section(entry := keys.member(kind, 0)):
        if len(data) > MAX_USERS:
            return data  # longer than any list may be
        return [_known(item, entry, (*path, at), mistakes) for at, item in enumerate(data)]
    if data is None and len(path) == 2 and path[0] == "jammers":
        mistakes.append(Mistake(dotted(path), "is empty; write {} for the default jammer, or off"))
    if not keys.is_section(kind) or not isinstance(data, Mapping | None):
        return data
    known: dict[str, Any] = {}
    for typed, value in (data or {}).items():
        word = keyword(str(typed))
        if word in known:
            mistakes.append(Mistake(dotted((*path, word)), "is given twice; keep one"))
        elif (inner := keys.member(kind, word)) is None:
            if len(mistakes) < _MAX_UNKNOWN:
                mistakes.append(
                    Mistake(dotted((*path, word)), keys.explain_unknown(path, word, kind))
                )
        elif value is not None or word not in _EMPTY_BY_DEFAULT:
            known[word] = _known(value, inner, (*path, word), mistakes)
    return known


def _explain(error: Any) -> Mistake:
    path, cause = tuple(error["loc"]), error.get("ctx", {}).get("error")
    if isinstance(cause, RuleError):
        path += cause.key
    elif error["type"] == "missing":
        example = "15" if path[-1] == "radius_m" else "[x, y]"
        cause = f"is missing; add it, as in {path[-1]}: {example}"
    elif error["type"] == "model_type":
        words = ", ".join(keys.resolve(dotted(path)).kind.words())
        cause = f"must hold `key: value` pairs, not `{shown(error['input'])}`; its keys are {words}"
        if path == ("jammer",) and isinstance(error["input"], list | tuple):
            cause = "is one jammer, not a list; write jammers for several"
    return Mistake(dotted(path), str(cause or error["msg"]))
