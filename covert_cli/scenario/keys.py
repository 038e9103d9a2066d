"""Dotted keys and the paper's symbols: finding them, and suggesting them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cache
from typing import Annotated, Any, get_args, get_origin

from covert_cli.errors import Mistake, ScenarioError
from covert_cli.scenario.schema import Scenario, Section, User
from covert_cli.scenario.sections.nodes import RECEIVERS
from covert_cli.scenario.sections.parameters import attribute
from covert_cli.scenario.sections.receivers import UserKeys
from covert_cli.scenario.text import KeyPath, dotted, keyword, shown
from covert_cli.scenario.values import decimal

RADIUS = "radius"  # every warden's
SYMBOLS = {
    "I": "covertness.observations",
    "K": "covertness.antennas",
    "eps": "covertness.epsilon",
    "PJ": "jammer.power_w",
    "Pmax": "source.max_power_w",
    "T": "flight.duration_s",
}
IN_DBM = {"PJ_dbm": SYMBOLS["PJ"], "Pmax_dbm": SYMBOLS["Pmax"]}  # each sets its key, in watts
DRAWN = RECEIVERS  # the lists that a layout can replace
_DBM_SPELLINGS = {keyword(symbol): symbol for symbol in IN_DBM} | {
    "p_j_dbm": "PJ_dbm",
    "p_max_dbm": "Pmax_dbm",
}
_SPELLINGS = {keyword(symbol): key for symbol, key in SYMBOLS.items()} | {
    "epsilon": SYMBOLS["eps"],
    "ε": SYMBOLS["eps"],
    "p_j": SYMBOLS["PJ"],
    "p_max": SYMBOLS["Pmax"],
}


@dataclass(frozen=True)
class Key:
    """A key under its one proper name, with the type of its value."""

    name: str
    path: KeyPath
    kind: Any
    every_jammer: bool = False  # as `PJ` sets, where `jammer.power_w` sets the first

    @property
    def target(self) -> str:
        """The key that it sets, which for a symbol in dBm is the one in watts."""
        return IN_DBM.get(self.name, self.name)


def is_section(kind: Any) -> bool:
    """Whether values of this type are sets of keys."""
    return isinstance(kind, type) and issubclass(kind, Section)


def member(kind: Any, part: str | int) -> Any:
    """The type of one key or entry inside a value of type `kind`; None if there is none."""
    if is_section(kind):
        inner = kind.model_fields[part].annotation if part in kind.model_fields else None
    else:
        inner = get_args(kind)[0] if get_origin(kind) is tuple and isinstance(part, int) else None
    if inner is User:
        return UserKeys
    if type(None) in get_args(inner):  # a key that may be null is typed by what else it holds
        inner = get_args(inner)[0]
    return get_args(inner)[0] if get_origin(inner) is Annotated else inner


def resolve(text: str, where: str = "") -> Key:
    """The key that `text` names."""
    typed = keyword(text[:200])
    if typed == RADIUS:
        return Key(RADIUS, ("wardens",), float)
    if symbol := _DBM_SPELLINGS.get(typed):
        path: KeyPath = tuple(IN_DBM[symbol].split("."))
        return Key(symbol, path, float, every_jammer=path[0] == "jammer")
    if typed.startswith("physics."):
        try:
            name = attribute(text.partition(".")[2].strip())
        except ValueError as error:
            raise ScenarioError([Mistake(shown(text), str(error), where)]) from None
        return Key(f"physics.{name}", ("physics", name), float)
    kind: Any = Scenario
    path, words = (), _SPELLINGS.get(typed, typed).split(".")
    for word in words:
        part = int(word) - 1 if word.isascii() and word.isdigit() else word.strip()
        if part == -1:
            raise ScenarioError([Mistake(shown(text), "entries are numbered from 1", where)])
        if kind is UserKeys and isinstance(part, int) and len(words) == 3:  # its x or y
            return Key(dotted((*path, part)), (*path, "position", part), float)
        if (inner := member(kind, part)) is None:
            raise ScenarioError([Mistake(shown(text), unknown(path, word, kind), where)])
        path, kind = (*path, part), inner
    return Key(dotted(path), path, kind, every_jammer=_SPELLINGS.get(typed) == SYMBOLS["PJ"])


@cache
def _every_key() -> dict[str, list[str]]:
    """Each key's last word, and the sections in which it stands."""
    found: dict[str, list[str]] = {}
    for top in Scenario.model_fields:
        found.setdefault(top, []).append(top)
        if is_section(kind := member(Scenario, top)):
            for word in kind.model_fields:
                if word not in Scenario.model_fields:  # `users` means the list, not layout.users
                    found.setdefault(word, []).append(f"{top}.{word}")
    for word in UserKeys.model_fields:
        found.setdefault(word, [f"users.1.{word}"])
    return found | {symbol: [key] for symbol, key in _SPELLINGS.items()}


