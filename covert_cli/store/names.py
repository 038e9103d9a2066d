"""Telling runs apart: naming each by the keys, the physics or the release in which it differs."""

import json
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from covert_cli.errors import ScenarioError
from covert_cli.plan import Plan
from covert_cli.scenario.keys import DRAWN, IN_DBM, RADIUS, SYMBOLS, resolve, value_at
from covert_cli.scenario.schema import Scenario, Section, User
from covert_cli.scenario.sections.receivers import UserKeys
from covert_cli.scenario.text import printable
from covert_cli.store.runs import stored_provenance

Differences = dict[str, Any]  # from a dotted key to a value that JSON can hold

_MOST_KEYS = 3  # in a name, unless more are needed to tell two runs apart
_LONGEST_VALUE = 24  # characters; a longer list is named by its length
_SYMBOLS = {SYMBOLS[s]: s.replace("eps", "ε") for s in ("I", "K", "eps", "PJ", "Pmax", "T")}
_RECEIVER = re.compile(rf"({'|'.join(DRAWN)})\.\d+")
_LEFT_OUT = {word: field.default for word, field in UserKeys.model_fields.items()}
_OF_ALL = {RADIUS: ("wardens", "radius_m"), SYMBOLS["PJ"]: ("jammers", "power_w")}


class Origin(NamedTuple):
    """All that decides a run but its scheme."""

    scenario: Scenario
    physics: str | None = None
    physics_hash: str | None = None
    release: str | None = None


def origin(plan: Plan, folder: Path | None = None) -> Origin:
    """Where a plan comes from. The release is known only from the folder that it is stored in."""
    release = noted_origin(plan.scenario, stored_provenance(folder)).release if folder else None
    return Origin(plan.folder_scenario, plan.physics, plan.physics_hash, release)


def noted_origin(scenario: Scenario, provenance: Mapping[str, Any]) -> Origin:
    """The origin of a stored run, without loading it."""
    facts = (provenance.get(name) for name in ("physics", "physics_hash", "package_version"))
    return Origin(scenario, *(str(fact) if fact else None for fact in facts))


def differences(origins: Sequence[Origin]) -> list[Differences]:
    """For each origin, its value of every key that is not the same in all."""
    distinct = list(dict.fromkeys(origins))
    values = [one.scenario.model_dump(mode="json", exclude={"name"}) for one in distinct]
    found: list[Differences] = [{} for _ in distinct]
    if any("jammers" in value for value in values):
        for value in (value for value in values if "jammer" in value):
            value["jammers"] = [value.pop("jammer")]
    for things in DRAWN:
        drawn = [value["layout"][things] is not None and str(value["layout"]) for value in values]
        if len(set(zip(drawn, (str(v[things]) for v in values), strict=True))) == len(set(drawn)):
            for value in values:
                del value[things]  # `layout` says it all
    _compare(values, "", found)
    _compare([one.physics for one in distinct], "physics", found)
    _compare(_editions(distinct), "physics_hash", found)
    if all(one.release for one in distinct):
        _compare([one.release for one in distinct], "package_version", found)
    by_origin = dict(zip(distinct, found, strict=True))
    return [dict(by_origin[one]) for one in origins]


def _editions(origins: Sequence[Origin]) -> list[str | None]:
    """What tells the versions of an edited class apart; all None if no class was edited.

    A digest's part after a `-` follows the scenario, so it shows an edit only within one scenario.
    """
    whole = [one.physics_hash for one in origins]
    common = [digest and digest.partition("-")[0] for digest in whole]
    marks = [(one.physics, mark) for one, mark in zip(origins, common, strict=True)]
    problems = [(one.scenario, mark) for one, mark in zip(origins, marks, strict=True)]
    if len(set(zip(problems, whole, strict=True))) > len(set(problems)):
        return [digest and digest[:4] + digest[-4:] for digest in whole]
    edited = len(set(marks)) > len({name for name, _ in marks})
    return common if edited else [None] * len(origins)


