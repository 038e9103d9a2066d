"""The error for a plan that violates constraints, and how its violations are put in words."""

from collections.abc import Sequence

from covert_cli.errors import CovertError
from covert_cli.plan import Violation

_MAX_RANGES = 12  # of slots, in one message


class ViolationError(CovertError, ValueError):
    """A given plan violates constraints. `breaches` has each one, with its slots and its size."""

    def __init__(self, label: str, breaches: Sequence[Violation]) -> None:
        super().__init__(label, breaches)
        self.label = label
        self.breaches = list(breaches)

    def __str__(self) -> str:
        return describe_violations(self.label, self.breaches)


def describe_violations(label: str, violated: Sequence[Violation]) -> str:
    """A heading, and two lines for each violation."""
    constraints = "1 constraint" if len(violated) == 1 else f"{len(violated)} constraints"
    lines = [f"{label} violates {constraints}:"]
    lines += [f"  {_describe(violation)}" for violation in violated]
    return "\n".join(lines)


def names_of(violated: Sequence[Violation]) -> str:
    return ", ".join(violation.name for violation in violated)


def _describe(violation: Violation) -> str:
    """The constraint, the slots and the size of the violation. A second line has the worst case."""
    several = len(violation.slots) > 1
    text = violation.name
    if violation.slots:
        text += " in slots " if several else " in slot "
        text += _slot_ranges(violation.slots)
    if violation.size is not None:
        text += ", by up to " if several else ", by "
        text += f"{violation.size:.4g} {violation.unit}".rstrip()
    worst_case = violation.detail.partition(" (also slot")[0]
    return f"{text}\n    {worst_case}"


def _slot_ranges(slots: Sequence[int]) -> str:
    """Ascending slot numbers in short, such as `2 to 5, 9`."""
    ranges: list[list[int]] = []
    for slot in slots:
        if ranges and slot == ranges[-1][1] + 1:
            ranges[-1][1] = slot
        else:
            ranges.append([slot, slot])
    words = [str(first) if first == last else f"{first} to {last}" for first, last in ranges]
    if len(words) > _MAX_RANGES:
        words = [*words[:_MAX_RANGES], f"… ({len(slots):,} in all)"]
    return ", ".join(words)
