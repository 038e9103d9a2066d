"""Checks and scores a peer's answers under the same constraints as our own plans."""

from collections.abc import Iterable

import numpy as np

from benchmarks.answers import Answer
from benchmarks.formulas import Array
from benchmarks.peer_starts import flies, uavs
from covert_cli import CovertError, Plan, Scenario, score

Table = dict[str, Array]

SCORING_GAIN = 0.02  # the most by which scoring is expected to raise an answer's value
FEASIBILITY_TOLERANCE = 1e-4  # an answer with a larger violation counts only after a repair
MOST_SCORED = 6  # valid plans, two from each answer


def sign(scenario: Scenario) -> int:
    """+1 if a higher objective value is better, and −1 if a lower one is."""
    return -1 if scenario.objective == "least-energy" else 1


def best(scenario: Scenario, values: Iterable[float | None]) -> float | None:
    """The best of these objective values. None stands for no valid plan."""
    known = [value for value in values if value is not None]
    return max(known, key=lambda value: sign(scenario) * value, default=None)


def ranked(scenario: Scenario, answers: list[Answer]) -> list[Answer]:
    """The distinct answers: feasible ones first, and the best first among those."""
    answers = [answer for answer in answers if np.isfinite(answer.claimed_value)]
    answers.sort(
        key=lambda one: (one.violation > FEASIBILITY_TOLERANCE, -sign(scenario) * one.claimed_value)
    )
    optima: dict[tuple[str, bool], Answer] = {}
    for answer in answers:
        optima.setdefault(
            (f"{answer.claimed_value:.5g}", answer.violation > FEASIBILITY_TOLERANCE), answer
        )
    return list(optima.values())


def best_valid_value(scenario: Scenario, answers: list[Answer]) -> float | None:
    """The best objective value of any valid plan that these answers give.

    An answer whose claimed value is too poor to win is not scored.
    """
    values: list[float] = []
    for answer in ranked(scenario, answers):
        optimistic = answer.claimed_value * (1 + sign(scenario) * SCORING_GAIN)
        if len(values) < MOST_SCORED and best(scenario, [*values, optimistic]) == optimistic:
            values += [plan.objective_value for plan in valid_plans(scenario, answer)]
    return best(scenario, values)


def valid_plans(scenario: Scenario, answer: Answer) -> list[Plan]:
    """The answer as plans: with the best powers and shares for its paths, and with its own.

    If neither is valid, the paths are repaired.
    """
    tables = [path_columns(scenario, answer.paths)]
    if answer.power_w is not None:
        jamming = zip(_names(scenario)[1:], answer.jamming_w.T, strict=True)
        tables[0] |= {f"{name}_power_w": watts for name, watts in jamming if watts.any()}
        sent = {f"power_{k}_w": watts for k, watts in enumerate(answer.power_w.T, 1)}
        if scenario.channel.direction == "downlink":
            sent = {"power_w": answer.power_w[:, 0]}
        shares = {f"share_{k}": share for k, share in enumerate(answer.share.T, 1)}
        tables.append(tables[0] | sent | shares)
    plans = [plan for table in tables if (plan := _scored(scenario, table))]
    if plans:
        return plans
    repaired = _scored(scenario, tables[0], repair=True)
    return [repaired] if repaired else []


def path_columns(scenario: Scenario, paths: Array) -> Table:
    """The table that `score` reads, for the paths of the source and of each jammer that flies."""
    return {
        f"{name}_{axis}_m": column
        for name, uav, path in zip(_names(scenario), uavs(scenario), paths, strict=True)
        for axis, column in zip(("x", "y", "altitude"), path.T, strict=False)
        if flies(uav)
    } | {"slot": np.arange(1, scenario.flight.slots + 1)}


def violated_constraints(scenario: Scenario, table: Table) -> list[str]:
    """The names of the constraints that a plan violates."""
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
