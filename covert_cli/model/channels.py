"""The power gain between a UAV and the ground."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.scenario.schema import Scenario


@dataclass(frozen=True)
class PathLoss:
    """ρ0 / distance^α. The paper has α = 2."""

    reference_gain: float
    exponent: float

    def gain(self, ground_m: Floats, height_m: Floats) -> Floats:
        return self.reference_gain / (ground_m**2 + height_m**2) ** (self.exponent / 2)


class Terrain(NamedTuple):
    """The S-curve of the chance of line of sight, and the further loss with and without it."""

    a: float
    b: float
    clear_db: float
    blocked_db: float


TERRAINS = {
    "suburban": Terrain(4.88, 0.43, 0.1, 21),
    "urban": Terrain(9.61, 0.16, 1.0, 20),
    "dense-urban": Terrain(12.08, 0.11, 1.6, 23),
    "high-rise": Terrain(27.23, 0.08, 2.3, 34),
}


@dataclass(frozen=True)
class BuiltUp(PathLoss):
    """A mean further loss that depends on the elevation (Al-Hourani et al., 2014)."""

    terrain: Terrain

    def gain(self, ground_m: Floats, height_m: Floats) -> Floats:
        a, b, clear_db, blocked_db = self.terrain
        elevation_deg = np.degrees(np.arctan2(height_m, ground_m))
        clear = 1 / (1 + a * np.exp(-b * (elevation_deg - a)))
        loss_db = blocked_db + clear * (clear_db - blocked_db)
        return np.asarray(super().gain(ground_m, height_m) * np.exp(-np.log(10) / 10 * loss_db))


def channel_of(scenario: Scenario, exponent: float | None = None) -> PathLoss:
    """The channel that the scenario's keys select, at another exponent if one is given."""
    keys = scenario.channel
    law = 10 ** (keys.reference_gain_db / 10), exponent or keys.path_loss_exponent
    terrain = TERRAINS.get(keys.environment)
    return BuiltUp(*law, terrain) if terrain else PathLoss(*law)


def noise_w(scenario: Scenario) -> float:
    """σ², the noise power on every antenna."""
    return float(10 ** ((scenario.channel.noise_dbm - 30) / 10))
