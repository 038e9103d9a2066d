"""The rule that a flight is a whole number of slots, and what to write where it is not."""

import math

from covert_cli.scenario.sections.fields import RuleError

MAX_SLOTS = 20_000


def check_slots(duration: float, slot: float) -> None:
    """Raise `RuleError` unless the slots divide the duration, into neither too few nor too many."""
    count = duration / slot
    if round(count) > MAX_SLOTS:
        cause = (
            f"{duration:g} s in {slot:g} s slots makes {count:,.0f} slots and the limit is "
            f"{MAX_SLOTS:,}; write slot_s: {duration / MAX_SLOTS:.12g} or more"
        )
    elif count < 2 - 1e-9:
        cause = (
            f"a flight needs two slots, its start and its end; write slot_s: "
            f"{duration / 2:.12g} or less, or duration_s: {2 * slot:.12g} or more"
        )
    elif not math.isclose(count, round(count), rel_tol=1e-10):
        near = (math.floor(count), math.ceil(count))
        durations = " or ".join(f"{slots * slot:.12g}" for slots in near)
        cause = (
            f"{duration:.12g} s is not a whole number of {slot:.12g} s slots; write "
            f"duration_s: {durations}, or slot_s: {_tidy_slots(duration, count)}"
        )
    else:
        return
    raise RuleError(("slot_s",), cause)


def _tidy_slots(duration: float, count: float) -> str:
    """The slot lengths on either side of `duration / count` that divide it in few digits."""
    found = []
    for counts in (range(math.ceil(count), MAX_SLOTS + 1), range(math.floor(count), 1, -1)):
        lengths = (duration / slots for slots in counts)
        found += [next((f"{s:g}" for s in lengths if math.isclose(s, float(f"{s:.3g}"))), "")]
    return " or ".join(filter(None, found)) or f"{duration / round(count):.12g}"
