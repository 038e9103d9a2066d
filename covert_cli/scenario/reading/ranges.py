"""The values of a swept key: `10..60`, `0.01..0.1:0.01`, `1,2,6`, or any mix of them."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from itertools import pairwise
from typing import Any

from covert_cli.errors import Mistake, ScenarioError
from covert_cli.scenario.keys import Key
from covert_cli.scenario.reading.overrides import read_value
from covert_cli.scenario.text import plain, shown
from covert_cli.scenario.values import decimal

MAX_POINTS = 100_000
EVEN_POINTS = 11  # of a range of real numbers that has no step

_NUMBER = r"\s*([+-]?(?:\d{1,20}\.?\d{0,20}|\.\d{1,20})(?:[eE][+-]?\d{1,3})?)\s*"


class Interpolated(Decimal):
    """A value inside a range that has no step. The user did not type it, so it may be moved."""


def read_values(key: Key, text: str, where: str) -> list[Any]:
    """Every value that `text` lists, in order and not yet checked against the key."""
    if key.name != "name":
        text = re.sub("[，、]", ",", text)
    values: list[Any] = []
    with _as_mistake(key, where):
        for item in _split_at_commas(text):
            if not item:
                raise ValueError(f"`{shown(text)}` has an empty value; write 10..60 or 1,2,6")
            values += _read_item(key, item, where)
            _check_count(len(values))
    return values


def read_list(key: Key, items: Sequence[Any], where: str) -> list[Any]:
    """The values in a list. Text in it is read as YAML, or for a number also as a range."""
    is_number = key.kind in (int, float) and key.path[0] != "physics"
    values: list[Any] = []
    with _as_mistake(key, where):
        if is_number:
            _check_commas([item if isinstance(item, str) else "" for item in items])
        for item in items:
            if not isinstance(item, str):
                values.append(item)
            elif is_number:
                values += _read_item(key, item, where)
            else:
                values.append(read_value(key, item, where))
            _check_count(len(values))
    return values


@contextmanager
def _as_mistake(key: Key, where: str) -> Iterator[None]:
    """Turn a plain ValueError into a `ScenarioError` about this key."""
    try:
        yield
    except ScenarioError:
        raise
    except ValueError as error:
        raise ScenarioError([Mistake(key.name, str(error), where)]) from None


def _check_count(count: int) -> None:
    if count > MAX_POINTS:
        raise ValueError(f"has more values than the limit of {MAX_POINTS:,}")


def _read_item(key: Key, item: str, where: str) -> list[Any]:
    """The values of one item, which is a range or a single value."""
    typed = plain(item).replace("…", "...")
    if key.kind is not str and ".." in typed:
        return _expand_range(typed, integers=key.kind is int)
    if key.kind in (int, float) and (meant := _in_our_notation(typed)):
        raise ValueError(f"`{shown(item)}` is not how values are listed here; write {meant}")
    return [read_value(key, item, where)]


def _split_at_commas(text: str) -> list[str]:
    """The pieces between the commas that stand outside all brackets and double quotes."""
    pieces, depth, begin = [], 0, 0
    for mark in re.finditer(r'"[^"]*"|[\[\]{}(),]', text):
        if mark[0] in "[{(":
            depth += 1
        elif mark[0] in "]})":
            depth -= 1
        elif mark[0] == "," and depth == 0:
            pieces.append(text[begin : mark.start()].strip())
            begin = mark.end()
    pieces.append(text[begin:].strip())
    _check_commas(pieces)
    return pieces


def _check_commas(pieces: Sequence[str]) -> None:
    """Refuse neighbours that were surely one number: `0,05` or `1,000`."""
    for before, after in pairwise(pieces):
        if re.search(r"(^|\.\.|:)-?0$", before) and re.match(r"0\d", after):
            raise ValueError(f"`{shown(before)},{shown(after)}` has a decimal comma; write a point")
        if after.startswith("000") and not after[3:4].isdigit():
            raise ValueError("commas separate values, not thousands; write 1000, not 1,000")


def _expand_range(text: str, integers: bool) -> list[Decimal]:
    """The values of `FIRST..LAST` or `FIRST..LAST:STEP`. Decimals keep 0.1 + 0.2 exactly 0.3."""
    form = re.fullmatch(r"([^:]+?)\.\.([^:.][^:]*)(?::([^:]+))?", text)
    if not form or "..." in text:
        raise ValueError(f"`{shown(text)}` is not a range; write FIRST..LAST or FIRST..LAST:STEP")
    first, last = decimal(form[1]), decimal(form[2])
    span, has_step = last - first, form[3] is not None
    if has_step:
        step = decimal(form[3])
        if step == 0 or step < 0 < span:
            raise ValueError(f"a step of {step} never leads from {first} to {last}; write 1, say")
    elif integers and last != int(last):
        raise ValueError(f"takes whole numbers, so a range cannot end at {last}")
    elif integers or span == 0:
        step = Decimal(1)
    else:
        step = span / (EVEN_POINTS - 1)
    steps = abs(span / step)
    if steps >= MAX_POINTS:
        raise ValueError(f"`{shown(text)}` has more values than the limit of {MAX_POINTS:,}")
    values = [first + index * step.copy_sign(span) for index in range(int(steps) + 1)]
    if not has_step and not integers:
        values[1:-1] = map(Interpolated, values[1:-1])
    return values


def _in_our_notation(text: str) -> str | None:
    """What to write for a range or a list from MATLAB, Python or prose; None for other text."""
    bare = text.strip("[]()")
    if form := re.fullmatch(f"{_NUMBER}:{_NUMBER}:{_NUMBER}", bare):
        first, step, last = form.groups()  # MATLAB's order
        if abs(Decimal(step)) > abs(Decimal(last) - Decimal(first)):  # then it is Python's
            step, last = last, step
        return f"{first}..{last}:{step.lstrip('+-')}"
    if form := re.fullmatch(f"{_NUMBER}(?::|-|~|to){_NUMBER}", bare):
        return f"{form[1]}..{form[2]}"
    if re.match(r"(np\.|numpy\.)?(a?range|linspace|seq)\(", text):
        return "FIRST..LAST:STEP, as in 10..60:10"
    words = re.split(r"[\s,;]+", bare.strip())
    if len(words) > 1 and all(re.fullmatch(_NUMBER, word) for word in words):
        return shown(",".join(words))
    return None
