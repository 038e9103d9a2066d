"""A peer's answers, made exactly valid and scored by the rules that hold for our own plans."""

from benchmarks.answers import Answer
from benchmarks.formulas import Array
from covert_cli import CovertError, Plan, Scenario, score

Table = dict[str, Array]

UNDERSTATED = 1e-3  # the part of its rate that an answer may gain when it is scored


def best_valid_rate(scenario: Scenario, answers: list[Answer]) -> float:
    """0 where no answer can be made valid. Answers that cannot win are not scored."""
    best, scored = 0.0, set()
    for answer in sorted(answers, key=lambda answer: -answer.claim):
        optimum = f"{answer.claim:.6g}", answer.breach > 1e-4  # many starts reach the same one
        if answer.claim * (1 + UNDERSTATED) > best and optimum not in scored:
            best = max(best, valid_rate(scenario, answer))
            scored.add(optimum)
    return best


def valid_rate(scenario: Scenario, answer: Answer) -> float:
    """The better of its own power and shares and the best for its paths; repaired if need be."""
    tables = [flown(answer.source, answer.jammer)]
    if answer.power_w is not None:
        shares = {} if answer.share is None else dict(enumerate(answer.share.T, 1))
        shares = {f"share_{k}": share for k, share in shares.items()}
        tables.append(tables[0] | shares | {"power_w": answer.power_w})
    valid = [plan for table in tables if (plan := _scored(scenario, table))]
    valid = valid or [_scored(scenario, tables[0], repair=True)]
    return max((plan.min_rate_bps_hz for plan in valid if plan), default=0.0)


def flown(*paths: Array) -> Table:
    """The columns of the source's path and the jammer's, with or without heights."""
    return {
        f"{node}_{axis}_m": column
        for node, path in zip(("source", "jammer"), paths, strict=True)
        for axis, column in zip(("x", "y", "altitude"), path.T, strict=False)
    }


def broken_rules(scenario: Scenario, table: Table) -> list[str]:
    try:
        score(scenario, table)
    except CovertError as error:
        return [check.name for check in error.breaches]
    return []


def _scored(scenario: Scenario, table: Table, repair: bool = False) -> Plan | None:
    try:
        return score(scenario, table, repair=repair)
    except CovertError as error:
        if not hasattr(error, "breaches"):  # a table that cannot be read is our fault
            raise
    return None
