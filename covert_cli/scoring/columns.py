"""The columns of a user's table: what they are called, and which of them a scenario needs."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

from covert_cli.errors import Mistake, ScenarioError
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.text import keyword, shown

MAX_COLUMNS = 5_000
CLOCKS = ("slot", "time_s")  # not needed, but they show the order of the rows
POWER = "power_w"

_FIXED = (
    *(f"{uav}_{axis}_m" for uav in ("source", "jammer") for axis in ("x", "y", "altitude")),
    POWER,
    *CLOCKS,
)
_SPELLINGS = {name.replace("_", ""): name for name in _FIXED}
_RESEMBLES = {  # an optional column -> how other names for it look
    "source_altitude_m": r"^(?!j).*(alt|height)|^(s|source)?_?[zh](_?m)?$",
    "jammer_altitude_m": r"^j.*(alt|height)|^(j|jammer)_?[zh](_?m)?$",
    POWER: r"^(?!j).*(power|pwr)|^p(_?(m?w|dbm|s|tx))?$",
    "share_1": "share",
}


def proper_name(heading: object) -> str | None:
    """The column that a heading names, whatever its case, spaces or brackets."""
    letters = re.sub(r"[\W_]+", "", keyword(str(heading)[:100]))
    if numbered := re.fullmatch(r"share([0-9]{1,6})", letters):
        return f"share_{int(numbered[1])}"
    return _SPELLINGS.get(letters)


def share_columns(scenario: Scenario) -> list[str]:
    return [f"share_{user + 1}" for user in range(len(scenario.users))]


def needed(scenario: Scenario) -> list[str]:
    uavs = ("source", "jammer") if scenario.has_jammer else ("source",)
    return [f"{uav}_{axis}_m" for uav in uavs for axis in "xy"]


def find(headings: Sequence[object], scenario: Scenario, where: str) -> dict[str, int]:
    """Where each column that will be read stands. Raises `ScenarioError` if one is missing."""
    if len(headings) > MAX_COLUMNS:
        cause = f"has {len(headings):,} columns and the limit is {MAX_COLUMNS:,}"
        raise ScenarioError([Mistake("", f"{cause}; give one row for each slot", where)])
    found: dict[str, int] = {}
    mistakes = []
    for at, name in enumerate(map(proper_name, headings)):
        if name is None or (name.startswith("jammer") and not scenario.has_jammer):
            continue
        if name in found:
            cause = f"is given twice, as columns {found[name] + 1} and {at + 1}; keep one"
            mistakes.append(Mistake(name, cause, where))
        found[name] = at
    if missing := [name for name in needed(scenario) if name not in found]:
        mistakes.append(Mistake(", ".join(missing), _absence(missing, headings), where))
    shares = {name for name in found if name.startswith("share")}
    if shares and shares != set(wanted := share_columns(scenario)):
        cause = (
            f"has the columns {shown(', '.join(sorted(shares)))}; give one for each of the "
            f"scenario's users, share_1 to {wanted[-1]}, or none"
        )
        mistakes.append(Mistake("", cause, where))
    if mistakes:
        raise ScenarioError(mistakes)
    return found


def _absence(missing: Sequence[str], headings: Sequence[object]) -> str:
    others = {keyword(shown(h)): shown(h) for h in headings[:100] if not proper_name(h)}
    if close := get_close_matches(missing[0], others, n=1, cutoff=0.75):
        return f"no such column; if `{others[close[0]]}` is {missing[0]}, in metres, rename it"
    if all(name.startswith("jammer") for name in missing) and len(missing) == 2:
        return "no such column; add both, or for a flight with no jammer set jammer.power_w to 0"
    return f"no such column; the table has {shown(', '.join(map(shown, headings[:20])), 200)}"


def passed_over(headings: Sequence[object], found: Sequence[str], where: str) -> list[Mistake]:
    """The columns that are not read, though they look like an optional one that is absent."""
    doubts = []
    for heading in (shown(heading) for heading in headings if not proper_name(heading)):
        letters = re.sub(r"\W+", "_", keyword(heading)).strip("_")
        for name, pattern in _RESEMBLES.items():
            if name not in found and re.search(pattern, letters):
                cause = f"this column is not read; if it holds {name}, give it that name and unit"
                doubts.append(Mistake(heading, cause, where))
                break
    return doubts
