"""Our columns: what they are called, and which of them a scenario has."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from covert_cli.scenario.schema import Jammer, Scenario, Source
from covert_cli.scenario.text import keyword

CLOCKS = ("slot", "time_s")  # not needed, but they show the order of the rows
POWER = "power_w"
AXES = ("x", "y", "altitude")

_NODE = r"(?P<node>source|jammer(?P<number>[1-9])?)"
_PLACE = re.compile(rf"{_NODE}(?P<axis>x|y|altitude)m?")
_JAMMING = re.compile(rf"(?=j){_NODE}powerw")
_PATH = re.compile(rf"{_NODE}(path)?")
_OF_USER = {r"share([0-9]{1,6})": "share_{}", r"power([0-9]{1,6})w": "power_{}_w"}
_SINGLE = {"powerw": POWER, "slot": "slot", "times": "time_s"}
_ARRAYS = {
    "share": "share",
    "shares": "share",
    "jammers": "jammers",
    "jammerpaths": "jammers",
    "userpowerw": "user_power_w",
}


def letters(heading: object) -> str:
    """A heading without regard to its case, spaces or brackets."""
    return re.sub(r"[\W_]+", "", keyword(str(heading)[:100]))


def proper_name(heading: object) -> str | None:
    """The column that a heading names. A length with no unit is in metres."""
    word = letters(heading)
    if found := _PLACE.fullmatch(word):
        return f"{_node(found)}_{found['axis']}_m"
    if found := _JAMMING.fullmatch(word):
        return f"{_node(found)}_{POWER}"
    for pattern, name in _OF_USER.items():
        if found := re.fullmatch(pattern, word):
            return name.format(int(found[1]))
    return _SINGLE.get(word)


def array_name(heading: object) -> str | None:
    """The column, or the several columns at once, that an array's name stands for."""
    word = letters(heading)
    found = _PATH.fullmatch(word)
    return _node(found) if found else _ARRAYS.get(word) or proper_name(heading)


def _node(found: re.Match[str]) -> str:
    return "jammer" if found["number"] == "1" else found["node"]


@dataclass(frozen=True)
class Columns:
    """Those of one scenario."""

    scenario: Scenario

    @cached_property
    def jammers(self) -> dict[str, Jammer]:
        """Every jammer by its name in a table, even one that is off."""
        listed = enumerate(self.scenario.jammers, 1)
        return {f"jammer{number if number > 1 else ''}": jammer for number, jammer in listed}

    @cached_property
    def nodes(self) -> dict[str, Source | Jammer]:
        """The source, and the jammers that are on."""
        jamming = {name: jammer for name, jammer in self.jammers.items() if jammer.power_w}
        return {"source": self.scenario.source, **jamming}

    @property
    def uplink(self) -> bool:
        return self.scenario.channel.direction == "uplink"

    @cached_property
    def powers(self) -> list[str]:
        """One for each sender."""
        users = range(1, len(self.scenario.users) + 1)
        return [f"power_{user}_w" for user in users] if self.uplink else [POWER]

    @cached_property
    def shares(self) -> list[str]:
        return [f"share_{user + 1}" for user in range(len(self.scenario.users))]

    @cached_property
    def needed(self) -> list[str]:
        flying = (name for name, node in self.nodes.items() if node.flies)
        return [column for name in flying for column in place_columns(name)[:2]]

    @cached_property
    def readable(self) -> frozenset[str]:
        places = (column for name in self.nodes for column in place_columns(name))
        jamming = (f"{name}_{POWER}" for name in self.nodes if name != "source")
        return frozenset((*places, *jamming, *self.powers, *self.shares, *CLOCKS))

    def spread(self, name: str, shape: Sequence[int]) -> list[str]:
        """The columns that `name` fills, with values of this shape in each slot. None may fit."""
        shape, jammers = tuple(shape), list(self.jammers)
        if name == "jammers" or name in self.nodes:
            nodes = jammers if name == "jammers" else [name]
            outer = (len(nodes),) * (len(nodes) > 1)
            axes = shape[-1] if shape in ((*outer, 2), (*outer, 3)) else 0
            return [column for node in nodes for column in place_columns(node)[:axes]]
        several = {
            "share": self.shares,
            POWER: self.powers,
            "user_power_w": self.powers if self.uplink else [],
            f"jammer_{POWER}": [f"{jammer}_{POWER}" for jammer in jammers],
        }.get(name, [])
        if shape == (len(several),) * (len(several) != 1):
            return several
        return [name] if not shape and name in self.readable else []

    def has(self, name: str) -> bool:
        """Whether cells of some shape are read under this name."""
        only_with = {"jammers": self.scenario.has_jammer, "user_power_w": self.uplink}
        return only_with.get(name, name in self.readable or name in (*self.nodes, "share", POWER))


def place_columns(node: str) -> list[str]:
    return [f"{node}_{axis}_m" for axis in AXES]
