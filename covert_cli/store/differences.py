"""What differs between stored runs: keys of their scenarios, their physics, or the release."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from covert_cli.plan import Plan
from covert_cli.scenario.keys import DRAWN
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.sections.receivers import UserKeys
from covert_cli.store.runs import stored_provenance

Differences = dict[str, Any]  # from a dotted key to a value that JSON can hold

_KEY_OF_A_RECEIVER = re.compile(rf"({'|'.join(DRAWN)})\.\d+")
_RECEIVER_DEFAULTS = {word: field.default for word, field in UserKeys.model_fields.items()}


class Origin(NamedTuple):
    """Everything that decides a run, apart from its scheme."""

    scenario: Scenario
    physics: str | None = None  # the name of a custom class
    physics_hash: str | None = None  # of the values that the class returns
    release: str | None = None  # the version of covert


def origin(plan: Plan, folder: Path | None = None) -> Origin:
    """The origin of a plan. The release is known only from the folder in which it is stored."""
    release = noted_origin(plan.scenario, stored_provenance(folder)).release if folder else None
    return Origin(plan.folder_scenario, plan.physics, plan.physics_hash, release)


def noted_origin(scenario: Scenario, provenance: Mapping[str, Any]) -> Origin:
    """The origin of a stored run from its provenance, without loading its plan."""
    facts = [provenance.get(name) for name in ("physics", "physics_hash", "package_version")]
    return Origin(scenario, *(str(fact) if fact else None for fact in facts))


def differences(origins: Sequence[Origin]) -> list[Differences]:
    """For each origin, its value of every key that is not the same in all of them."""
    distinct = list(dict.fromkeys(origins))
    by_key = _differing_values(_comparable_dumps(distinct), "")
    by_key |= _differing_values([one.physics for one in distinct], "physics")
    by_key |= _differing_values(_class_versions(distinct), "physics_hash")
    if all(one.release for one in distinct):
        by_key |= _differing_values([one.release for one in distinct], "package_version")
    index_of = {one: index for index, one in enumerate(distinct)}
    return [{key: values[index_of[one]] for key, values in by_key.items()} for one in origins]


def _comparable_dumps(origins: Sequence[Origin]) -> list[dict[str, Any]]:
    """The scenarios as plain data, without their names and without what `layout` explains."""
    dumps = [one.scenario.model_dump(mode="json", exclude={"name"}) for one in origins]
    if any("jammers" in dump for dump in dumps):
        for dump in dumps:
            if "jammer" in dump:
                dump["jammers"] = [dump.pop("jammer")]
    for name in DRAWN:
        # A list says nothing new if it is the same wherever the layout that draws it is the same.
        layouts = [None if d["layout"][name] is None else str(d["layout"]) for d in dumps]
        lists = [str(dump[name]) for dump in dumps]
        if len(set(zip(layouts, lists, strict=True))) == len(set(layouts)):
            for dump in dumps:
                del dump[name]
    return dumps


def _differing_values(values: list[Any], key: str) -> dict[str, list[Any]]:
    """The innermost keys at or below `key` that differ, each with its value for every origin."""
    if all(value == values[0] for value in values):
        return {}
    if _KEY_OF_A_RECEIVER.fullmatch(key) and any(isinstance(value, dict) for value in values):
        # A dump leaves out a receiver's default keys, and may write a user as a bare position.
        keys = [value if isinstance(value, dict) else {"position": value} for value in values]
        values = [_RECEIVER_DEFAULTS | own_keys for own_keys in keys]

    if all(isinstance(value, dict) for value in values):
        words = dict.fromkeys(word for value in values for word in value)
        inner = {word: [value.get(word) for value in values] for word in words}
    elif all(_is_list_of_entries(value) and len(value) == len(values[0]) for value in values):
        entries = zip(*values, strict=True)
        inner = {number: list(entry) for number, entry in enumerate(entries, 1)}
    else:
        return {key: values}
    found: dict[str, list[Any]] = {}
    for word, inner_values in inner.items():
        found |= _differing_values(inner_values, f"{key}.{word}" if key else str(word))
    return found


def _is_list_of_entries(value: Any) -> bool:
    """True for a list of nodes or of points; False for a point or a range, which is one value."""
    return isinstance(value, list) and all(isinstance(item, list | dict) for item in value)


def _class_versions(origins: Sequence[Origin]) -> list[str | None]:
    """A text that tells the versions of an edited class apart; all None if no class was edited.

    A physics hash may have two parts, with `-` between them. The first depends on the class alone.
    The second depends on the scenario too, so it shows an edit only between runs of one scenario.
    """
    hashes = [one.physics_hash for one in origins]
    class_hashes = [full.partition("-")[0] if full else None for full in hashes]
    classes = list(zip((one.physics for one in origins), class_hashes, strict=True))
    problems = list(zip((one.scenario for one in origins), classes, strict=True))
    if len(set(zip(problems, hashes, strict=True))) > len(set(problems)):  # a second part differs
        return [full[:4] + full[-4:] if full else None for full in hashes]
    if len(set(classes)) > len({one.physics for one in origins}):  # a first part differs
        return class_hashes
    return [None] * len(origins)
