"""Readers of single values: numbers, points, tracks, choices and names.

Each reader takes text or a Python value and returns the proper value. Otherwise it raises
ValueError, with a message that follows the key's name and says what to write instead.
"""

import math
import numbers
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

from covert_cli.errors import refusal
from covert_cli.scenario.text import closest, control_character, keyword, plain, shown

MAX_NAME_LENGTH = 200
YES = ("true", "yes", "on", "1")
NO = ("false", "no", "off", "0")

_MIN_TRACK_STEP_S = 1e-9  # between two rows of a track, so that its speed is finite
_NUMBER = r"[+-]?(?:\d+(?:_\d+)*(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d{1,4})?"
# For each unit of a key, the units that people type after a number, with their factors.
_UNITS: dict[str, dict[str, float]] = {
    "W": {"W": 1, "mW": 1e-3, "uW": 1e-6, "µW": 1e-6, "μW": 1e-6, "kW": 1e3},
    "m": {"m": 1, "km": 1e3, "cm": 1e-2, "ft": 0.3048},
    "s": {"s": 1, "sec": 1, "ms": 1e-3, "min": 60, "h": 3600},
    "m/s": {"m/s": 1, "mps": 1, "km/h": 1 / 3.6},
    "m/s²": {"m/s²": 1, "m/s2": 1, "m/s^2": 1, "g": 9.80665},
    "J": {"J": 1, "kJ": 1e3, "Wh": 3600},
    "bit/s/Hz": {"bit/s/Hz": 1, "bps/Hz": 1, "b/s/Hz": 1},
    "dB": {"dB": 1},
    "dBm": {"dBm": 1},
    "": {"%": 1e-2},
}


def unwrap(value: Any) -> Any:
    """Turn a NumPy array or scalar into a list or a number, and leave anything else as it is."""
    return value.tolist() if hasattr(value, "tolist") else value


def decimal(value: Any, unit: str = "") -> Decimal:
    """Read a finite number exactly as it was typed. `unit` is only for the message."""
    value = unwrap(value)
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        if not abs(value) < 1e300 or not math.isfinite(value):  # type: ignore[operator]
            raise ValueError(f"must be a finite number, not {shown(value)}")
        return Decimal(value if isinstance(value, int) else repr(float(value)))
    text = plain(value) if isinstance(value, str) and len(value) < 400 else ""
    if re.fullmatch(_NUMBER, text, re.ASCII) and abs(Decimal(text)) < Decimal("1e300"):
        return Decimal(text)
    raise ValueError(f"must be a finite number, not `{shown(value)}`; {_number_hint(text, unit)}")


def looks_like_a_number(text: str) -> bool:
    """Whether the text was meant as a number, even if it is no good one: `0,5`, `3 dB`, `.nan`."""
    meant = r"[+-]?(?:[\d.,]*\d(?:[\d_.,:eE+^-]*| ?(?:%|dBm?|m?W))|\.?(?:nan|inf))"
    return re.fullmatch(meant, plain(text[:400]), re.ASCII | re.IGNORECASE) is not None


