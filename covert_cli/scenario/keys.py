"""Dotted keys and the paper's symbols: what each names, and what a misspelled one meant."""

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
from covert_cli.scenario.text import KeyPath, closest, contradicts, dotted, keyword, shown
from covert_cli.scenario.values import decimal

RADIUS = "radius"  # the symbol that sets every warden's radius
SYMBOLS = {
    "I": "covertness.observations",
    "K": "covertness.antennas",
    "eps": "covertness.epsilon",
    "PJ": "jammer.power_w",
    "Pmax": "source.max_power_w",
    "T": "flight.duration_s",
}
IN_DBM = {"PJ_dbm": SYMBOLS["PJ"], "Pmax_dbm": SYMBOLS["Pmax"]}  # each sets its key, in watts
EXPERIMENT = ("baselines", "sweep")  # the sections of a file that are no part of its scenario
DRAWN = RECEIVERS  # the lists that a random layout can replace

# The accepted spellings, in lower case: of each symbol's key, and of each symbol in dBm.
_SPELLINGS = {keyword(symbol): key for symbol, key in SYMBOLS.items()} | {
    "epsilon": SYMBOLS["eps"],
    "ε": SYMBOLS["eps"],
    "p_j": SYMBOLS["PJ"],
    "p_max": SYMBOLS["Pmax"],
}
_DBM_SPELLINGS = {keyword(symbol): symbol for symbol in IN_DBM} | {
    "p_j_dbm": "PJ_dbm",
    "p_max_dbm": "Pmax_dbm",
}


@dataclass(frozen=True)
class Key:
    """A key of a scenario, under one name for all its spellings."""

    name: str  # such as "wardens.2.radius_m"
    path: KeyPath  # such as ("wardens", 1, "radius_m")
    kind: Any  # the type of its value
    every_jammer: bool = False  # `PJ` sets every jammer's power, and `jammer.power_w` the first's

    @property
    def target(self) -> str:
        """The key that it sets, which for a symbol in dBm is the one in watts."""
        return IN_DBM.get(self.name, self.name)


def is_section(kind: Any) -> bool:
    """Whether values of this type are sets of keys."""
    return isinstance(kind, type) and issubclass(kind, Section)


def member(kind: Any, part: str | int) -> Any:
    """The type of a key in a section of type `kind`, or of an entry in a list; else None."""
    if is_section(kind) and part in kind.model_fields:
        inner = kind.model_fields[part].annotation
    elif get_origin(kind) is tuple and isinstance(part, int):
        inner = get_args(kind)[0]
    else:
        return None
    if inner is User:
        return UserKeys
    if type(None) in get_args(inner):  # `float | None` counts as `float`
        inner = get_args(inner)[0]
    if get_origin(inner) is Annotated:
        inner = get_args(inner)[0]
    return inner


def resolve(text: str, where: str = "") -> Key:
    """The key that a dotted name or a symbol stands for. Raises `ScenarioError` if none does."""

    def refusal(cause: str) -> ScenarioError:
        return ScenarioError([Mistake(shown(text), cause, where)])

    typed = keyword(text[:200])
    if typed == RADIUS:
        return Key(RADIUS, ("wardens",), float)
    if symbol := _DBM_SPELLINGS.get(typed):
        return Key(symbol, tuple(IN_DBM[symbol].split(".")), float, every_jammer=_is_pj(typed))
    if typed.startswith("physics."):
        try:
            name = attribute(text.partition(".")[2].strip())
        except ValueError as error:
            raise refusal(str(error)) from None
        return Key(f"physics.{name}", ("physics", name), float)

    words = _SPELLINGS.get(typed, typed).split(".")
    if words[0] in EXPERIMENT:
        raise refusal(f"`{words[0]}` is no key of a scenario, and can be given only in the file")
    kind: Any = Scenario
    path: KeyPath = ()
    for word in words:
        part = int(word) - 1 if word.isascii() and word.isdigit() else word.strip()
        if part == -1:
            raise refusal("entries are numbered from 1")
        if kind is UserKeys and isinstance(part, int) and len(words) == 3:  # users.1.2 is a y
            return Key(dotted((*path, part)), (*path, "position", part), float)
        inner = member(kind, part)
        if inner is None:
            raise refusal(explain_unknown(path, word, kind))
        path, kind = (*path, part), inner
    return Key(dotted(path), path, kind, every_jammer=_is_pj(typed))


def _is_pj(typed: str) -> bool:
    """Whether a name in lower case is the symbol of the jamming power, in watts or in dBm."""
    return _SPELLINGS.get(typed) == SYMBOLS["PJ"] or _DBM_SPELLINGS.get(typed) == "PJ_dbm"


