"""Reading a scenario: a file, then overrides, then one check that lists every mistake."""

import os
import re
import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from covert_cli.errors import Mistake, ScenarioError, ScenarioWarning
from covert_cli.scenario import keys
from covert_cli.scenario.checking import unused_keys
from covert_cli.scenario.checking.mistakes import check
from covert_cli.scenario.checking.suspicious import suspicious_values
from covert_cli.scenario.reading.absent import is_null, spelled_out
from covert_cli.scenario.reading.document import parse
from covert_cli.scenario.reading.encoding import looks_western
from covert_cli.scenario.reading.files import read_text
from covert_cli.scenario.reading.overrides import assign, proper_name, read_value
from covert_cli.scenario.schema import Jammer, Scenario
from covert_cli.scenario.text import dotted, keyword, printable, shown, user_path
from covert_cli.scenario.values import MAX_NAME_LENGTH

_RELATED = {  # where to point when the key at fault has its default value
    "slot_s": ("flight.duration_s",),
    "start": ("flight.no_fly_zones",),
    "end": ("{}.start", "{}.max_speed_mps", "flight.duration_s", "flight.no_fly_zones"),
    "altitude_m": ("{}.altitude_range_m", "{}.position"),
    "position": ("{}.1", "{}.2"),
    "eavesdroppers": ("layout.eavesdroppers",),
    "waypoints": ("flight.no_fly_zones",),
}
_OFF_JAMMERS = re.compile(r"jammers?(\.\d)?(\.power_w)?")
_SWITCHES = {  # turning one off for a baseline leaves the file's other keys idle, and is no slip
    unused_keys.NO_JAMMER: _OFF_JAMMERS,
    unused_keys.JAMMER_OFF: _OFF_JAMMERS,
    unused_keys.NO_WARDENS: re.compile(r"(layout\.)?wardens"),
}
_NEVER_ABSENT = {
    "source": "null keeps the default source, as there is no plan without one",
    "covertness": "null keeps the default rule; to plan with no rule, write wardens: []",
}
_PJ = keys.SYMBOLS["PJ"]
_SAVE_AS_UTF8 = "the file is not in UTF-8, so its text may be garbled; save it as UTF-8"


