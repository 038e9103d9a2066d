"""Checking that the flight period is a whole number of slots, and suggesting values that are."""

import math

from covert_cli.scenario.sections.fields import InconsistentKeysError

MAX_SLOTS = 20_000


def check_slots(duration_s: float, slot_s: float) -> None:
    """Raise `InconsistentKeysError` unless the duration is 2 to `MAX_SLOTS` whole slots."""
    count = duration_s / slot_s
    if round(count) > MAX_SLOTS:
        cause = (
            f"{duration_s:g} s in {slot_s:g} s slots makes {count:,.0f} slots and the limit is "
            f"{MAX_SLOTS:,}; write slot_s: {duration_s / MAX_SLOTS:.12g} or more"
        )
    elif count < 2 - 1e-9:
        cause = (
            f"a flight needs two slots, its start and its end; write slot_s: "
            f"{duration_s / 2:.12g} or less, or duration_s: {2 * slot_s:.12g} or more"
        )
    elif not math.isclose(count, round(count), rel_tol=1e-10):
        durations = f"{math.floor(count) * slot_s:.12g} or {math.ceil(count) * slot_s:.12g}"
        cause = (
            f"{duration_s:.12g} s is not a whole number of {slot_s:.12g} s slots; write "
            f"duration_s: {durations}, or slot_s: {_round_slot_lengths(duration_s, count)}"
        )
    else:
        return
    raise InconsistentKeysError(("slot_s",), cause)


def _round_slot_lengths(duration_s: float, count: float) -> str:
    """The nearest shorter and longer slot lengths of three digits that divide the duration."""
    more_slots = range(math.ceil(count), MAX_SLOTS + 1)
    fewer_slots = range(math.floor(count), 1, -1)
    found = []
    for counts in (more_slots, fewer_slots):
        for slots in counts:
            slot_s = duration_s / slots
            if math.isclose(slot_s, float(f"{slot_s:.3g}")):
                found.append(f"{slot_s:g}")
                break
    return " or ".join(found) or f"{duration_s / round(count):.12g}"