def unknown(parent: KeyPath, word: str, kind: Any) -> str:
    """Why `word` cannot stand under `parent`, and what was probably meant."""
    if not is_section(kind):
        listed = get_origin(kind) is tuple
        example = dotted((*parent, 0))
        return f"unknown key; number the entry, as in {example}" if listed else "unknown key"
    if word.isdigit():
        return "unknown key; if this is part of a number, write a decimal point, not a comma"
    if ":" in word or "=" in word:
        return "unknown key; write `key: value`, with a space after the colon"
    if word in _DBM_SPELLINGS or word.endswith("power_dbm"):
        return f"unknown key; write the power in watts, or use --set {' or '.join(IN_DBM)}"
    here = kind.words()
    if word == "track" and "waypoints" in here:
        return "unknown key; a UAV's given path is its waypoints, flown under fixed-s or fixed-j"
    last = word.rpartition(".")[2]
    local = [key for key in here if key.startswith(f"{word}_")] or get_close_matches(word, here, 1)
    if last in _every_key():
        meant = _every_key()[last]
        meant = [word] if word in meant else meant
    elif local:
        meant = [dotted((*parent, local[0]))]
    else:
        close = get_close_matches(last, _every_key(), n=1, cutoff=0.7)
        meant = _every_key()[close[0]] if close else []
    if meant == [word]:
        section, _, leaf = word.rpartition(".")
        return f"unknown here; write {leaf} " + (f"under {section}:" if section else "unindented")
    if meant:
        return f"unknown key; did you mean {' or '.join(meant)}?"
    return f"unknown key; the keys here are {', '.join(here)}"


def turn(text: str) -> int:
    """When a key is set. The layout is first, as it decides what the lists and `radius` mean.

    Then come the list of jammers and the power of them all, so that neither undoes a finer key.
    """
    typed = keyword(text[:200].replace("＝", "=").partition("=")[0])
    if typed.startswith("layout") or typed == "jammers":
        return 0
    return (
        1
        if SYMBOLS["PJ"] in (_SPELLINGS.get(typed), IN_DBM.get(_DBM_SPELLINGS.get(typed, "")))
        else 2
    )


def is_drawn(data: dict[str, Any], listed: str) -> bool:
    """Whether the layout in `data` takes the place of a list, such as `users`."""
    layout = data.get("layout")
    return isinstance(layout, dict | Section) and dict(layout).get(listed) is not None


def swept(key: Key, base: Scenario, values: Sequence[Any]) -> Key:
    """The key as the column of a sweep: named apart from `PJ`, and typed by its values."""
    if key.name == SYMBOLS["PJ"] and not key.every_jammer and len(base.jammers) > 1:
        return resolve("jammers.1.power_w")
    if key.path[0] == "physics" and not all(map(_is_number, values)):
        return replace(key, kind=str)
    return key


def _is_number(value: Any) -> bool:
    try:
        return decimal(value).is_finite()
    except ValueError:
        return False


def value_set(scenario: Scenario, key: Key, given: Any) -> Any:
    """What `given` became under this key. A position has its height, unless it has none."""
    value = value_at(scenario, key.path)
    if key.path[-1] == "position" and value is not None and given is not None:
        height = value_at(scenario, (*key.path[:-1], "altitude_m"))
        return (*value, height) if height or len(given) == 3 else value
    return value


def value_at(scenario: Scenario, path: KeyPath) -> Any:
    """What a scenario holds under a key."""
    value: Any = scenario
    for part in path:
        by_name = isinstance(part, str) and not isinstance(value, Mapping)
        value = getattr(value, str(part)) if by_name else value[part]
    return value
