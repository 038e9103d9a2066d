"""A scenario as it was typed: not yet checked, and with the line or the flag of every key."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from covert_cli.errors import Mistake, ScenarioError
from covert_cli.scenario import keys
from covert_cli.scenario.checking import unused_keys
from covert_cli.scenario.checking.mistakes import check
from covert_cli.scenario.checking.suspicious import suspicious_values
from covert_cli.scenario.reading import files
from covert_cli.scenario.reading.absent import is_null, spelled_out
from covert_cli.scenario.reading.document import parse
from covert_cli.scenario.reading.encoding import looks_western
from covert_cli.scenario.reading.overrides import assign, proper_name, read_value
from covert_cli.scenario.schema import Jammer, Scenario
from covert_cli.scenario.text import KeyPath, dotted, keyword, printable, shown, user_path
from covert_cli.scenario.values import MAX_NAME_LENGTH

# If the key at fault was never typed, a message points to the line of one of these related keys.
# `{}` stands for the section of the key at fault.
_RELATED_KEYS = {
    "slot_s": ("flight.duration_s",),
    "start": ("flight.no_fly_zones",),
    "end": ("{}.start", "{}.max_speed_mps", "flight.duration_s", "flight.no_fly_zones"),
    "altitude_m": ("{}.altitude_range_m", "{}.position"),
    "position": ("{}.1", "{}.2"),
    "eavesdroppers": ("layout.eavesdroppers",),
    "waypoints": ("flight.no_fly_zones",),
}
# `--set PJ=0` leaves the file's other jammer keys unused, which is intended and needs no warning.
# Each such warning is listed here with the overrides that explain it.
_JAMMER_SWITCHES = re.compile(r"jammers?(\.\d)?(\.power_w)?")
_SWITCHES = {
    unused_keys.NO_JAMMER: _JAMMER_SWITCHES,
    unused_keys.JAMMER_OFF: _JAMMER_SWITCHES,
    unused_keys.NO_WARDENS: re.compile(r"(layout\.)?wardens"),
}
# The sections that `null` does not remove, each with the warning that says so.
_NEVER_ABSENT = {
    "source": "null keeps the default source, as there is no plan without one",
    "covertness": "null keeps the default constraint; to plan without it, write wardens: []",
}
_PJ = keys.SYMBOLS["PJ"]
_SAVE_AS_UTF8 = "the file is not in UTF-8, so its text may be garbled; save it as UTF-8"


@dataclass(frozen=True)
class Draft:
    """The keys of a file or a mapping, with overrides laid over them. `scenario` checks them."""

    data: dict[str, Any]  # nested like the file
    source: str = ""  # the file's name
    locations: dict[str, str] = field(default_factory=dict)  # of each dotted key: a line or a flag
    mistakes: tuple[Mistake, ...] = ()  # those found so far; `scenario` raises them with the rest
    overrides: tuple[str, ...] = ()  # the keys that were set after the file was read
    text_warnings: tuple[Mistake, ...] = ()  # about the text itself, such as its encoding
    already_warned: Scenario | None = None  # the user has seen the warnings about this one
    file_layout: Any = None  # `layout` before any override
    # The sections `baselines` and `sweep`, which experiment.py reads, and the line of each key.
    experiment: dict[str, Any] = field(default_factory=dict)
    lines: dict[KeyPath, str] = field(default_factory=dict)

    @classmethod
    def of(cls, given: Scenario | Mapping[str, Any] | str | os.PathLike[str] | None) -> "Draft":
        """The draft of whatever the library takes as a scenario."""
        if isinstance(given, Scenario):
            return cls.of_scenario(given)
        if isinstance(given, Mapping):
            return cls.of_mapping(given)
        return cls.read(given)

    @classmethod
    def read(cls, path: str | os.PathLike[str] | None, *, stored: bool = False) -> "Draft":
        """The draft in a file, or an empty one for None. `stored` says that we wrote the file."""
        if path is None:
            return cls({})
        file = user_path(path)
        among_results = file.name == "scenario.yaml" and bool(
            re.search("-[0-9a-f]{12}$", file.resolve().parent.name)
        )
        max_mb = files.MAX_STORED_MB if stored or among_results else files.MAX_FILE_MB
        text, guessed_encoding = files.read_text(file, max_mb)
        encoding_warnings: tuple[Mistake, ...] = ()
        if guessed_encoding and not looks_western(re.sub("#.*", "", text)):
            encoding_warnings = (Mistake("", _SAVE_AS_UTF8, str(file)),)

        default_name = printable(file.stem).strip()[:MAX_NAME_LENGTH] or "scenario"
        try:
            draft = cls.of_text(text, str(file), default_name)
        except ScenarioError as error:
            raise ScenarioError([*error.mistakes, *encoding_warnings]) from None
        has_name = "name" in draft.locations
        if guessed_encoding and has_name and not looks_western(str(draft.data["name"])):
            encoding_warnings = (Mistake("name", _SAVE_AS_UTF8),)
        draft = replace(draft, text_warnings=draft.text_warnings + encoding_warnings)

        if among_results and not stored:  # its warnings were given when it was first solved
            with suppress(ScenarioError):
                draft = replace(draft, already_warned=draft.scenario())
        return draft

    @classmethod
    def of_text(cls, text: str, source: str, name: str = "scenario1") -> "Draft":
        """The draft in a YAML text. `name` is the scenario's name, unless the text gives one."""
        document = parse(text, source)
        lines = document.locations
        if not isinstance(document.data, dict | None):
            cause = (
                f"a scenario is a set of `key: value` lines, not `{shown(document.data)}`; "
                "`covert init` writes an example"
            )
            raise ScenarioError([Mistake("", cause, lines[()])])
        locations = {dotted(path): line for path, line in lines.items() if path}
        draft = cls({"name": name}, source, locations, tuple(document.mistakes), lines=lines)
        if not document.data:
            cause = "holds no keys, so the paper's Table I is used; was the file saved?"
            return replace(draft, text_warnings=(Mistake("", cause, source),))
        return draft._with_sections(document.data)

    @classmethod
    def of_mapping(cls, mapping: Mapping[str, Any]) -> "Draft":
        """The draft in a mapping that is shaped like a file. None stands for `null`."""
        data = _with_normal_keys(mapping)
        for word, value in data.items():
            if isinstance(value, Mapping) and word not in ("physics", *keys.EXPERIMENT):
                data[word] = _with_normal_keys(value, f"{word}.")
            elif value is None and word != "name":
                data[word] = "null"
        return cls({})._with_sections(data)

    @classmethod
    def of_scenario(cls, scenario: Scenario, source: str = "") -> "Draft":
        """A draft for changing a checked scenario, whose own warnings are not repeated."""
        return cls(dict(scenario), source, already_warned=scenario, file_layout=scenario.layout)

    def _with_sections(self, sections: dict[str, Any]) -> "Draft":
        """This draft with the top-level keys of a file."""
        data, experiment = dict(self.data), {}
        for word, value in sections.items():
            if word not in keys.EXPERIMENT:
                data[word] = spelled_out((word,), value)
            elif value is not None and not is_null(value):
                experiment[word] = value
        warnings = tuple(
            Mistake(key, cause)
            for key, cause in _NEVER_ABSENT.items()
            if is_null(sections.get(key))
        )
        layout = data.get("layout")
        return replace(
            self, data=data, experiment=experiment, text_warnings=warnings, file_layout=layout
        )

    def overridden(self, pairs: Iterable[tuple[str, Any]], where: str) -> "Draft":
        """This draft with each key set to its value. Text is read as YAML.

        A mistake is not raised here but kept, so that `scenario` can list it with all the others.
        """
        draft = self
        for name, value in sorted(pairs, key=lambda pair: keys.override_order(str(pair[0]))):
            try:
                key = keys.resolve(str(name), where)
                if isinstance(value, str):
                    value = read_value(key, value, where)
                draft = draft.with_value(key, value, where)
            except ScenarioError as error:
                draft = replace(draft, mistakes=draft.mistakes + error.mistakes)
        return draft

    def with_value(self, key: keys.Key, value: Any, where: str) -> "Draft":
        """This draft with one key set. `where` is the flag or the line that sets it."""
        name, data = proper_name(self.data, key), self.data
        if key.name not in (keys.RADIUS, *keys.IN_DBM):
            is_section = key.kind is Jammer or (len(key.path) == 1 and name != "name")
            value = spelled_out(key.path, "null" if is_section and value is None else value)
        if isinstance(value, Mapping) and name != "physics":
            value = {keyword(str(word)): item for word, item in value.items()}
        try:
            if name in self.overrides:
                raise ValueError(f"is given twice, here and in {self.locations[name]}; keep one")
            layout_was_set = {"layout", f"layout.{name}"} & set(self.overrides)
            if name in keys.DRAWN and keys.is_drawn(data, name) and not layout_was_set:
                # A list that is set wins over the file's layout.
                data = assign(data, keys.resolve(f"layout.{name}"), None)
            data = assign(data, key, value)
        except ValueError as error:
            raise ScenarioError([Mistake(key.name, str(error), where)]) from None

        # The file's lines no longer describe the keys that this value replaced.
        if isinstance(value, dict):
            replaced = tuple(f"{name}.{word}" for word in value)
        else:
            replaced = (f"{name}.",)
        locations = {k: line for k, line in self.locations.items() if not k.startswith(replaced)}
        locations[name] = where
        return replace(self, data=data, locations=locations, overrides=(*self.overrides, name))

    def locate(self, mistake: Mistake) -> Mistake:
        """The mistake, with the line or the flag that set its key or else a related key."""
        if mistake.where:
            return mistake
        key = mistake.key
        if keys.RADIUS in self.overrides and key.endswith("radius_m") and "zones" not in key:
            key = key if key in self.overrides else keys.RADIUS
            return Mistake(key, mistake.cause, self.locations[key])
        is_a_jammers_power = re.fullmatch(r"jammers\.\d\.power_w", key)
        if is_a_jammers_power and key not in self.overrides and _PJ in self.overrides:
            key = _PJ
        for candidate in self._keys_near(key):
            if candidate in self.locations:
                return replace(mistake, where=self.locations[candidate])
        return replace(mistake, where=self.source)

    def _keys_near(self, key: str) -> Iterator[str]:
        """The keys whose location may explain a mistake in `key`, with the likeliest first."""
        if _other_spelling(key) in self.overrides and _other_spelling(key) != _PJ:
            yield _other_spelling(key)
        *parents, last = key.split(".")
        inside = [name for name in self.overrides if name.startswith(f"{key}.")]
        related = [other.format(".".join(parents)) for other in _RELATED_KEYS.get(last, ())]
        sections = [".".join(parents[:count]) for count in range(len(parents), 0, -1)]
        for near in (*inside, key, *related, *sections):
            yield near
            yield _other_spelling(near)

    def scenario(self) -> Scenario:
        """The checked scenario. Raises `ScenarioError` with every mistake and its location."""
        mistakes = list(self.mistakes)
        scenario = check(self.data, mistakes)
        if scenario is None or mistakes:
            # A wrong encoding may be the cause of the others.
            mistakes += [one for one in self.text_warnings if one.cause == _SAVE_AS_UTF8]
            raise ScenarioError(map(self.locate, mistakes))
        return scenario

    def warning_texts(
        self, scenario: Scenario, found: Iterable[Mistake] | None = None
    ) -> list[Mistake]:
        """The warnings, with their locations, about the `scenario` that this draft gave.

        A sweep varies the values, so it passes the warnings about them as `found`.
        """
        if found is None:
            found = warnings_about(scenario)
        seen = warnings_about(self.already_warned) if self.already_warned else []
        warnings = []
        for warning in (*self.text_warnings, *self._lists_replaced_by_layout(scenario), *found):
            if warning.where or not (warning in seen or self._is_intended(warning)):
                warnings.append(self.locate(warning))
        return warnings

    def _is_intended(self, warning: Mistake) -> bool:
        """Whether a key of the file is unused only because an override turned something off."""
        if warning.cause not in _SWITCHES or warning.key in self.overrides:
            return False
        switches = {key for key in self.overrides if _SWITCHES[warning.cause].fullmatch(key)}
        if warning.key.startswith("jammers."):
            switches.discard("jammers")  # the unused key then came with that list, not the file
        return bool(switches)

    def _lists_replaced_by_layout(self, scenario: Scenario) -> Iterator[Mistake]:
        """A warning for each typed list, such as `users`, that a random layout replaces."""
        for name in keys.DRAWN:
            if getattr(scenario.layout, name) is None:
                continue
            typed = check({name: self.data.get(name)}, [])
            if typed is None:
                continue
            # The template has the default list, and a stored scenario has the list that it drew.
            harmless = [(), getattr(Scenario(), name), getattr(scenario, name)]
            if drawn_by_file := check({"layout": self.file_layout}, []):
                harmless.append(getattr(drawn_by_file, name))
            if getattr(typed, name) not in harmless:
                yield unused_keys.drawn_over(name)


def warnings_about(scenario: Scenario) -> list[Mistake]:
    """The scenario's suspicious values and its keys without effect."""
    return suspicious_values(scenario) + unused_keys.changed(
        scenario, unused_keys.unused_keys(scenario)
    )


def _other_spelling(key: str) -> str:
    """`jammers.1.end` for `jammer.end`, and the reverse. Any other key is returned as it is."""
    if key.split(".")[0] == "jammer":
        return key.replace("jammer", "jammers.1", 1)
    return re.sub(r"^jammers\.1\b", "jammer", key)


def _with_normal_keys(mapping: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    """The mapping with its keys in lower case. `prefix` is its section, for the message."""
    data: dict[str, Any] = {}
    for typed, value in mapping.items():
        word = keyword(str(typed))
        if word in data:
            raise ScenarioError([Mistake(shown(prefix + word), "is given twice; keep one")])
        data[word] = value
    return data
