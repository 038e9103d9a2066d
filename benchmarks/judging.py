"""A peer's answers, made exactly valid and scored by the rules that hold for our own plans."""

from contextlib import suppress

from benchmarks.answers import Answer
from covert_cli import NoStartError, Scenario
from covert_cli.audit.rules import breaches
from covert_cli.solver.scoring import as_plan, repaired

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
    flown = scenario, "ipopt", answer.source, answer.jammer
    plans = [as_plan(*flown)]
    if answer.power_w is not None:
        plans.append(as_plan(*flown, answer.power_w, answer.share))
    valid = [plan for plan in plans if not breaches(plan)]
    if not valid:
        with suppress(NoStartError):
            valid = [plan for plan in [repaired(*flown)] if not breaches(plan)]
    return max((plan.min_rate_bps_hz for plan in valid), default=0.0)
