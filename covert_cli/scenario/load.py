"""Reading a scenario: a file, then overrides, then one check that lists every mistake."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from covert_cli.errors import Mistake, ScenarioError
from covert_cli.scenario import keys
from covert_cli.scenario.document import KeyPath, dotted, parse
from covert_cli.scenario.fields import RuleError
from covert_cli.scenario.schema import MAX_USERS, Scenario
from covert_cli.scenario.text import keyword, printable, read_text, shown
from covert_cli.scenario.values import MAX_NAME_LENGTH, unwrap

_MAX_UNKNOWN = 200  # suggestions are slow, and nobody reads more
_RELATED = {  # where to point when the key at fault has its default value
    "slot_s": ("flight.duration_s",),
    "start": ("flight.no_fly_zones",),
    "end": ("{}.start", "{}.max_speed_mps", "flight.duration_s", "flight.no_fly_zones"),
    "altitude_m": ("{}.altitude_range_m",),
    "waypoints": ("flight.no_fly_zones",),
}
_EMPTY_BY_DEFAULT = ("no_fly_zones", "waypoints")


def load_scenario(
    path: str | os.PathLike[str] | None = None, overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """Read a YAML scenario, or take Table I of the paper when there is no `path`.

    `overrides` maps dotted keys or the paper's symbols to values; text is read as YAML. Raises
    `ScenarioError`, which lists every mistake with its file, line and key.
    """
    return Draft.read(path).overridden((overrides or {}).items(), "overrides").scenario()


@dataclass(frozen=True)
class Draft:
    """A scenario as it was typed, not yet checked, that knows where each key came from."""

    data: dict[str, Any]
    source: str = ""
    places: dict[str, str] = field(default_factory=dict)
    mistakes: tuple[Mistake, ...] = ()
    overrides: tuple[str, ...] = ()

    @classmethod
    def read(cls, path: str | os.PathLike[str] | None) -> "Draft":
        """The draft in a file, named after it unless it says otherwise."""
        if path is None:
            return cls({})
        file = Path(path)
        stem = printable(file.stem).strip()[:MAX_NAME_LENGTH]
        return cls.of_text(read_text(file), str(file), stem or "scenario")

    @classmethod
    def of_text(cls, text: str, source: str, name: str = "scenario1") -> "Draft":
        """The draft in a YAML text."""
        document = parse(text, source)
        if not isinstance(document.data, dict | None):
            cause = (
                f"a scenario is a set of `key: value` lines, not `{shown(document.data)}`; "
                "`covert init` writes an example"
            )
            raise ScenarioError([Mistake("", cause, document.places[()])])
        places = {dotted(key): place for key, place in document.places.items() if key}
        data = {"name": name} | (document.data or {})
        return cls(data, source, places, tuple(document.mistakes))

    def overridden(self, pairs: Iterable[tuple[str, Any]], where: str) -> "Draft":
        """This draft with each key set to its value. Text is read as YAML."""
        draft = self
        for text, value in pairs:
            try:
                key = keys.resolve(str(text), where)
                value = read_value(key, value, where) if isinstance(value, str) else value
                draft = draft.with_value(key, value, where)
            except ScenarioError as error:
                mistakes = draft.mistakes + error.mistakes
                draft = Draft(draft.data, draft.source, draft.places, mistakes, draft.overrides)
        return draft

    def with_value(self, key: keys.Key, value: Any, where: str) -> "Draft":
        """This draft with one key set."""
        try:
            if key.name in self.overrides:
                raise ValueError(f"is given twice, here and in {self.places[key.name]}; keep one")
            if isinstance(value, Mapping):
                value = {keyword(str(inner)): item for inner, item in value.items()}
            data = keys.assign(self.data, key, value)
        except ValueError as error:
            raise ScenarioError([Mistake(key.name, str(error), where)]) from None
        if isinstance(value, dict):
            replaced = tuple(f"{key.name}.{inner}" for inner in value)
        else:
            replaced = (f"{key.name}.",)
        places = {name: at for name, at in self.places.items() if not name.startswith(replaced)}
        overrides = (*self.overrides, key.name)
        return Draft(data, self.source, places | {key.name: where}, self.mistakes, overrides)

    def locate(self, mistake: Mistake) -> Mistake:
        """The mistake, with the line or flag that set its key, or else a related one."""
        if mistake.where:
            return mistake
        key = mistake.key
        if keys.RADIUS in self.overrides and key.startswith("wardens") and "radius_m" in key:
            key = key if key in self.overrides else keys.RADIUS
            return Mistake(key, mistake.cause, self.places[key])
        words = key.split(".")
        inside = (name for name in self.overrides if name.startswith(f"{key}."))
        related = (other.format(words[0]) for other in _RELATED.get(words[-1], ()))
        above = (".".join(words[:count]) for count in range(len(words) - 1, 0, -1))
        where = next(
            (self.places[k] for k in (*inside, key, *related, *above) if k in self.places),
            self.source,
        )
        return Mistake(mistake.key, mistake.cause, where)

    def scenario(self) -> Scenario:
        """The checked scenario."""
        mistakes = list(self.mistakes)
        data = _known(self.data, Scenario, (), mistakes)
        try:
            scenario = Scenario.model_validate(data)
        except ValidationError as error:
            mistakes += map(_explain, error.errors(include_url=False))
        if mistakes:
            raise ScenarioError(map(self.locate, mistakes))
        return scenario


def read_value(key: keys.Key, text: str, where: str) -> Any:
    """The value that `text` gives a key. A name is taken as typed, unless it is in quotes."""
    if key.name == "name" and (len(text) < 2 or text[0] + text[-1] not in ("''", '""', "“”")):
        return text
    if not text.strip():
        raise ScenarioError([Mistake(key.name, "has no value; write KEY=VALUE", where)])
    document = parse(text, where, under=key.path, numbered=False)
    if document.mistakes:
        raise ScenarioError(document.mistakes)
    return document.data


def _known(data: Any, kind: Any, path: KeyPath, mistakes: list[Mistake]) -> Any:
    """`data` without its unknown keys, each of which becomes a mistake."""
    data = unwrap(data)
    if isinstance(data, list | tuple) and keys.is_section(entry := keys.member(kind, 0)):
        if len(data) > MAX_USERS:
            return data  # longer than any list may be
        return [_known(item, entry, (*path, at), mistakes) for at, item in enumerate(data)]
    if not keys.is_section(kind) or not isinstance(data, Mapping | None):
        return data
    known: dict[str, Any] = {}
    for typed, value in (data or {}).items():
        word = keyword(str(typed))
        if word in known:
            mistakes.append(Mistake(dotted((*path, word)), "is given twice; keep one"))
        elif (inner := keys.member(kind, word)) is None:
            if len(mistakes) < _MAX_UNKNOWN:
                mistakes.append(Mistake(dotted((*path, word)), keys.unknown(path, word, kind)))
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
        words = ", ".join(keys.resolve(dotted(path)).kind.model_fields)
        cause = f"must hold `key: value` pairs, not `{shown(error['input'])}`; its keys are {words}"
    return Mistake(dotted(path), str(cause or error["msg"]))
