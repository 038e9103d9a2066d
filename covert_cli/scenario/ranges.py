"""The values of a swept key: `10..60`, `0.01..0.1:0.01`, `1,2,6`, or any mix of them."""

import re
from decimal import Decimal
from itertools import pairwise
from typing import Any

from covert_cli.errors import Mistake, ScenarioError
from covert_cli.scenario.keys import Key
from covert_cli.scenario.load import read_value
from covert_cli.scenario.text import plain, shown
from covert_cli.scenario.values import decimal

MAX_POINTS = 100_000
EVEN_POINTS = 11


def read_values(key: Key, text: str, where: str) -> list[Any]:
    """Every value that `text` lists, in order and not yet checked against the key."""
    values: list[Any] = []
    try:
        for item in _split(text):
            if not item:
                raise ValueError(f"`{shown(text)}` has an empty value; write 10..60 or 1,2,6")
            if key.kind is not str and ".." in (typed := plain(item).replace("…", "...")):
                values += _expand(typed, whole=key.kind is int)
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
    return [first + at * step.copy_sign(span) for at in range(int(abs(span / step)) + 1)]
