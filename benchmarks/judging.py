"""A peer's answers, checked exactly and scored by the rules that hold for our own plans."""

from collections.abc import Iterable

import numpy as np

from benchmarks.answers import Answer
from benchmarks.formulas import Array
from benchmarks.starts import flies, uavs
from covert_cli import CovertError, Plan, Scenario, score
from covert_cli.audit.chance import radio_of
from covert_cli.audit.links import Network
from covert_cli.audit.wardens import Exposure

Table = dict[str, Array]

UNDERSTATED = 0.02  # the part of its value that an answer may gain when it is scored
STRAYED = 1e-4  # a breach beyond this is no solution, and counts only if it can be repaired
MOST_SCORED = 6  # valid plans, two from each answer


def sign(scenario: Scenario) -> int:
    return -1 if scenario.objective == "least-energy" else 1


def best(scenario: Scenario, values: Iterable[float | None]) -> float | None:
    """None stands for no valid plan."""
    known = [value for value in values if value is not None]
    return max(known, key=lambda value: sign(scenario) * value, default=None)


def ranked(scenario: Scenario, answers: list[Answer]) -> list[Answer]:
    """Solutions first, the best first, and each optimum once."""
    answers = [answer for answer in answers if np.isfinite(answer.claim)]
    answers.sort(key=lambda one: (one.breach > STRAYED, -sign(scenario) * one.claim))
    optima: dict[tuple[str, bool], Answer] = {}
    for answer in answers:
        optima.setdefault((f"{answer.claim:.5g}", answer.breach > STRAYED), answer)
    return list(optima.values())


def best_valid_value(scenario: Scenario, answers: list[Answer]) -> float | None:
    """Answers that cannot win are not scored."""
    values: list[float] = []
    for answer in ranked(scenario, answers):
        hope = answer.claim * (1 + sign(scenario) * UNDERSTATED)
        if len(values) < MOST_SCORED and best(scenario, [*values, hope]) == hope:
            values += [plan.objective_value for plan in valid_plans(scenario, answer)]
    return best(scenario, values)


def valid_plans(scenario: Scenario, answer: Answer) -> list[Plan]:
    """With its own power and shares, and with the best for its paths; repaired if neither holds."""
    tables = [flown(scenario, answer.paths)]
    if answer.power_w is not None:
        jamming = zip(_names(scenario)[1:], answer.jamming_w.T, strict=True)
        tables[0] |= {f"{name}_power_w": watts for name, watts in jamming if watts.any()}
        sent = {f"power_{k}_w": watts for k, watts in enumerate(answer.power_w.T, 1)}
        if scenario.channel.direction == "downlink":
            sent = {"power_w": answer.power_w[:, 0]}
        shares = {f"share_{k}": share for k, share in enumerate(answer.share.T, 1)}
        tables.append(tables[0] | sent | shares)
    plans = [plan for table in tables if (plan := _scored(scenario, table))]
    return plans or [plan for plan in [_scored(scenario, tables[0], repair=True)] if plan]


def flown(scenario: Scenario, paths: Array) -> Table:
    """The columns of the source's path and each jammer's, for those that fly."""
    return {
        f"{name}_{axis}_m": column
        for name, uav, path in zip(_names(scenario), uavs(scenario), paths, strict=True)
        for axis, column in zip(("x", "y", "altitude"), path.T, strict=False)
        if flies(uav)
    } | {"slot": np.arange(1, scenario.flight.slots + 1)}


def broken_rules(scenario: Scenario, table: Table) -> list[str]:
    try:
        score(scenario, table)
    except CovertError as error:
        return [check.name for check in error.breaches]
    return []


def _names(scenario: Scenario) -> list[str]:
    return ["source", "jammer", *(f"jammer{n}" for n in range(2, len(scenario.jammers) + 1))]


def _scored(scenario: Scenario, table: Table, repair: bool = False) -> Plan | None:
    try:
        return score(scenario, table, repair=repair)
    except CovertError as error:
        if not hasattr(error, "breaches"):  # a table that cannot be read is our fault
            raise
    return None


def named_dep(plan: Plan, physics: type | None = None) -> float:
    """The least DEP that the scenario's warden reaches, at the worst places and moments found."""
    radio = radio_of(plan.scenario, physics)
    exposure = Exposure.named(Network.of(plan, radio).watched)
    return float(radio.dep(radio.gathered(exposure.keenness)).min(initial=1))
