"""Dotted keys and the paper's symbols: finding them, suggesting them and setting them."""

from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from typing import Annotated, Any, get_args, get_origin

from covert_cli.errors import Mistake, ScenarioError
from covert_cli.scenario.schema import Scenario, Section
from covert_cli.scenario.text import KeyPath, dotted, keyword, shown
from covert_cli.scenario.values import unwrap, watts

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
DRAWN = ("users", "wardens")  # the lists that a layout can replace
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
    if type(None) in get_args(inner):  # a key that may be null is typed by what else it holds
        inner = get_args(inner)[0]
    return get_args(inner)[0] if get_origin(inner) is Annotated else inner


def resolve(text: str, where: str = "") -> Key:
    """The key that `text` names."""
    typed = keyword(text[:200])
    if typed == RADIUS:
        return Key(RADIUS, ("wardens",), float)
    if symbol := _DBM_SPELLINGS.get(typed):
        return Key(symbol, tuple(IN_DBM[symbol].split(".")), float)
    path: KeyPath = ()
    kind: Any = Scenario
    for word in _SPELLINGS.get(typed, typed).split("."):
        part = int(word) - 1 if word.isascii() and word.isdigit() else word.strip()
        if part == -1:
            raise ScenarioError([Mistake(shown(text), "entries are numbered from 1", where)])
        if (inner := member(kind, part)) is None:
            raise ScenarioError([Mistake(shown(text), unknown(path, word, kind), where)])
        path, kind = (*path, part), inner
    return Key(dotted(path), path, kind)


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
    here = list(kind.model_fields)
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
    """When a key is set. The layout is first, as it decides what the lists and `radius` mean."""
    return 0 if keyword(text[:200]).startswith("layout") else 1


def is_drawn(data: dict[str, Any], listed: str) -> bool:
    """Whether the layout in `data` takes the place of the list `users` or `wardens`."""
    layout = data.get("layout")
    return isinstance(layout, dict | Section) and dict(layout).get(listed) is not None


def assign(data: dict[str, Any], key: Key, value: Any) -> dict[str, Any]:
    """A copy of `data` with one key set. Nothing is changed in place: aliases share their parts."""
    if key.name in IN_DBM:
        value = watts(value)
    if (listed := str(key.path[0])) in DRAWN and is_drawn(data, listed):
        if key.name == RADIUS:
            key = resolve("layout.radius_m")
        elif len(key.path) > 1:
            raise ValueError(
                f"cannot be set while layout.{listed} draws the list; change the layout, or take "
                f"a run's scenario.yaml and set layout.{listed}=null"
            )
    if key.name != RADIUS:
        return dict(_assign(data, Scenario(), key.path, value, key.kind))
    wardens = data.get("wardens", Scenario().wardens)
    if isinstance(wardens, list | tuple) and not wardens:
        raise ValueError("there are no wardens, so there is no radius to set")
    if not isinstance(wardens, list | tuple):
        return data  # refused when the list is checked
    radius = {"radius_m": value}
    resized = [dict(w) | radius if isinstance(w, dict | Section) else w for w in wardens]
    return data | {"wardens": resized}


def _assign(data: Any, default: Any, path: KeyPath, value: Any, kind: Any) -> Any:
    data = unwrap(dict(data) if isinstance(data, Section) else data)
    if not path:
        merges = is_section(kind) and isinstance(data, dict) and isinstance(value, dict | None)
        return data | (value or {}) if merges else value
    part, rest = path[0], path[1:]
    if isinstance(part, int) and isinstance(data, list | tuple | None):
        if part >= len(entries := data or ()):
            raise ValueError(f"there is no entry {part + 1}; the list has {len(entries)}")
        changed = _assign(entries[part], None, rest, value, kind)
        return [*entries[:part], changed, *entries[part + 1 :]]
    if isinstance(part, str) and isinstance(data, dict | None):
        data, default = data or {}, getattr(default, part, None)
        return data | {part: _assign(data.get(part, default), default, rest, value, kind)}
    return data  # of the wrong shape, which is refused when it is checked
