"""The values of a swept key: `10..60`, `0.01..0.1:0.01`, `1,2,6`, or any mix of them."""

import re
from decimal import Decimal
from itertools import pairwise
from typing import Any

from covert_cli.errors import Mistake, ScenarioError
from covert_cli.scenario.keys import Key
from covert_cli.scenario.reading.overrides import read_value
from covert_cli.scenario.text import plain, shown
from covert_cli.scenario.values import decimal

MAX_POINTS = 100_000
EVEN_POINTS = 11


_NUMBER = r"\s*([+-]?(?:\d{1,20}\.?\d{0,20}|\.\d{1,20})(?:[eE][+-]?\d{1,3})?)\s*"


class Chosen(Decimal):
    """A value inside a range with no step. The user did not ask for it, so it may be moved."""


def read_values(key: Key, text: str, where: str) -> list[Any]:
    """Every value that `text` lists, in order and not yet checked against the key."""
    values: list[Any] = []
    try:
        for item in _split(text if key.name == "name" else re.sub("[，、]", ",", text)):
            if not item:
                raise ValueError(f"`{shown(text)}` has an empty value; write 10..60 or 1,2,6")
            if key.kind is not str and ".." in (typed := plain(item).replace("…", "...")):
                values += _expand(typed, whole=key.kind is int)
            elif key.kind in (int, float) and (meant := _in_our_notation(plain(item))):
                raise ValueError(
                    f"`{shown(item)}` is not how values are listed here; write {meant}"
                )
            else:
                values.append(read_value(key, item, where))
            if len(values) > MAX_POINTS:
                raise ValueError(f"has more values than the limit of {MAX_POINTS:,}")
    except ScenarioError:
        raise
    except ValueError as error:
        raise ScenarioError([Mistake(key.name, str(error), where)]) from None
    return values


def _split(text: str) -> list[str]:
    """The pieces between commas that stand outside all brackets and double quotes."""
    pieces, depth, begin = [], 0, 0
    for mark in re.finditer(r'"[^"]*"|[\[\]{}(),]', text):
        depth += (mark[0] in "[{(") - (mark[0] in "]})")
        if mark[0] == "," and depth == 0:
            pieces.append(text[begin : mark.start()].strip())
            begin = mark.end()
    pieces.append(text[begin:].strip())
    for before, after in pairwise(pieces):
        if re.search(r"(^|\.\.|:)-?0$", before) and re.match(r"0\d", after):
            raise ValueError(f"`{shown(before)},{shown(after)}` has a decimal comma; write a point")
        if after.startswith("000") and not after[3:4].isdigit():
            raise ValueError("commas separate values, not thousands; write 1000, not 1,000")
    return pieces


def _expand(text: str, whole: bool) -> list[Decimal]:
    form = re.fullmatch(r"([^:]+?)\.\.([^:.][^:]*)(?::([^:]+))?", text)
    if not form or "..." in text:
        raise ValueError(f"`{shown(text)}` is not a range; write FIRST..LAST or FIRST..LAST:STEP")
    first, last = decimal(form[1]), decimal(form[2])
    span = last - first
    if form[3] is not None:
        step = decimal(form[3])
        if step == 0 or step < 0 < span:
            raise ValueError(f"a step of {step} never leads from {first} to {last}; write 1, say")
    else:
        step = Decimal(1) if whole or not span else span / (EVEN_POINTS - 1)
        if whole and last != int(last):
            raise ValueError(f"takes whole numbers, so a range cannot end at {last}")
    if abs(span / step) >= MAX_POINTS:
        raise ValueError(f"`{shown(text)}` has more values than the limit of {MAX_POINTS:,}")
    values = [first + at * step.copy_sign(span) for at in range(int(abs(span / step)) + 1)]
    if form[3] is None and not whole:
        values[1:-1] = map(Chosen, values[1:-1])
    return values


def _in_our_notation(text: str) -> str | None:
    """What to write for a range or a list from MATLAB, Python or prose, if the text is one."""
    bare = text.strip("[]()")
    if form := re.fullmatch(f"{_NUMBER}:{_NUMBER}:{_NUMBER}", bare):
        first, step, last = form.groups()
        if abs(Decimal(step)) > abs(Decimal(last) - Decimal(first)):  # a Python slice, then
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
