"""Naming runs by what differs between them, as in `scenario1: I=40, ε=0.1`."""

import json
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache
from typing import Any

from covert_cli.errors import ScenarioError
from covert_cli.scenario.keys import IN_DBM, RADIUS, SYMBOLS, resolve, value_at
from covert_cli.scenario.schema import Scenario, Section, User
from covert_cli.scenario.text import printable
from covert_cli.store.differences import Differences, Origin, differences, noted_origin, origin

__all__ = ["Origin", "differences", "labels", "namesakes", "noted_origin", "origin", "titles"]

_MAX_KEYS = 3  # in a label, unless more are needed to tell two runs apart
_MAX_LIST_TEXT = 24  # characters; a longer list is named by its length
_SYMBOL_OF_KEY = {key: symbol.replace("eps", "ε") for symbol, key in SYMBOLS.items()}
# The keys that set one key of every entry of a list.
_KEYS_OF_ALL_ENTRIES = {RADIUS: ("wardens", "radius_m"), SYMBOLS["PJ"]: ("jammers", "power_w")}


def titles(origins: Sequence[Origin], also: Collection[str] = ()) -> list[str]:
    """Each scenario's name, with its label among those of that name: `city: I=40, ε=0.1`."""
    title_of = {}
    for name, group in namesakes(origins).items():
        for one, label in zip(group, labels(group, also), strict=True):
            title_of[one] = printable(f"{name}: {label}" if label else name)
    return [title_of[one] for one in origins]


def namesakes(origins: Iterable[Origin]) -> dict[str, list[Origin]]:
    """The different origins, grouped by their scenario's name."""
    groups: dict[str, list[Origin]] = {}
    for one in dict.fromkeys(origins):
        groups.setdefault(one.scenario.name, []).append(one)
    return groups


def labels(origins: Sequence[Origin], also: Collection[str] = ()) -> list[str]:
    """A short text for each origin, such as `I=40, ε=0.1`. It is empty if nothing differs.

    Origins that differ in more than their names get different texts. `also` has the dotted keys
    that the user set for the first origin. They are shown even if they are the same in all.
    """
    distinct = list(dict.fromkeys(origins))
    if not distinct:
        return []
    also = _single_keys(distinct[0].scenario, also)
    values = []
    for one, differing in zip(distinct, differences(distinct), strict=True):
        own_values = {key: _value_of(one.scenario, key) for key in also} | differing
        if one.physics:
            own_values["physics"] = one.physics
        values.append(own_values)
    for key in _KEYS_OF_ALL_ENTRIES:
        values = _with_entries_merged(key, distinct, values)

    keys = sorted(dict.fromkeys(key for own in values for key in own), key=_symbols_first)
    texts = {key: _texts_of_key(key, [own.get(key) for own in values]) for key in keys}
    label_of = {}
    for index, chosen in enumerate(_choose_keys(texts, len(distinct), also)):
        parts = [texts[key][index] for key in keys if key in chosen and texts[key][index]]
        if len(chosen) < len(keys):
            parts.append(f"+{len(keys) - len(chosen)} more")
        label_of[distinct[index]] = ", ".join(parts)
    return [label_of[one] for one in origins]


def _single_keys(scenario: Scenario, keys: Iterable[str]) -> list[str]:
    """The keys without `name`, and with each whole section replaced by its changed keys."""
    single = []
    for key in keys:
        key = IN_DBM.get(key, key)
        value, default = _value_of(scenario, key), _value_of(Scenario(), key)
        if isinstance(value, dict) and "." not in key:
            single += [f"{key}.{word}" for word in value if value[word] != default.get(word)]
        elif key != "name":
            single.append(key)
    return single


def _value_of(scenario: Scenario, key: str) -> Any:
    """The value of a dotted key as plain data, or None if the scenario has no such entry."""
    if key == RADIUS:
        return scenario.wardens[0].radius_m if scenario.wardens else None
    try:
        return _as_plain_data(value_at(scenario, resolve(key).path))
    except (LookupError, TypeError, ScenarioError):
        return None


def _as_plain_data(value: Any) -> Any:
    if isinstance(value, User):
        value = value.written()
    if isinstance(value, Section | Mapping):
        return {word: _as_plain_data(inner) for word, inner in dict(value).items()}
    if isinstance(value, tuple):
        return [_as_plain_data(item) for item in value]
    return value


