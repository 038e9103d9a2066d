"""The environment's action: a flat vector with entries from −1 to 1, and what each one sets."""

from typing import NamedTuple

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.learning.candidates import node_names, planned_names
from covert_cli.learning.radio import Radio
from covert_cli.model.fleet import fleet
from covert_cli.model.system.definition import Power

POWER_RANGE_DB = 60.0  # An entry of 1 asks for the peak power, and −1 for this much less.
# The shares are a softmax of this multiple of the entries, so 1 against −1 gives nearly all.
SHARE_SHARPNESS = 5.0


class Move(NamedTuple):
    """The move that an action asks of one UAV, in fractions of its top speeds."""

    row: int  # of the UAV among the planned nodes
    velocity: complex  # x + iy
    climb: float


class Request(NamedTuple):
    """What an action asks for, before any constraint is enforced."""

    moves: list[Move]
    power_w: Floats  # (senders + jammers that are on,)
    share: Floats  # (users,)
    variables: Floats  # (variables,)


class ActionLayout:
    """The entries of the action in one scenario. Only a true choice has an entry."""

    def __init__(self, radio: Radio) -> None:
        scenario, network = radio.scenario, radio.network
        self.names: list[str] = []
        self._peaks_w = network.peaks_w[:, 0]
        self._users = len(scenario.users)

        self._moves: list[tuple[int, int, int | None]] = []  # row, x entry, climb entry
        nodes = zip(planned_names(scenario), fleet(scenario), strict=True)
        for row, (name, node) in enumerate(nodes):
            if node.flies:
                x = self._entry(f"{name}_velocity_x")
                self._entry(f"{name}_velocity_y")
                climb = self._entry(f"{name}_climb") if node.keys.altitude_range_m else None
                self._moves.append((row, x, climb))

        self._shares: list[int] = []
        if scenario.channel.access == "tdma" and self._users > 1:
            self._shares = [self._entry(f"share_{user + 1}") for user in range(self._users)]

        self._powers: dict[int, int] = {}  # from the row of a power to its entry
        for row, number in enumerate(network.on, start=network.senders):
            if scenario.jammers[number].plans_power:
                self._powers[row] = self._entry(f"{node_names(scenario)[1 + number]}_power_w")
        # With further covert powers, their ratios to the source's are a choice too.
        if any(isinstance(variable, Power) for variable in radio.variables.values()):
            self._powers[0] = self._entry("power_w")
        self._variables = [(self._entry(name), each) for name, each in radio.variables.items()]

    def _entry(self, name: str) -> int:
        self.names.append(name)
        return len(self.names) - 1

    def request(self, action: list[float]) -> Request:
        """The meaning of an action whose entries are all from −1 to 1."""
        moves = []
        for row, x, climb in self._moves:
            velocity = complex(action[x], action[x + 1])
            moves.append(Move(row, velocity, 0.0 if climb is None else action[climb]))

        power_w = self._peaks_w.copy()
        for row, entry in self._powers.items():
            power_w[row] *= _fraction_of_peak(action[entry])

        share = np.ones(self._users)
        if self._shares:
            share = np.exp([SHARE_SHARPNESS * action[entry] for entry in self._shares])
            share /= share.sum()

        variables = np.empty(len(self._variables))
        for index, (entry, variable) in enumerate(self._variables):
            if isinstance(variable, Power):
                variables[index] = variable.high * _fraction_of_peak(action[entry])
            else:
                value = variable.low + (variable.high - variable.low) * (action[entry] + 1) / 2
                variables[index] = min(value, variable.high)
        return Request(moves, power_w, share, variables)


def _fraction_of_peak(entry: float) -> float:
    return float(10 ** (POWER_RANGE_DB / 10 * (entry - 1) / 2))
