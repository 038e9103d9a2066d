"""What to say of columns that are missing, and of those that are passed over."""

import re
import shlex
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from covert_cli.errors import Mistake
from covert_cli.readers.cells import is_empty, numbers_in
from covert_cli.readers.columns import POWER, Columns, array_name, letters
from covert_cli.readers.picks import Pick, contents
from covert_cli.readers.sheet import Cells, Sheet
from covert_cli.scenario.text import keyword, shown

_MOST_NAMED = 200  # columns in one message
_INDEX = re.compile(r"index(level\d+)?|idx|unnamed0\d*|row(names?)?")
_UNNAMED = re.compile(r"unnamed\d+")  # what pandas calls a column that had no heading
CLOCK = re.compile(r"(time)?(slot|step)s?(index|idx|id|n|no)?|(t|time|timestamp)(s|sec|ms)?|[nki]")
_RESEMBLES = {  # an optional column -> how other names for it look
    "source_altitude_m": r"^(?!j).*(alt|height|_[zh](_k?m)?$)|^s?[zh](_?m)?$",
    "jammer_altitude_m": r"^j.*(alt|height|[zh](_k?m)?$)",
    POWER: r"^(?!.*jam|j).*(power|pwr)|^p_?(s|t|tx)?_?(m?w|dbm)?$",
    f"jammer_{POWER}": r"^j.*(power|pwr)|^p_?j(am\w*)?_?(m?w|dbm)?$",
}


@dataclass(frozen=True)
class Spare:
    """A column or an array that is not read. `name` is how --column takes it."""

    title: str
    name: str
    cells: Cells


def spare_columns(sheet: Sheet, picks: Mapping[str, Pick], slot_s: float) -> list[Spare]:
    """All that is not read, but for slots, times, an index, and empty columns with no heading."""
    used: dict[int, set[int]] = {}
    for pick in picks.values():
        used.setdefault(pick.at, set()).add(pick.part)
    spares, times = [], Counter(sheet.headings)
    for at, heading in enumerate(sheet.headings):
        if at not in used:
            name = heading if times[heading] == 1 and heading else str(at + 1)
            first = at == 0 and not heading and any(sheet.headings) and not sheet.shapes
            word = "index" if first else letters(heading) or heading  # as pandas and R write one
            parts = [(word, Spare(sheet.title(at), name, sheet.peek(at)))]
        elif (cells := sheet.cells(at) if sheet.shapes else np.empty(0)).ndim > 1:
            unused = (
                part for part in range(len(cells)) if part not in used[at] and cells.ndim == 2
            )
            parts = [("", _part(sheet, at, part, cells)) for part in unused]
        else:
            continue
        spares += [spare for word, spare in parts if not _only_counts(sheet, word, spare, slot_s)]
    return spares


def _part(sheet: Sheet, at: int, part: int, cells: Cells) -> Spare:
    if len(sheet.headings) == 1:
        return Spare(f"column {part + 1}", str(part + 1), cells[part])
    return Spare(f"{sheet.title(at)}:{part + 1}", f"{sheet.headings[at]}:{part + 1}", cells[part])


def _only_counts(sheet: Sheet, word: str, spare: Spare, slot_s: float) -> bool:
    """Whether it is an index or a clock by its values too: `k` may be a Rician factor."""
    index, clock = _INDEX.fullmatch(word), CLOCK.fullmatch(word)
    if spare.cells.ndim != 1 or not (index or clock or _UNNAMED.fullmatch(word) or not word):
        return False
    ticks = numbers_in(sheet, spare.cells)
    if not len(steps := np.diff(ticks)):  # labels, dates, or nothing
        return bool(index or clock) or is_empty(spare.cells)
    if clock:
        return bool((steps >= 0).all() and steps.any())
    if index and (ticks == ticks.round()).all():
        return True
    even = (1, slot_s, *steps[:1][steps[:1] > 0]) if index else (1, slot_s)
    return any(np.allclose(steps, step) and ticks[0] in (0, step) for step in even)


def lacking(
    sheet: Sheet, picks: Mapping[str, Pick], spares: Sequence[Spare], columns: Columns
) -> list[Mistake]:
    """The needed columns that are missing, and those that only some of the users have."""
    mistakes = []
    if missing := [name for name in columns.needed if name not in picks]:
        cause = f"no such column; {contents(sheet)}. {_cure(sheet, missing, spares, columns)}"
        mistakes.append(Mistake(", ".join(missing), cause, sheet.source))
    unread = [array_name(spare.title) or "" for spare in spares]
    for wanted, pattern in ((columns.shares, r"share_\d+"), (columns.powers, r"power_\d+_w")):
        given = sorted(name for name in (*picks, *unread) if re.fullmatch(pattern, name))
        if given and wanted != [POWER] and set(given) != set(wanted):
            cause = (
                f"has the columns {shown(', '.join(given))}; give one for each of the "
                f"scenario's users, {wanted[0]} to {wanted[-1]}, or none"
            )
            mistakes.append(Mistake("", cause, sheet.source))
    return mistakes