def explain_unknown(parent: KeyPath, word: str, kind: Any) -> str:
    """Why `word` is no key under `parent`, whose type is `kind`, and what was probably meant."""
    if get_origin(kind) is tuple:
        return f"unknown key; number the entry, as in {dotted((*parent, 0))}"
    if not is_section(kind):
        return "unknown key"
    if word.isdigit():
        return "unknown key; if this is part of a number, write a decimal point, not a comma"
    if ":" in word or "=" in word:
        return "unknown key; write `key: value`, with a space after the colon"
    if word in _DBM_SPELLINGS or word.endswith("power_dbm"):
        return f"unknown key; write the power in watts, or use --set {' or '.join(IN_DBM)}"
    known = kind.words()
    if word == "track" and "waypoints" in known:
        return "unknown key; a UAV's given path is its waypoints, flown under fixed-s or fixed-j"
    is_a_height_limit = word.startswith(("min", "max")) and ("alt" in word or "height" in word)
    if is_a_height_limit and "altitude_range_m" in known:
        return "unknown key; write both limits as altitude_range_m: [lowest, highest]"

    meant = _meant_keys(parent, word, known)
    if meant == [word]:  # the right name, at the wrong depth of the file
        section, _, last = word.rpartition(".")
        return f"unknown here; write {last} " + (f"under {section}:" if section else "unindented")
    if meant:
        return f"unknown key; did you mean {' or '.join(meant)}?"
    if any(contradicts(word, key) for key in get_close_matches(word, known, n=1)):
        return "unknown key; there is no such limit. `covert init` writes a file with every key"
    return f"unknown key; the keys here are {', '.join(known)}"


def _meant_keys(parent: KeyPath, word: str, known: Sequence[str]) -> list[str]:
    """The dotted keys that an unknown word may stand for. `known` are the keys under `parent`."""
    last = word.rpartition(".")[2]
    by_last_word = _keys_by_last_word()
    if last in by_last_word:  # a real key, in another section
        return [word] if word in by_last_word[last] else by_last_word[last]
    for key in known:
        if key.startswith(f"{word}_"):  # its unit was left out
            return [dotted((*parent, key))]
    if nearby := closest(word, known):
        return [dotted((*parent, nearby))]
    elsewhere = closest(last, by_last_word, cutoff=0.7)
    return by_last_word[elsewhere] if elsewhere else []


@cache
def _keys_by_last_word() -> dict[str, list[str]]:
    """The dotted keys that end in each word, such as source.end and jammer.end for `end`."""
    found = {top: [top] for top in (*Scenario.model_fields, *EXPERIMENT)}
    for top in Scenario.model_fields:
        section = member(Scenario, top)
        if not is_section(section):
            continue
        for word in section.model_fields:
            if word not in Scenario.model_fields:  # `users` means the list, not layout.users
                found.setdefault(word, []).append(f"{top}.{word}")
    for word in UserKeys.model_fields:
        found.setdefault(word, [f"users.1.{word}"])
    return found | {symbol: [key] for symbol, key in _SPELLINGS.items()}


def override_order(text: str) -> int:
    """The sort key that orders overrides, from a key's name or from `KEY=VALUE`.

    The layout is set first, since it decides what the lists and `radius` mean. The list of jammers
    and `PJ` also come early, so that they do not undo a key of a single jammer.
    """
    typed = keyword(text[:200].replace("＝", "=").partition("=")[0])
    if typed.startswith("layout") or typed in ("jammers", "uavs"):
        return 0
    return 1 if _is_pj(typed) else 2


def is_drawn(data: dict[str, Any], name: str) -> bool:
    """Whether the random layout in a draft's `data` replaces a list, such as `users`."""
    layout = data.get("layout")
    return isinstance(layout, dict | Section) and dict(layout).get(name) is not None


def swept(key: Key, base: Scenario, values: Sequence[Any]) -> Key:
    """The key as a column of a sweep over `base`, with the name and the type of that column."""
    if key.name == SYMBOLS["PJ"] and not key.every_jammer and len(base.jammers) > 1:
        return resolve("jammers.1.power_w")  # the column `jammer.power_w` is that of PJ
    if key.path[0] == "physics" and not all(_is_number(value) for value in values):
        return replace(key, kind=str)
    return key


def _is_number(value: Any) -> bool:
    try:
        return decimal(value).is_finite()
    except ValueError:
        return False


def value_set(scenario: Scenario, key: Key, given: Any) -> Any:
    """The value that `given` became under this key. A position includes its height, if any."""
    value = value_at(scenario, key.path)
    if key.path[-1] == "position" and value is not None and given is not None:
        altitude_m = value_at(scenario, (*key.path[:-1], "altitude_m"))
        if altitude_m or len(given) == 3:
            return (*value, altitude_m)
    return value


def value_at(scenario: Scenario, path: KeyPath) -> Any:
    """The value that a scenario holds under a key."""
    value: Any = scenario
    for part in path:
        if isinstance(part, str) and not isinstance(value, Mapping):
            value = getattr(value, part)
        else:
            value = value[part]
    return value