def load_scenario(
    path: str | os.PathLike[str] | Mapping[str, Any] | Scenario | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Scenario:
    """Read a YAML file, a mapping of the same shape, or a scenario; or take the paper's Table I.

    `overrides` maps dotted keys or the paper's symbols to values; text is read as YAML. Raises
    `ScenarioError`, which lists every mistake with its file, line and key. A probable slip, or a
    key without effect, gives a `ScenarioWarning`.
    """
    if isinstance(path, Scenario):
        draft = Draft(dict(path), settled=path, first_layout=path.layout)
    else:
        draft = Draft.of_mapping(path) if isinstance(path, Mapping) else Draft.read(path)
    draft = draft.overridden((overrides or {}).items(), "overrides")
    scenario = draft.scenario()
    warn(draft.warning_texts(scenario))
    return scenario


def load_stored(file: Path) -> Scenario:
    """A scenario that was stored with results. It gives no warning."""
    return Draft.read(file).scenario()


def warn(warning_texts: Iterable[Mistake]) -> None:
    """Give each doubt as a warning, at the line that called the library."""
    for warning in warning_texts:
        warnings.warn(str(warning), ScenarioWarning, stacklevel=3)


@dataclass(frozen=True)
class Draft:
    """A scenario as it was typed, not yet checked, that knows where each key came from."""

    data: dict[str, Any]
    source: str = ""
    places: dict[str, str] = field(default_factory=dict)
    mistakes: tuple[Mistake, ...] = ()
    overrides: tuple[str, ...] = ()
    remarks: tuple[Mistake, ...] = ()  # doubts about the text, which the scenario cannot show
    settled: Scenario | None = None  # what it was made from, if that has had its warnings
    first_layout: Any = None  # before any override; a stored list is what this one drew

    @classmethod
    def read(cls, path: str | os.PathLike[str] | None) -> "Draft":
        """The draft in a file, named after it unless it says otherwise."""
        if path is None:
            return cls({})
        file = user_path(path)
        stem = printable(file.stem).strip()[:MAX_NAME_LENGTH]
        text, guessed = read_text(file)
        garbled = guessed and not looks_western(re.sub("#.*", "", text))
        encoding = (Mistake("", _SAVE_AS_UTF8, str(file)),) * garbled
        try:
            draft = cls.of_text(text, str(file), stem or "scenario")
        except ScenarioError as error:
            raise ScenarioError([*error.mistakes, *encoding]) from None
        if guessed and "name" in draft.places and not looks_western(str(draft.data["name"])):
            encoding = (Mistake("name", _SAVE_AS_UTF8),)
        draft = replace(draft, remarks=draft.remarks + encoding)
        if file.name == "scenario.yaml" and re.search("-[0-9a-f]{12}$", file.resolve().parent.name):
            with suppress(ScenarioError):  # stored with results
                draft = replace(draft, settled=draft.scenario())
        return draft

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
        draft = cls({"name": name}, source, places, tuple(document.mistakes))
        if not document.data:
            cause = "holds no keys, so the paper's Table I is used; was the file saved?"
            return replace(draft, remarks=(Mistake("", cause, source),))
        return draft._holding(document.data)

    @classmethod
    def of_mapping(cls, mapping: Mapping[str, Any]) -> "Draft":
        """The draft in a mapping that is shaped like a file. None stands for `null`."""
        data = _by_keyword(mapping)
        for word, value in data.items():
            if isinstance(value, Mapping) and word != "physics":
                data[word] = _by_keyword(value, f"{word}.")
            elif value is None and word != "name":
                data[word] = "null"
        return cls({})._holding(data)

    def _holding(self, data: dict[str, Any]) -> "Draft":
        remarks = (
            Mistake(key, why) for key, why in _NEVER_ABSENT.items() if is_null(data.get(key))
        )
        spelled = {word: spelled_out((word,), value) for word, value in data.items()}
        layout = spelled.get("layout")
        return replace(self, data=self.data | spelled, remarks=tuple(remarks), first_layout=layout)

    def overridden(self, pairs: Iterable[tuple[str, Any]], where: str) -> "Draft":
        """This draft with each key set to its value. Text is read as YAML."""
        draft = self
        for text, value in sorted(pairs, key=lambda pair: keys.turn(str(pair[0]))):
            try:
                key = keys.resolve(str(text), where)
                value = read_value(key, value, where) if isinstance(value, str) else value
                draft = draft.with_value(key, value, where)
            except ScenarioError as error:
                draft = replace(draft, mistakes=draft.mistakes + error.mistakes)
        return draft

    def with_value(self, key: keys.Key, value: Any, where: str) -> "Draft":
        """This draft with one key set."""
        name, data = proper_name(self.data, key), self.data
        if key.name not in (keys.RADIUS, *keys.IN_DBM):
            whole = key.kind is Jammer or (len(key.path) == 1 and name != "name")
            value = spelled_out(key.path, "null" if whole and value is None else value)
        if isinstance(value, Mapping) and name != "physics":
            value = {keyword(str(inner)): item for inner, item in value.items()}
        redrawn = {"layout", f"layout.{name}"} & set(self.overrides)
        try:
            if name in self.overrides:
                raise ValueError(f"is given twice, here and in {self.places[name]}; keep one")
            if name in keys.DRAWN and keys.is_drawn(data, name) and not redrawn:
                data = assign(data, keys.resolve(f"layout.{name}"), None)  # the later wins
            data = assign(data, key, value)
        except ValueError as error:
            raise ScenarioError([Mistake(key.name, str(error), where)]) from None
        if isinstance(value, dict):
            replaced = tuple(f"{name}.{inner}" for inner in value)
        else:
            replaced = (f"{name}.",)
        places = {at: place for at, place in self.places.items() if not at.startswith(replaced)}
        overrides = (*self.overrides, name)
        return replace(self, data=data, places=places | {name: where}, overrides=overrides)

    def locate(self, mistake: Mistake) -> Mistake:
        """The mistake, with the line or flag that set its key, or else a related one."""
        if mistake.where:
            return mistake
        key = mistake.key
        if keys.RADIUS in self.overrides and key.endswith("radius_m") and "zones" not in key:
            key = key if key in self.overrides else keys.RADIUS
            return Mistake(key, mistake.cause, self.places[key])
        if re.fullmatch(r"jammers\.\d\.power_w", key) and key not in self.overrides:
            key = _PJ if _PJ in self.overrides else key
        twin = _twin(key)
        words = key.split(".")
        inside = (name for name in self.overrides if name.startswith(f"{key}."))
        related = (other.format(".".join(words[:-1])) for other in _RELATED.get(words[-1], ()))
        above = (".".join(words[:count]) for count in range(len(words) - 1, 0, -1))
        near = [k for one in (*inside, key, *related, *above) for k in (one, _twin(one))]
        near.insert(0, twin if twin in self.overrides and twin != _PJ else near[0])
        where = next((self.places[k] for k in near if k in self.places), self.source)
        return Mistake(mistake.key, mistake.cause, where)

    def scenario(self) -> Scenario:
        """The checked scenario."""
        mistakes = list(self.mistakes)
        scenario = check(self.data, mistakes)
        if scenario is None or mistakes:
            mistakes += (remark for remark in self.remarks if remark.cause == _SAVE_AS_UTF8)
            raise ScenarioError(map(self.locate, mistakes))
        return scenario

    def warning_texts(
        self, scenario: Scenario, found: Iterable[Mistake] | None = None
    ) -> list[Mistake]:
        """What to warn of, in the `scenario` that this draft gave.

        `found` stands in for the doubts about its values, where a sweep varies those.
        """
        known = warnings_about(self.settled) if self.settled else []
        return [
            self.locate(warning)
            for warning in (
                *self.remarks,
                *self._drawn_over(scenario),
                *(warnings_about(scenario) if found is None else found),
            )
            if warning.where or not (warning in known or self._switched_off(warning))
        ]

    def _switched_off(self, warning: Mistake) -> bool:
        switch = _SWITCHES.get(warning.cause)
        used = {key for key in self.overrides if switch and switch.fullmatch(key)}
        if warning.key.startswith("jammers.") and "jammers" in used:  # its keys came with that list
            used.remove("jammers")
        return bool(used) and warning.key not in self.overrides

    def _drawn_over(self, scenario: Scenario) -> Iterable[Mistake]:
        """The lists that were given in vain. A stored list, or the template's, is not one."""
        for listed in keys.DRAWN:
            if getattr(scenario.layout, listed) is None:
                continue
            typed = check({listed: self.data.get(listed)}, [])
            if typed is None or getattr(typed, listed) in ((), getattr(Scenario(), listed)):
                continue
            first = check({"layout": self.first_layout}, [])
            if getattr(typed, listed) not in [getattr(s, listed) for s in (scenario, first) if s]:
                yield unused_keys.drawn_over(listed)


def warnings_about(scenario: Scenario) -> list[Mistake]:
    """Its probable slips, and its keys without effect."""
    return suspicious_values(scenario) + unused_keys.idle_keys(scenario)


def _twin(key: str) -> str:
    """The other name of a key of the first jammer."""
    if key.split(".")[0] == "jammer":
        return key.replace("jammer", "jammers.1", 1)
    return re.sub(r"^jammers\.1\b", "jammer", key)


def _by_keyword(mapping: Mapping[Any, Any], parent: str = "") -> dict[str, Any]:
    data: dict[str, Any] = {}
    for typed, value in mapping.items():
        if (word := keyword(str(typed))) in data:
            raise ScenarioError([Mistake(shown(parent + word), "is given twice; keep one")])
        data[word] = value
    return data