def _cure(sheet: Sheet, missing: list[str], spares: Sequence[Spare], columns: Columns) -> str:
    """The flags that may map the table's own columns, as far as it has any to spare."""
    guesses, left = _guesses(sheet, missing, spares)
    cures = []
    if guesses:
        flags = " ".join(_flag(ours, theirs) for ours, theirs in guesses.items())
        cures.append(f"Say which is which, as in {flags}")
    if left:
        jammers = list(columns.jammers)
        absent = [name for name in jammers if {f"{name}_x_m", f"{name}_y_m"} <= set(left)]
        cure = f"Add {', '.join(left)}" + ", or name them with --column OURS=THEIRS" * (not guesses)
        if len(left) == 2 * len(absent):
            keys = [f"jammers.{jammers.index(name) + 1}" for name in absent]
            keys = keys if len(jammers) > 1 else ["jammer"]
            off = " ".join(f"--set {key}.power_w=0" for key in keys)
            cure += (
                f", or turn {'that jammer' if len(keys) == 1 else 'those jammers'} off with {off}"
            )
        cures.append(cure)
    return "\n  ".join(cures)


def _flag(ours: str, theirs: str) -> str:
    return f"--column {shlex.quote(f'{ours}={shown(theirs, 100)}')}"


def _guesses(
    sheet: Sheet, missing: Sequence[str], spares: Sequence[Spare]
) -> tuple[dict[str, str], list[str]]:
    """A column of theirs for each of ours, by its look or else its order; and those left over."""
    paths = [s for s in spares if s.cells.shape[:-1] in ((2,), (3,)) or s.cells.dtype.kind == "c"]
    singles = [s for s in spares[:100] if s.cells.ndim == 1 and len(numbers_in(sheet, s.cells))]
    if len(spares) == len(sheet.headings) == 1 and (cells := spares[0].cells).ndim == 2:
        if not (paths and sheet.headings[0]):
            paths, singles = [], [_part(sheet, 0, at, cells) for at in range(min(len(cells), 100))]
    elif not paths:
        for at, heading in enumerate(sheet.headings[:100] if sheet.shapes else ()):
            if (
                any(spare.name == heading for spare in spares)
                and (cells := sheet.peek(at)).ndim == 2
            ):
                singles += [_part(sheet, at, part, cells) for part in range(min(len(cells), 20))]
    singles = [spare for spare in singles if not array_name(spare.title)]
    by_axis = {axis: [s for s in singles if _looks_like(axis, s.title)] for axis in "xy"}
    guesses, left = {}, []
    for name in missing:
        node, axis, _ = name.split("_")
        if node in guesses:
            continue
        whole = bool(paths) and axis == "x"
        pool = paths if whole else by_axis[axis] if any(map(_has_axis, spares)) else singles
        if not pool:
            left.append(name)
            continue
        alike = (at for at, s in enumerate(pool) if ("j" in s.title.lower()) == (node != "source"))
        guesses[node if whole else name] = pool.pop(next(alike, 0)).name
    return guesses, left


def _looks_like(axis: str, title: str) -> bool:
    words = re.findall(r"[^\W\d_]+", keyword(title))
    return any(word == axis or (len(word) < 5 and axis in (word[0], word[-1])) for word in words)


def _has_axis(spare: Spare) -> bool:
    return _looks_like("y", spare.title)


def passed_over(
    source: str, spares: Sequence[Spare], picks: Mapping[str, Pick], columns: Columns
) -> Iterator[Mistake]:
    """A warning for each column that may have been meant to be read, and one for all the others."""
    others: dict[str, list[str]] = {}
    for spare in spares:
        others.setdefault(_why_unread(spare, picks, columns), []).append(spare.title)
    for why, titles in sorted(others.items(), key=lambda pair: not pair[0]):
        these = "these columns are" if len(titles) > 1 else "this column is"
        yield Mistake(listing(titles), "; ".join(filter(None, [f"{these} not read", why])), source)


def _why_unread(spare: Spare, picks: Mapping[str, Pick], columns: Columns) -> str:
    if is_empty(spare.cells) and spare.cells.size:
        return ""
    if (name := array_name(spare.title)) in picks:
        return f"{name} comes from another"
    if name and name not in columns.nodes and name.startswith("jammer") and name != "jammers":
        return "the scenario has no such jammer, or it is off"
    if name and re.fullmatch(r"power(_\d+)?_w", name):
        way = columns.scenario.channel.direction
        more = ", …" * (len(columns.powers) > 2)
        return f"the {way}'s power is {', '.join(columns.powers[:2])}{more}"
    word = re.sub(r"\W+", "_", keyword(spare.title)).strip("_")
    if re.search("share|alpha|sched", word) and columns.shares[0] not in picks:
        return "if that is the users' shares, add --column share=A,B,… with one for each user"
    for name, pattern in _RESEMBLES.items():
        names = columns.spread(name, spare.cells.shape[:-1])
        if names and names[0] not in picks and re.search(pattern, word):
            return f"if it holds {name}, add {_flag(name, spare.name)}"
    return ""


def listing(titles: Sequence[str]) -> str:
    more = f", and {len(titles) - _MOST_NAMED:,} more" * (len(titles) > _MOST_NAMED)
    return ", ".join(titles[:_MOST_NAMED]) + more
