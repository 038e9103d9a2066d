"""The section `baselines`. A baseline is a built-in scheme that runs with some keys changed.

baselines:
  No jammer: {set: {PJ: 0}}                   # planned and judged with the jammer off
  Non-robust: {assume: {radius: 0}}           # planned for exact positions, judged for discs
  Straight, no jammer: {scheme: fixed-s, set: {PJ: 0}}
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from covert_cli.errors import Mistake, ScenarioError
from covert_cli.scenario import keys, values
from covert_cli.scenario.draft import Draft
from covert_cli.scenario.reading.document import line_of
from covert_cli.scenario.reading.overrides import read_value
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.schemes import SCHEMES, squeezed
from covert_cli.scenario.sections.sizes import MAX_BASELINES
from covert_cli.scenario.text import KeyPath, closest, keyword, shown
from covert_cli.scenario.writing.stored import flow

_PARTS = ("scheme", "set", "assume")
_EXAMPLE = "as in `No jammer: {set: {PJ: 0}}`"


class Setting(NamedTuple):
    """One key that a baseline changes."""

    key: keys.Key
    value: Any  # not yet checked
    where: str


@dataclass(frozen=True)
class Baseline:
    """One entry of `baselines`."""

    label: str
    where: str
    scheme: str = "proposed"
    settings: tuple[Setting, ...] = ()  # `set`: these hold for planning and for judging
    assumptions: tuple[Setting, ...] = ()  # `assume`: these hold for planning only

    @property
    def assumes(self) -> bool:
        """Whether it is planned under other keys than those by which it is judged."""
        return bool(self.assumptions)

    @property
    def definition(self) -> str:
        """The baseline as one line, which does not depend on the order or the spelling of keys."""
        parts = [f"scheme: {self.scheme}"]
        for part, settings in (("set", self.settings), ("assume", self.assumptions)):
            pairs = sorted(f"{one.key.name}: {_as_text(one.value)}" for one in settings)
            if pairs:
                parts.append(f"{part}: {{{', '.join(pairs)}}}")
        return ", ".join(parts)

    def scenarios(self, point: Scenario) -> tuple[Scenario, Scenario]:
        """The scenario under which it is planned at this point, and the one that judges it.

        Without `assume` they are one object. Raises `ScenarioError` if a value is wrong.
        """
        judged = self._changed(point, self.settings)
        planned = self._changed(judged, self.assumptions)
        true_sizes = _plan_sizes(judged)
        for what, size in _plan_sizes(planned).items():
            if size != true_sizes[what]:
                cause = (
                    f"changes {what} from {true_sizes[what]:g} to {size:g}, so its plan does not "
                    "fit the true scenario; change that under `set` instead"
                )
                raise ScenarioError([Mistake("assume", cause, self.where)])
        return planned, judged

    def warnings(self, point: Scenario) -> list[Mistake]:
        """The warnings about its own keys at this point: those without effect, or suspicious."""
        warnings = []
        before = point
        for part, settings in (("set", self.settings), ("assume", self.assumptions)):
            if not settings:
                continue
            draft = self._draft(before, settings)
            after = draft.scenario()
            if after == before:
                cause = "changes nothing, since the scenario has these values already"
                warnings.append(Mistake(part, cause, self.where))
            # A key of the file that the baseline leaves unused is intended, and needs no warning.
            own_keys = tuple(f"{name}." for name in draft.overrides)
            for warning in draft.warning_texts(after):
                if f"{warning.key}.".startswith(own_keys):
                    warnings.append(warning)
            before = after
        return warnings

    def _changed(self, scenario: Scenario, settings: tuple[Setting, ...]) -> Scenario:
        return self._draft(scenario, settings).scenario() if settings else scenario

    def _draft(self, scenario: Scenario, settings: tuple[Setting, ...]) -> Draft:
        draft = Draft.of_scenario(scenario, self.where)
        for setting in sorted(settings, key=lambda one: keys.override_order(one.key.name)):
            draft = draft.with_value(*setting)
        return draft


def _plan_sizes(scenario: Scenario) -> dict[str, float]:
    """What must agree between two scenarios for a plan of one to be judged under the other."""
    return {
        "the slot length": scenario.flight.slot_s,
        "the number of slots": scenario.flight.slots,
        "the number of users": len(scenario.users),
        "the number of jammers": len(scenario.jammers),
        "the number of further UAVs": len(scenario.uavs),
    }


def _as_text(value: Any) -> str:
    """An unchecked value in one spelling, so that `0`, `0.0` and "0" give the same text."""
    value = values.unwrap(value)
    if isinstance(value, Mapping):
        pairs = sorted(f"{word}: {_as_text(item)}" for word, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_as_text, value)) + "]"
    try:
        return flow(float(values.decimal(value)))
    except ValueError:
        return flow(value)


def read_baselines(
    section: Any, where: str = "", lines: Mapping[KeyPath, str] | None = None
) -> dict[str, Baseline]:
    """The baselines in a mapping, by label and in its order. `lines` are those of its file.

    Raises `ScenarioError` with every mistake in its form or its keys. The values depend on the
    rest of the scenario, so `Baseline.scenarios` checks them.
    """
    reader = _Reader(lines or {}, "" if where == "baselines" else where)
    baselines = reader.read(section)
    if reader.mistakes:
        raise ScenarioError(reader.mistakes)
    return baselines


class _Reader:
    """Reads the section and collects its mistakes."""

    def __init__(self, lines: Mapping[KeyPath, str], source: str) -> None:
        self.lines, self.source = lines, source
        self.mistakes: list[Mistake] = []

    def where(self, *path: str, shown_parts: int | None = None) -> str:
        """The line and the name of a key in the section: `a.yaml, line 4: baselines.2-D.set`."""
        line = line_of(self.lines, ("baselines", *path)) or self.source
        name = ".".join(["baselines", *map(shown, path[:shown_parts])])
        return f"{line}: {name}" if line else name

    def refuse(self, cause: str, *path: str) -> None:
        self.mistakes.append(Mistake("", cause, self.where(*path)))

    def read(self, section: Any) -> dict[str, Baseline]:
        if not isinstance(section, Mapping):
            self.refuse(f"must hold one `label: …` line for each baseline, {_EXAMPLE}")
            return {}
        if len(section) > MAX_BASELINES:
            self.refuse(f"has {len(section):,} entries; the limit is {MAX_BASELINES}")
            return {}
        baselines: dict[str, Baseline] = {}
        for typed, entry in section.items():
            label = self.label(str(typed), baselines)
            baselines[label] = self.baseline(label, str(typed), entry)
        return baselines

    def label(self, typed: str, earlier: Mapping[str, Baseline]) -> str:
        try:
            label = values.name(typed)
        except ValueError as error:
            self.refuse(f"a label {error}", typed)
            return typed
        if squeezed(label) in map(squeezed, (*SCHEMES, "all")):
            self.refuse("is the name of a built-in scheme; choose another label", typed)
        for other in earlier:
            if squeezed(other) == squeezed(label):  # on Windows they could share a folder
                self.refuse(f"is too like the label `{other}`; choose another", typed)
        return label

    def baseline(self, label: str, typed: str, entry: Any) -> Baseline:
        baseline = Baseline(label, self.where(typed))
        if not isinstance(entry, Mapping) or not entry:
            self.refuse(f"must hold `set`, `assume` or `scheme`, {_EXAMPLE}", typed)
            return baseline
        for word, value in entry.items():
            part = keyword(str(word))
            if part == "set":
                baseline = replace(baseline, settings=self.settings(value, typed, part))
            elif part == "assume":
                baseline = replace(baseline, assumptions=self.settings(value, typed, part))
            elif part == "scheme":
                try:
                    baseline = replace(baseline, scheme=values.choice(list(SCHEMES))(value))
                except ValueError as error:
                    self.refuse(str(error), typed, part)
            elif meant := closest(part, _PARTS):
                self.refuse(f"unknown key; did you mean {meant}?", typed, part)
            else:
                hint = f"a scenario's key goes under one of the first two, {_EXAMPLE}"
                self.refuse(f"unknown key; write set, assume or scheme: {hint}", typed, part)
        return baseline

    def settings(self, mapping: Any, label: str, part: str) -> tuple[Setting, ...]:
        """The keys under `set` or under `assume`."""
        if not isinstance(mapping, Mapping) or not mapping:
            cause = f"must hold `key: value` pairs, as in {part}: {{PJ: 0}}, not `{shown(mapping)}`"
            self.refuse(cause, label, part)
            return ()
        settings = []
        for word, value in mapping.items():
            name = str(word)
            where = self.where(label, part, name, shown_parts=2)
            try:
                key = keys.resolve(name, where)
                if key.name != name:  # a symbol, which the message should show as it was typed
                    where = self.where(label, part, name)
                if key.name == "name":
                    cause = "cannot be changed here; the label names a baseline"
                    raise ScenarioError([Mistake("name", cause, where)])
                if isinstance(value, str):
                    value = read_value(key, value, where)
                settings.append(Setting(key, value, where))
            except ScenarioError as error:
                self.mistakes += error.mistakes
        return tuple(settings)