def _compare(values: list[Any], key: str, found: list[Differences]) -> None:
    if all(value == values[0] for value in values):
        return
    parts: Iterable[tuple[Any, Any]] = ()
    if _RECEIVER.fullmatch(key) and any(isinstance(value, dict) for value in values):
        values = [_LEFT_OUT | (v if isinstance(v, dict) else {"position": v}) for v in values]
    if all(isinstance(value, dict) for value in values):
        words = dict.fromkeys(word for value in values for word in value)
        values, parts = [words | value for value in values], [(word, word) for word in words]
    elif all(_is_list_of_things(value) and len(value) == len(values[0]) for value in values):
        parts = [(at, at + 1) for at in range(len(values[0]))]
    else:
        for own, value in zip(found, values, strict=True):
            own[key] = value
    for part, word in parts:
        _compare([value[part] for value in values], f"{key}.{word}".lstrip("."), found)


def _is_list_of_things(value: Any) -> bool:
    """As opposed to a point or a range, which is one value."""
    return isinstance(value, list) and all(isinstance(item, list | dict) for item in value)


def labels(origins: Sequence[Origin], also: Collection[str] = ()) -> list[str]:
    """A short text for each origin, such as `I=40, ε=0.1`; empty where nothing differs.

    Origins that differ in more than their names get different texts. The dotted keys in `also`
    are those that were set for the first origin, and are shown even if they are the same in all.
    """
    distinct = list(dict.fromkeys(origins))
    also = _leaves(distinct[0].scenario, also) if distinct else ()
    found = [
        {key: _value(one.scenario, key) for key in also}
        | own
        | ({"physics": one.physics} if one.physics else {})
        for one, own in zip(distinct, differences(distinct), strict=True)
    ]
    for key in _OF_ALL:
        found = _one_for_all(key, distinct, found)
    keys = sorted(dict.fromkeys(key for own in found for key in own), key=_order)
    columns = {key: _column(key, [own.get(key) for own in found]) for key in keys}
    texts = {}
    for at, shown in enumerate(_telling(columns, len(distinct), also)):
        more = [f"+{len(keys) - len(shown)} more"] * (len(shown) < len(keys))
        words = (columns[key][at] for key in keys if key in shown)
        texts[distinct[at]] = ", ".join([*filter(None, words), *more])
    return [texts[one] for one in origins]


def titles(origins: Sequence[Origin], also: Collection[str] = ()) -> list[str]:
    """Each scenario's name, with what tells it from others of that name: `city: I=40, ε=0.1`."""
    titled = {}
    for name, group in namesakes(origins).items():
        for one, label in zip(group, labels(group, also), strict=True):
            titled[one] = printable(f"{name}: {label}" if label else name)
    return [titled[one] for one in origins]


def namesakes(origins: Iterable[Origin]) -> dict[str, list[Origin]]:
    """The different origins under each scenario's name."""
    groups: dict[str, list[Origin]] = {}
    for one in dict.fromkeys(origins):
        groups.setdefault(one.scenario.name, []).append(one)
    return groups


def _value(scenario: Scenario, key: str) -> Any:
    if key == RADIUS:
        return scenario.wardens[0].radius_m if scenario.wardens else None
    try:
        value = value_at(scenario, resolve(key).path)
    except (LookupError, TypeError, ScenarioError):  # an entry that this scenario does not have
        return None
    return _plain(value)


def _plain(value: Any) -> Any:
    """A value of a scenario, as its dump has it."""
    value = value.written() if isinstance(value, User) else value
    if isinstance(value, Section | Mapping):
        return {word: _plain(inner) for word, inner in dict(value).items()}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