def _number_hint(text: str, unit: str) -> str:
    """What to write for text that is not a plain number, if the key is in this `unit`."""
    in_unit = f", in {unit}" if unit else ""
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}([, ']\d{3})+", text, re.ASCII):  # 1,000
        fraction = f" (or {text.replace(',', '.')})" if text.count(",") == 1 else ""
        return "write " + re.sub("[, ']", "", text) + fraction
    if re.fullmatch(r"[+-]?\d*,\d+([eE][+-]?\d+)?", text, re.ASCII):  # 0,05
        return f"write {text.replace(',', '.')}, with a decimal point"
    if unit == "s" and re.fullmatch(r"\d+(:\d\d){1,2}", text, re.ASCII):  # 1:40
        seconds = 0
        for part in text.split(":"):
            seconds = 60 * seconds + int(part)
        return f"write {seconds}, in seconds"
    # 10^-3 or 5 x 10^{-3}
    if power := re.fullmatch(r"(?:([\d.]+) ?[x×*] ?)?10(?:\^|\*\*)\{?([+-]?\d+)\}?", text):
        return f"write {power[1] or 1}e{power[2]}"
    if suffixed := re.fullmatch(rf"({_NUMBER})\s*(\S+)", text, re.ASCII):  # 100 mW
        amount, typed = float(suffixed[1]), suffixed[2]
        if unit == "W" and typed == "dBm" and abs(amount) < 300:
            return f"write {10 ** (amount / 10 - 3):.6g}, in W"
        if typed in _UNITS[unit]:
            return f"write {amount * _UNITS[unit][typed]:.10g}{in_unit}"
    return f"write digits alone, such as 2 or 0.05{in_unit}"


def number(low: float, high: float, unit: str = "") -> Callable[[Any], float]:
    """A reader of numbers from `low` to `high`."""

    def read(value: Any) -> float:
        amount = float(decimal(value, unit)) + 0.0  # adding zero turns -0.0 into 0.0
        suffix = f" {unit}" if unit else ""
        if amount < 0 <= low and unit == "dB":
            raise ValueError(
                f"is an attenuation and so positive, but is {shown(value)}; write {-amount:g}"
            )
        if -270 < amount < 0 and unit == "W":
            in_watts = f"if that is in dBm, write {watts(amount):.6g}"
            raise ValueError(f"cannot be negative, but is {shown(value)}; {in_watts}")
        if amount < 0 and low == 0:
            raise ValueError(f"cannot be negative, but is {shown(value)}; write 0{suffix} or more")
        if amount <= 0 < low:
            raise ValueError(
                f"must be positive, not {shown(value)}; write at least {low:g}{suffix}"
            )
        if not low <= amount <= high:
            cause = f"must be between {low:,.10g} and {high:,.10g}{suffix}, not {shown(value)}"
            if unit == "dB" and amount > high:
                cause += f"; if that is a ratio, write {10 * math.log10(amount):.4g}"
            raise ValueError(cause)
        return amount

    return read


def watts(dbm: Any) -> float:
    """Convert dBm to watts. Decimal arithmetic gives the same digits on every machine."""
    number(-270, 150, "dBm")(dbm)
    return float(10 ** (decimal(dbm) / 10 - 3))


def whole(high: int, low: int = 1) -> Callable[[Any], int]:
    """A reader of whole numbers from `low` to `high`."""

    def read(value: Any) -> int:
        try:
            amount = decimal(value)
        except ValueError as error:
            advice = str(error).replace("2 or 0.05", "1 or 6")
            raise ValueError(advice.replace("finite number", "whole number")) from None
        if not low <= amount <= high:
            raise ValueError(f"must be a whole number from {low} to {high:,}, not {shown(value)}")
        if amount != int(amount):
            near = f"{int(amount)} or {int(amount) + 1}"
            raise ValueError(f"must be a whole number, not {shown(value)}; write {near}")
        return int(amount)

    return read


def probability(value: Any) -> float:
    """Read a number strictly between 0 and 1."""
    amount = float(decimal(value))
    if not 0 < amount < 1:
        raise ValueError(f"must be above 0 and below 1, not {shown(value)}; for 5%, write 0.05")
    return number(1e-9, 1 - 1e-9)(amount)


def point(limit: float) -> Callable[[Any], tuple[float, float]]:
    """A reader of `[x, y]`, each within `limit` metres of zero."""
    coordinate = number(-limit, limit, "m")

    def read(value: Any) -> tuple[float, float]:
        value = unwrap(value)
        if not isinstance(value, list | tuple) or len(value) != 2:
            cause = f"must be a point [x, y], such as [100, 200], not `{shown(value)}`"
            if isinstance(value, list | tuple) and len(value) == 3:
                cause += "; a UAV's height goes in altitude_m"
            raise ValueError(cause)
        try:
            return coordinate(value[0]), coordinate(value[1])
        except ValueError as error:
            raise ValueError(f"in a point [x, y], each coordinate {error}") from None

    return read


def track(most: int, limit: float) -> Callable[[Any], tuple[tuple[float, float, float], ...]]:
    """A reader of up to `most` rows `[time_s, x, y]`, with rising times."""
    rows_of = items(1, most, "[[0, 100, 200], [60, 180, 200]]")
    coordinate, time = number(-limit, limit, "m"), number(-1e7, 1e7, "s")

    def read(value: Any) -> tuple[tuple[float, float, float], ...]:
        rows: list[tuple[float, float, float]] = []
        for count, row in enumerate(map(unwrap, rows_of(value)), 1):
            size = len(row) if isinstance(row, list | tuple) else 0
            if size != 3:
                hint = {2: "its time comes first", 4: "a height goes in altitude_m"}.get(size)
                raise ValueError(
                    f"row {count} must be [time_s, x, y], not `{shown(row)}`; "
                    + (hint or "write [[0, 100, 200], [60, 180, 200]]")
                )
            try:
                rows.append((time(row[0]), coordinate(row[1]), coordinate(row[2])))
            except ValueError as error:
                raise ValueError(
                    f"in row {count}, [time_s from the start, x, y], each value {error}"
                ) from None
            if count > 1 and not rows[-1][0] - rows[-2][0] >= _MIN_TRACK_STEP_S:
                raise ValueError(
                    f"its times must rise, but row {count} has {rows[-1][0]:g} s after "
                    f"{rows[-2][0]:g} s; each row is [time_s, x, y], later than the one before"
                )
        return tuple(rows)

    return read


def interval(low: float, high: float, unit: str) -> Callable[[Any], tuple[float, float]]:
    """A reader of `[lowest, highest]`, each from `low` to `high`."""
    end = number(low, high, unit)

    def read(value: Any) -> tuple[float, float]:
        value = unwrap(value)
        if not isinstance(value, list | tuple) or len(value) != 2:
            raise ValueError(f"must be [lowest, highest], such as [50, 150], not `{shown(value)}`")
        try:
            first, last = map(end, value)
        except ValueError as error:
            raise ValueError(f"in [lowest, highest], each end {error}") from None
        if first > last:
            raise ValueError(f"must have its lowest value first; write [{last:g}, {first:g}]")
        return first, last

    return read


def corners(value: Any) -> Any:
    """Check for the two corners of a rectangle. Each is then read as a point."""
    value = unwrap(value)
    pair = isinstance(value, list | tuple) and len(value) == 2
    if not pair or not all(isinstance(unwrap(corner), list | tuple) for corner in value):
        raise ValueError(f"must be two corners, as in [[0, 0], [600, 300]], not `{shown(value)}`")
    return value


def switch(value: Any) -> bool:
    """Read true or false, in any of their usual spellings."""
    value = unwrap(value)
    typed = keyword(shown(value)) if isinstance(value, str | int) else ""
    if typed not in (*YES, *NO):
        raise ValueError(f"must be true or false, not `{shown(value)}`")
    return typed in YES


def items(fewest: int, most: int, example: str) -> Callable[[Any], Any]:
    """A reader of lists with `fewest` to `most` entries."""

    def read(value: Any) -> Any:
        value = unwrap(value)
        if not isinstance(value, list | tuple):
            empty = "" if fewest else ", or [] for none"
            raise ValueError(f"must be a list, not `{shown(value)}`; write {example}{empty}")
        if len(value) < fewest:
            raise ValueError(f"needs at least one entry; write {example}")
        if len(value) > most:
            raise ValueError(f"has {len(value):,} entries; the limit is {most:,}")
        return value

    return read


def choice(options: Sequence[str]) -> Callable[[Any], str]:
    """A reader of one of `options`, in any case."""
    known = {keyword(option): option for option in options}

    def read(value: Any) -> str:
        typed = keyword(value).replace(" ", "_") if isinstance(value, str) else ""
        if typed in known:
            return known[typed]
        meant = closest(typed, known)
        hint = f"; did you mean {known[meant]}?" if meant else ""
        raise ValueError(f"must be one of {', '.join(options)}, not `{shown(value)}`{hint}")

    return read


def name(value: Any) -> str:
    """Read a name or a label: one line of any text."""
    if value is None or isinstance(value, list | tuple | dict):
        raise ValueError('must be text; put it in quotes, as in name: "my study"')
    text = str(value).strip()
    if not 0 < len(text) <= MAX_NAME_LENGTH:
        raise ValueError(f"must have 1 to {MAX_NAME_LENGTH} characters, not {len(text):,}")
    if control_character(text) or len(text.splitlines()) > 1:
        raise ValueError("must be one line of text; delete its line breaks and control characters")
    return text


def read_option(options: Sequence[str], text: str, flag: str) -> str:
    """One of `options`, in any case. Otherwise it raises a `ScenarioError` that names the flag."""
    try:
        return choice(options)(text)
    except ValueError as error:
        raise refusal("", str(error), flag) from None
