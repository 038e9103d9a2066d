"""Our columns: what they are called, and which of them a scenario has.

A column has one number for each slot, such as `source_x_m`. An array may fill several columns at
once: `source` fills `source_x_m`, `source_y_m` and perhaps `source_altitude_m`.
"""

import re
from dataclasses import dataclass
from functools import cached_property

from covert_cli.plan import jammer_names, uav_names
from covert_cli.scenario.schema import Jammer, Scenario, Uav
from covert_cli.scenario.text import keyword

CLOCKS = ("slot", "time_s")  # These are optional, and only show the order of the rows.
POWER = "power_w"
CONVERGENCE = "convergence"
VARIABLE_PREFIX = "variables."  # A System's variable `relay_w` is the column `variables.relay_w`.
AXES = ("x", "y", "altitude")

# The patterns and the keys below apply to a heading after `normalise`.
_NODE = r"(?P<node>source|jammer[1-9]?|uav[1-9])"
_COORDINATE = re.compile(rf"{_NODE}(?P<axis>x|y|altitude)m?")
_JAMMER_POWER = re.compile(r"(?P<node>jammer[1-9]?)powerw")
_PATH = re.compile(rf"{_NODE}(path)?")
_USER_SHARE = re.compile(r"share([0-9]{1,6})")
_USER_POWER = re.compile(r"power([0-9]{1,6})w")
_OTHER_COLUMNS = {"powerw": POWER, "slot": "slot", "times": "time_s"}
_OTHER_ARRAYS = {
    "share": "share",
    "shares": "share",
    "jammers": "jammers",
    "jammerpaths": "jammers",
    "uavs": "uavs",
    "uavpaths": "uavs",
    "userpowerw": "user_power_w",
    "variables": "variables",
    "convergence": CONVERGENCE,
}


def normalise(heading: object, max_length: int = 100) -> str:
    """A heading's letters and digits in lower case: `Source X (m)` gives `sourcexm`."""
    return re.sub(r"[\W_]+", "", keyword(str(heading)[:max_length]))


def column_name(heading: object) -> str | None:
    """The column of ours that a heading names, if any. A length with no unit is in metres."""
    word = normalise(heading)
    if found := _COORDINATE.fullmatch(word):
        return f"{_node_name(found)}_{found['axis']}_m"
    if found := _JAMMER_POWER.fullmatch(word):
        return f"{_node_name(found)}_{POWER}"
    if found := _USER_SHARE.fullmatch(word):
        return f"share_{int(found[1])}"
    if found := _USER_POWER.fullmatch(word):
        return f"power_{int(found[1])}_w"
    return _OTHER_COLUMNS.get(word)


def our_name(heading: object) -> str | None:
    """The column or the array of ours that a heading names, if any."""
    word = normalise(heading)
    if found := _PATH.fullmatch(word):
        return _node_name(found)
    return _OTHER_ARRAYS.get(word) or column_name(heading)


def _node_name(found: re.Match[str]) -> str:
    return "jammer" if found["node"] == "jammer1" else found["node"]


def position_columns(node: str) -> list[str]:
    """The columns of a node's x, y and height."""
    return [f"{node}_{axis}_m" for axis in AXES]