def _with_entries_merged(
    key: str, origins: Sequence[Origin], values: list[Differences]
) -> list[Differences]:
    """Put one `radius` in place of each warden's radius, or one `PJ` of each jammer's power.

    That is done if several entries differ between the origins, and some origin has one value for
    all its entries, as `--set radius=5` gives.
    """
    group, word = _KEYS_OF_ALL_ENTRIES[key]
    entry_keys = {name for name in values[0] if re.fullmatch(rf"{group}\.\d+\.{word}", name)}
    if len(entry_keys) < 2:
        return values
    entries = [[getattr(node, word) for node in getattr(one.scenario, group)] for one in origins]
    if all(len(set(own_entries)) > 1 for own_entries in entries):
        return values
    merged = []
    for own_values, own_entries in zip(values, entries, strict=True):
        kept = {name: value for name, value in own_values.items() if name not in entry_keys}
        kept[key] = own_entries[0] if len(set(own_entries)) == 1 else own_entries
        merged.append(kept)
    return merged


def _symbols_first(key: str) -> int:
    """The sort key that puts the paper's symbols first, and leaves the rest in their order."""
    return list(_SYMBOL_OF_KEY).index(key) if key in _SYMBOL_OF_KEY else len(_SYMBOL_OF_KEY)


def _choose_keys(texts: dict[str, list[str]], count: int, also: Collection[str]) -> list[set[str]]:
    """The keys to show for each of `count` origins. `texts` has each key's text for each origin.

    An origin gets the keys in `also`, then those whose value the fewest others share, up to
    `_MAX_KEYS`. It gets more only while another origin would have the same label.
    """
    if len(texts) <= _MAX_KEYS + 1:  # "+1 more" would save nothing
        return [set(texts)] * count
    origins_with: dict[tuple[str, str], set[int]] = {}
    for key, key_texts in texts.items():
        for index, text in enumerate(key_texts):
            origins_with.setdefault((key, text), set()).add(index)
    choices = []
    for index in range(count):
        sharing = {key: origins_with[key, texts[key][index]] for key in texts}
        chosen: set[str] = set()
        still_alike = set(range(count))
        for key in sorted(sharing, key=lambda key: (key not in also, len(sharing[key]))):
            tells_more_apart = not still_alike <= sharing[key]
            if key in also or len(chosen) < _MAX_KEYS or tells_more_apart:
                chosen.add(key)
                still_alike &= sharing[key]
        choices.append(chosen)
    return choices


def _texts_of_key(key: str, values: list[Any]) -> list[str]:
    """`key=value` for each value, with the fewest digits that keep different values apart."""
    if key == "package_version":
        return [f"covert {value}" for value in values]
    if key == "physics_hash":
        return [f"values {value[:8]}" if value else "" for value in values]
    if key == "physics":
        return [f"physics={value or 'built-in'}" for value in values]

    distinct = list(dict.fromkeys(map(repr, values)))
    for digits in (6, 12, 17):
        texts = [_as_text(value, digits) for value in values]
        if len(set(texts)) == len(distinct):
            break
    if any(isinstance(v, list) and len(_as_text(v, 6)) > _MAX_LIST_TEXT for v in values):
        texts = [f"{len(value)} listed" if value else "none" for value in values]
        if len(set(texts)) < len(distinct):  # lists of one length are numbered
            pairs = zip(texts, values, strict=True)
            texts = [f"{text} (#{distinct.index(repr(value)) + 1})" for text, value in pairs]
    not_set = "null" if key.startswith("physics.") else ""  # the class then keeps its own value
    return [f"{_short_name(key)}={text}" if text != not_set else "" for text in texts]


def _as_text(value: Any, digits: int) -> str:
    if isinstance(value, list):
        return "[" + ", ".join(_as_text(item, digits) for item in value) + "]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{k}: {_as_text(item, digits)}" for k, item in value.items()) + "}"
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    return value if isinstance(value, str) else json.dumps(value)


def _short_name(key: str) -> str:
    """The paper's symbol, or the key without its section if no other section has that word."""
    if key in _SYMBOL_OF_KEY:
        return _SYMBOL_OF_KEY[key]
    section, _, word = key.partition(".")
    if section in ("flight", "channel", "covertness", "solver") and _sections_with()[word] == 1:
        return word
    return key


@cache
def _sections_with() -> Counter[str]:
    """For each word, the number of sections that have it as a key."""
    sections = [value for _, value in Scenario() if isinstance(value, Section)]
    return Counter(word for section in sections for word in section.words())
