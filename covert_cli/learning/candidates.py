"""Reading a batch of candidate plans from a mapping with the names that `score` takes."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.errors import ScenarioError
from covert_cli.plan import jammer_names, uav_names
from covert_cli.scenario.schema import Scenario

AXES = ("x_m", "y_m", "altitude_m")
LARGEST = 1e12  # A length or a power beyond this counts as infinite.
_IGNORED = ("slot", "time_s", "convergence")
_ALIASES = {
    "jammer_paths": "jammers",
    "uav_paths": "uavs",
    "user_power_w": "power_w",
    "shares": "share",
}


def node_names(scenario: Scenario) -> list[str]:
    """What a table calls the source, each jammer and each further UAV, in this order."""
    return ["source", *jammer_names(scenario), *uav_names(scenario)]


def node_groups(scenario: Scenario) -> dict[str, list[str]]:
    """The names of the nodes in the arrays `jammers` and `uavs`."""
    return {"jammers": jammer_names(scenario), "uavs": uav_names(scenario)}


def planned_names(scenario: Scenario) -> list[str]:
    """The names of the nodes that have a path of their own, in the order of `fleet`."""
    groups = node_groups(scenario)
    jammers = zip(groups["jammers"], scenario.jammers, strict=True)
    return ["source", *(name for name, jammer in jammers if not jammer.carried), *groups["uavs"]]


def standard_name(name: str) -> str:
    """The one name for all spellings, such as `jammer` for `jammer1` and `jammer_path`."""
    name = re.sub(r"^jammer1(?!\d)", "jammer", _ALIASES.get(name, name))
    return name.removesuffix("_path")


@dataclass
class Candidates:
    """The given values as columns, such as `source_x_m` or `share_2`. Each is (batch, slots)."""

    scenario: Scenario
    variables: Collection[str]  # the names of a system's variables
    columns: dict[str, Floats] = field(default_factory=dict)
    batch_shape: tuple[int, ...] = ()  # the leading axes as they were given; () for one plan

    @classmethod
    def read(cls, given: Any, scenario: Scenario, variables: Collection[str]) -> "Candidates":
        """Raises `ScenarioError` for an unknown name or a shape that does not fit."""
        if not hasattr(given, "items"):
            raise ScenarioError(
                'the plans must be a mapping, such as {"source": paths, "jammer": paths}, not '
                f"{type(given).__name__}"
            )
        candidates = cls(scenario, variables)
        for name, values in given.items():
            if name == "variables" and isinstance(values, Mapping):
                for variable, own_values in values.items():
                    candidates._add(variable, own_values)
            elif name in variables or name not in _IGNORED:
                candidates._add(str(name), values)
        candidates._broadcast()
        return candidates

    @property
    def size(self) -> int:
        """The number of plans."""
        return int(np.prod(self.batch_shape))

    def user_columns(self, pattern: str) -> list[str]:
        """The column of each user, from a pattern such as `share_{}`."""
        return [pattern.format(number + 1) for number in range(len(self.scenario.users))]

    @property
    def power_columns(self) -> list[str]:
        """The column of each sender's power."""
        if self.scenario.channel.direction == "uplink":
            return self.user_columns("power_{}_w")
        return ["power_w"]

    def _add(self, given_name: str, given: Any) -> None:
        name = given_name if given_name in self.variables else standard_name(given_name)
        try:
            values = np.asarray(given, dtype=float)
        except (TypeError, ValueError) as error:
            raise ScenarioError(f"{given_name} is not an array of real numbers: {error}") from None

        nodes = node_names(self.scenario)
        groups = node_groups(self.scenario)
        by_entry = {
            "share": self.user_columns("share_{}"),
            "power_w": self.power_columns,
            "jammer_power_w": [f"{jammer}_power_w" for jammer in groups["jammers"]],
        }
        single = [f"{node}_{axis}" for node in nodes for axis in AXES]
        single += [column for columns in by_entry.values() for column in columns]

        if name in self.variables:
            self._add_column(name, values)
        elif name in nodes:
            self._add_path(name, values)
        elif name in groups:
            if values.shape[-3:-2] != (len(groups[name]),):
                raise _wrong_shape(name, values, f"{len(groups[name])}, slots, 2 or 3")
            for node, path in zip(groups[name], np.moveaxis(values, -3, 0), strict=True):
                self._add_path(node, path)
        elif name in by_entry:
            self._add_entries(name, values, by_entry[name])
        elif name in single:
            self._add_column(name, values)
        else:
            known = [*nodes, *by_entry, *self.variables]
            nearest = get_close_matches(name, [*known, *single], 1)
            hint = f"did you mean {nearest[0]}?" if nearest else f"it has {', '.join(known)}"
            raise ScenarioError(f"a plan of this scenario has no {given_name!r}; {hint}")

    def _add_path(self, node: str, path: Floats) -> None:
        slots = self.scenario.flight.slots
        if path.shape[-1:] not in ((2,), (3,)) or path.shape[-2:-1] not in ((), (1,), (slots,)):
            raise _wrong_shape(node, path, f"{slots}, 2 or 3")
        for axis in range(path.shape[-1]):
            self._add_column(f"{node}_{AXES[axis]}", path[..., axis])

    def _add_entries(self, name: str, values: Floats, columns: list[str]) -> None:
        """An array with an entry for each user or jammer on its last axis, or for only one."""
        slots, count = self.scenario.flight.slots, len(columns)
        if values.shape == (count,) or values.shape[-2:] in ((slots, count), (1, count)):
            for entry, column in enumerate(columns):
                self._add_column(column, values[..., entry])
        elif count == 1 or name == "jammer_power_w":
            self._add_column(columns[0], values)
        elif values.ndim == 0:
            for column in columns:
                self._add_column(column, values)
        else:
            raise _wrong_shape(name, values, f"{slots}, {count}")

    def _add_column(self, column: str, values: Floats) -> None:
        if values.shape[-1:] not in ((), (1,), (self.scenario.flight.slots,)):
            raise _wrong_shape(column, values, f"{self.scenario.flight.slots}")
        if column in self.columns:
            raise ScenarioError(f"{column} is given twice, under two names")
        self.columns[column] = values

    def _broadcast(self) -> None:
        """Gives every column the one shape (batch, slots)."""
        shapes = {values.shape[:-1] for values in self.columns.values()}
        try:
            self.batch_shape = np.broadcast_shapes(*shapes)
        except ValueError:
            listed = " and ".join(str(shape) for shape in sorted(shapes) if shape)
            raise ScenarioError(f"the arrays have different batch axes: {listed}") from None
        slots = self.scenario.flight.slots
        for column, values in self.columns.items():
            whole = np.broadcast_to(values, (*self.batch_shape, slots))
            self.columns[column] = whole.reshape(self.size, slots)

    def stacked(self, columns: list[str], chunk: slice) -> Floats | None:
        """These columns of some plans, (columns, batch, slots); None if none of them is given."""
        missing = [column for column in columns if column not in self.columns]
        if len(missing) == len(columns):
            return None
        if missing:
            raise ScenarioError(f"{missing[0]} is missing; give it for every user or for none")
        return np.stack([self.columns[column][chunk] for column in columns])

    def fill_path(self, path: Floats, node: str, chunk: slice, *, required: bool) -> None:
        """Writes the coordinates that are given for one node into `path`, (batch, slots, 3)."""
        for axis, suffix in enumerate(AXES):
            column = f"{node}_{suffix}"
            if column in self.columns:
                path[..., axis] = self.columns[column][chunk]
            elif required and axis < 2:
                raise ScenarioError(f"the path of {node} is missing, and it flies in this scenario")

    def are_finite(self, chunk: slice) -> bool:
        """Whether these plans hold only numbers that the model can take."""
        return all(np.abs(values[chunk]).max() < LARGEST for values in self.columns.values())


def _wrong_shape(name: str, values: Floats, wanted: str) -> ScenarioError:
    return ScenarioError(
        f"{name} has the shape {values.shape}; it needs (batch, {wanted}), and the batch axis "
        "may be left out"
    )