@dataclass(frozen=True)
class Columns:
    """The columns that a table may have under one scenario."""

    scenario: Scenario
    variable_names: tuple[str, ...] = ()  # those of a System

    @cached_property
    def jammers(self) -> dict[str, Jammer]:
        """Every jammer, even one that is off, by its name: `jammer`, `jammer2` and so on."""
        return dict(zip(jammer_names(self.scenario), self.scenario.jammers, strict=True))

    @cached_property
    def uavs(self) -> dict[str, Uav]:
        """The further UAVs by their names: `uav1`, `uav2` and so on."""
        return dict(zip(uav_names(self.scenario), self.scenario.uavs, strict=True))

    @cached_property
    def all_nodes(self) -> dict[str, Uav]:
        return {"source": self.scenario.source, **self.jammers, **self.uavs}

    @cached_property
    def nodes(self) -> dict[str, Uav]:
        """The nodes whose paths are read, which are all but the jammers that are off."""
        off = [name for name, jammer in self.jammers.items() if not jammer.power_w]
        return {name: node for name, node in self.all_nodes.items() if name not in off}

    @property
    def uplink(self) -> bool:
        return self.scenario.channel.direction == "uplink"

    @cached_property
    def powers(self) -> list[str]:
        """The transmit power of each sender: the source's, or on the uplink each user's."""
        if not self.uplink:
            return [POWER]
        return [f"power_{user + 1}_w" for user in range(len(self.scenario.users))]

    @cached_property
    def shares(self) -> list[str]:
        return [f"share_{user + 1}" for user in range(len(self.scenario.users))]

    @cached_property
    def variables(self) -> list[str]:
        return [VARIABLE_PREFIX + name for name in self.variable_names]

    @cached_property
    def required(self) -> list[str]:
        """The x and y of every node that flies."""
        flying = [name for name, node in self.nodes.items() if node.flies]
        return [column for name in flying for column in position_columns(name)[:2]]

    @cached_property
    def readable(self) -> frozenset[str]:
        """Every column that is read if the table has it."""
        positions = [column for name in self.nodes for column in position_columns(name)]
        jamming = [f"{name}_{POWER}" for name in self.jammers if name in self.nodes]
        decisions = [*positions, *jamming, *self.powers, *self.shares, *self.variables]
        return frozenset([*decisions, *CLOCKS, CONVERGENCE])

    def name_of(self, heading: object) -> str | None:
        """Our name for a heading. Unlike `our_name`, this knows the System's variables."""
        text, name = str(heading).strip(), our_name(heading)
        if name in self.readable:
            return name
        bare = text.removeprefix(VARIABLE_PREFIX)
        if bare in self.variable_names:
            return VARIABLE_PREFIX + bare
        alike = [one for one in self.variable_names if normalise(one) == normalise(bare)]
        return VARIABLE_PREFIX + alike[0] if len(alike) == 1 else name

    def accepts(self, name: str) -> bool:
        """Whether a column or an array of this name is read under this scenario."""
        if name == "jammers":
            return self.scenario.has_jammer
        if name == "uavs":
            return bool(self.uavs)
        if name == "variables":
            return bool(self.variables)
        if name == "user_power_w":
            return self.uplink
        return name in self.readable or name in (*self.nodes, "share", POWER)

    def nodes_in(self, name: str) -> list[str]:
        """The nodes whose paths an array of this name holds. It is empty for any other name."""
        if name == "jammers":
            return list(self.jammers)
        if name == "uavs":
            return list(self.uavs)
        return [name] if name in self.nodes else []

    def members_of(self, name: str) -> list[str]:
        """The columns of an array that has one value for each user, jammer or variable."""
        if name == "variables":
            return self.variables
        if name == "share":
            return self.shares
        if name in (POWER, "user_power_w"):
            return self.powers
        if name == f"jammer_{POWER}":
            return [f"{jammer}_{POWER}" for jammer in self.jammers]
        return []

    def filled_by(self, name: str, shape: tuple[int, ...]) -> list[str]:
        """The columns that `name` fills if its values in one slot have this shape.

        The list is empty if that shape does not fit. Axes of length 1 are left out of the shape.
        """
        if nodes := self.nodes_in(name):
            for axes in (2, 3):
                if shape == _squeezed(len(nodes), axes):
                    return [column for node in nodes for column in position_columns(node)[:axes]]
            return []
        members = self.members_of(name)
        if members and shape == _squeezed(len(members)):
            return members
        return [name] if shape == () and name in self.readable else []


def _squeezed(*sizes: int) -> tuple[int, ...]:
    return tuple(size for size in sizes if size != 1)
