"""The environment's observation: a flat vector with entries from −1 to 1."""

import numpy as np
from numpy.typing import NDArray

from covert_cli.arrays import TINY, Floats
from covert_cli.learning.candidates import node_names, planned_names
from covert_cli.learning.episode import Episode
from covert_cli.scenario.schema import Scenario, User, Warden

# A user's lead is measured in this fraction of the reference rate: five slots' worth of 50.
_LEAD_UNIT = 0.1


class Observer:
    """Reads the observation off an episode. Its scales are the same for every layout."""

    def __init__(self, first: Episode, reference_rate: float) -> None:
        """`first` is any episode of the scenario, and `reference_rate` a typical average rate."""
        scenario = first.scenario
        self._reference_rate = reference_rate
        self._centre, self._half_width_m = _frame(first)
        self._flying = [(row, node.keys) for row, node in enumerate(first.nodes) if node.flies]
        self._ground_nodes = _changing_nodes(scenario)
        self._tracks: Floats = np.empty((first.slots + 1, 0))
        self.begin(first)

        self.names = ["time"]
        for row, uav in self._flying:
            parts = ["x", "y"]
            if uav.altitude_range_m:
                parts.append("altitude")
            if uav.max_accel_mps2 is not None:
                parts += ["velocity_x", "velocity_y"]
            if uav.max_energy_j is not None:
                parts.append("energy_used")
            self.names += [f"{planned_names(scenario)[row]}_{part}" for part in parts]
        network = first.radio.network
        for row in first.budgets_w:
            node = 0 if row == 0 else 1 + network.on[row - network.senders]
            self.names.append(f"{node_names(scenario)[node]}_budget_left")
        for part in ("rate", "lead"):
            self.names += [f"user{user + 1}_{part}" for user in range(len(scenario.users))]
        for kind, index in self._ground_nodes:
            self.names += [f"{kind[:-1]}{index + 1}_{axis}" for axis in "xy"]

    def begin(self, episode: Episode) -> None:
        """Notes where this episode's users, wardens and eavesdroppers are in each slot."""
        scenario = episode.scenario
        time_s = scenario.flight.slot_s * np.arange(episode.slots + 1.0)
        tracks = [np.empty((len(time_s), 0))]
        for kind, index in self._ground_nodes:
            track = getattr(scenario, kind)[index].at(time_s)[:, :2]
            tracks.append((track - self._centre) / self._half_width_m)
        self._tracks = np.hstack(tracks)

    def observe(self, episode: Episode) -> NDArray[np.float32]:
        """The entries, in the order of `names`."""
        slot = min(episode.slot, episode.slots - 1)
        entries = [_signed(episode.slot / episode.slots)]
        for row, uav in self._flying:
            path = episode.paths[row]
            entries += ((path[slot, :2] - self._centre) / self._half_width_m).tolist()
            if uav.altitude_range_m:
                low_m, high_m = uav.altitude_range_m
                entries.append(_signed((path[slot, 2] - low_m) / max(high_m - low_m, TINY)))
            if uav.max_accel_mps2 is not None:
                step_m = max(uav.max_speed_mps * episode.scenario.flight.slot_s, TINY)
                entries += ((path[slot, :2] - path[max(slot - 1, 0), :2]) / step_m).tolist()
            if uav.max_energy_j is not None:
                entries.append(_signed(episode.energy_j[row] / uav.max_energy_j))
        for row, budget_w in episode.budgets_w.items():
            entries.append(_signed(episode.left_w[row] / max(budget_w, TINY)))

        rates = episode.average_rates / self._reference_rate
        weighted = rates / np.array([user.weight for user in episode.scenario.users])
        lead = (weighted - weighted.min()) / _LEAD_UNIT
        parts = entries, np.tanh(rates), np.tanh(lead), self._tracks[episode.slot]
        return np.concatenate(parts, dtype=np.float32).clip(-1, 1)


def _signed(fraction: float) -> float:
    """From the range 0 to 1, to the range −1 to 1."""
    return 2 * fraction - 1


def _changing_nodes(scenario: Scenario) -> list[tuple[str, int]]:
    """The kind and index of each ground node that a layout draws, or that has a track."""
    found = []
    for kind in ("users", "wardens", "eavesdroppers"):
        drawn = getattr(scenario.layout, kind) is not None
        for index, node in enumerate(getattr(scenario, kind)):
            if drawn or node.track:
                found.append((kind, index))
    return found


def _frame(episode: Episode) -> tuple[Floats, float]:
    """The centre and the half width, in m, of a square that holds every position."""
    scenario = episode.scenario
    flying_s = (episode.slots - 1) * scenario.flight.slot_s
    corners: list[Floats] = []
    for node, path in zip(episode.nodes, episode.paths, strict=True):
        centre, range_m = path[0, :2], node.flies * node.keys.max_speed_mps * flying_s
        if node.keys.ends in ("given", "loop"):  # it stays inside an ellipse around its ends
            centre, range_m = (path[0, :2] + path[-1, :2]) / 2, range_m / 2
        corners += [centre - range_m, centre + range_m]
    for kind, index in _changing_nodes(scenario):
        ground_node: User | Warden = getattr(scenario, kind)[index]
        if ground_node.track:
            corners += [np.array([x, y]) for _, x, y in ground_node.track]
        else:
            corners += list(np.array(scenario.layout.area))
    low, high = np.min(corners, axis=0), np.max(corners, axis=0)
    return (low + high) / 2, max(float((high - low).max()) / 2, 1.0)