def _one_for_all(
    key: str, origins: Sequence[Origin], found: list[Differences]
) -> list[Differences]:
    """`radius` in place of each warden's own, or `PJ` of each jammer's, as it was set."""
    listed, word = _OF_ALL[key]
    each = re.compile(rf"{listed}\.\d+\.{word}")
    if sum(bool(each.fullmatch(name)) for name in (found[0] if found else ())) < 2:
        return found
    values = [[getattr(node, word) for node in getattr(one.scenario, listed)] for one in origins]
    if all(len(set(own)) > 1 for own in values):
        return found
    return [
        {name: value for name, value in own.items() if not each.fullmatch(name)}
        | {key: value[0] if len(set(value)) == 1 else value}
        for own, value in zip(found, values, strict=True)
    ]


def _leaves(scenario: Scenario, keys: Iterable[str]) -> list[str]:
    """The keys, without the name, and with a whole section cut down to what is not its default."""
    leaves = []
    for key in (IN_DBM.get(key, key) for key in keys):
        value, default = _value(scenario, key), _value(Scenario(), key)
        if isinstance(value, dict) and "." not in key:
            leaves += [f"{key}.{word}" for word in value if value[word] != default.get(word)]
        elif key != "name":
            leaves.append(key)
    return leaves


def _order(key: str) -> int:
    """The paper's symbols come first, and the rest as in a scenario's file."""
    return [*_SYMBOLS, key].index(key)


def _telling(columns: dict[str, list[str]], count: int, also: Collection[str]) -> list[set[str]]:
    """Each origin's keys: a few in which it stands out most, and more until it is alone."""
    if len(columns) <= _MOST_KEYS + 1:
        return [set(columns)] * count
    sharing: dict[tuple[str, str], set[int]] = {}
    for key, texts in columns.items():
        for at, text in enumerate(texts):
            sharing.setdefault((key, text), set()).add(at)
    chosen = []
    for at in range(count):
        peers = {key: sharing[key, texts[at]] for key, texts in columns.items()}
        shown, alike = set[str](), set(range(count))
        for key in sorted(peers, key=lambda key: (key not in also, len(peers[key]))):
            if key in also or len(shown) < _MOST_KEYS or not alike <= peers[key]:
                shown.add(key)
                alike &= peers[key]
        chosen.append(shown)
    return chosen


def _column(key: str, values: list[Any]) -> list[str]:
    """`key=value` for each value, with the fewest digits that keep different values apart."""
    if key == "package_version":
        return [f"covert {value}" for value in values]
    if key == "physics_hash":
        return [f"values {value[:8]}" if value else "" for value in values]
    if key == "physics":
        return [f"physics={value or 'built-in'}" for value in values]
    exact = list(dict.fromkeys(map(repr, values)))
    for digits in (6, 12, 17):
        texts = [_text(value, digits) for value in values]
        if len(set(texts)) == len(exact):
            break
    if any(isinstance(v, list) and len(_text(v, 6)) > _LONGEST_VALUE for v in values):
        texts = [f"{len(value)} listed" if value else "none" for value in values]
        if len(set(texts)) < len(exact):
            pairs = zip(texts, values, strict=True)
            texts = [f"{text} (#{exact.index(repr(value)) + 1})" for text, value in pairs]
    unset = "null" if key.startswith("physics.") else ""  # the class then keeps its own value
    return [f"{_short(key)}={text}" if text != unset else "" for text in texts]


def _text(value: Any, digits: int) -> str:
    if isinstance(value, list):
        return "[" + ", ".join(_text(item, digits) for item in value) + "]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{k}: {_text(item, digits)}" for k, item in value.items()) + "}"
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    return value if isinstance(value, str) else json.dumps(value)


def _short(key: str) -> str:
    """The paper's symbol, or the key without its section where that leaves no doubt."""
    section, _, word = key.partition(".")
    plain = section in ("flight", "channel", "covertness", "solver") and _uses()[word] == 1
    return _SYMBOLS.get(key, word if plain else key)


@cache
def _uses() -> Counter[str]:
    sections = Scenario().model_dump().values()
    return Counter(word for keys in sections if isinstance(keys, dict) for word in keys)
