"""The violations that a plan of the status "violating" records, against those that are found."""

import math
from collections.abc import Sequence

from covert_cli.audit.checks import Check
from covert_cli.plan import Violation

_SIZE_TOLERANCE = 1e-4  # relative; a size may come from a search or a numerical integral


def confirmed_violations(recorded: Sequence[Violation], checks: Sequence[Check]) -> list[Check]:
    """The failed checks that the plan records, with the same name, slots and size."""
    return [check for check in checks if any(_matches(each, check) for each in recorded)]


def check_record(recorded: Sequence[Violation], confirmed: Sequence[Check]) -> Check:
    """Check that every recorded violation was found."""
    wrong = [each for each in recorded if not any(_matches(each, check) for check in confirmed)]
    detail = "; ".join(f"the audit does not find this as recorded ({each})" for each in wrong)
    return Check("recorded violations", not wrong, detail)


def _matches(violation: Violation, check: Check) -> bool:
    if check.passed or (violation.name, tuple(violation.slots)) != (check.name, check.slots):
        return False
    if violation.size is None or check.size is None:
        return violation.size == check.size
    return math.isclose(violation.size, check.size, rel_tol=_SIZE_TOLERANCE, abs_tol=1e-9)
