"""The power gain between a UAV and the ground."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model.equations import channel_gain
from covert_cli.scenario.schema import Scenario


@dataclass(frozen=True)
class PathLoss:
    """ρ0 / distance^α. The paper has α = 2."""

    reference_gain: float
    exponent: float
    is_isotropic: ClassVar[bool] = True

    def gain(self, ground_m: Floats, height_m: Floats) -> Floats:
        return channel_gain(ground_m, height_m, self.reference_gain, self.exponent)


class Environment(NamedTuple):
    """The S-curve of the chance of line of sight, and the further loss with and without it."""

    a: float
    b: float
    clear_db: float
    blocked_db: float

    def los_odds(self, ground_m: Floats, height_m: Floats) -> Floats:
        """The chance that a link is clear, over the chance that it is blocked."""
        elevation_deg = np.degrees(np.arctan2(height_m, ground_m))
        return np.asarray(np.exp(self.b * (elevation_deg - self.a)) / self.a)


ENVIRONMENTS = {
    "suburban": Environment(4.88, 0.43, 0.1, 21),
    "urban": Environment(9.61, 0.16, 1.0, 20),
    "dense-urban": Environment(12.08, 0.11, 1.6, 23),
    "high-rise": Environment(27.23, 0.08, 2.3, 34),
}


@dataclass(frozen=True)
class BuiltUp(PathLoss):
    """A mean further loss that depends on the elevation (Al-Hourani et al., 2014)."""

    terrain: Environment
    is_isotropic: ClassVar[bool] = False

    def gain(self, ground_m: Floats, height_m: Floats) -> Floats:
        terrain = self.terrain
        blocked = 1 / (1 + terrain.los_odds(ground_m, height_m))
        loss_db = terrain.clear_db + blocked * (terrain.blocked_db - terrain.clear_db)
        return np.asarray(super().gain(ground_m, height_m) * np.exp(-np.log(10) / 10 * loss_db))


def channel_of(scenario: Scenario, exponent: float | None = None) -> PathLoss:
    """The channel that the scenario's keys select, at another exponent if one is given.

    Where the line of sight is random, the further loss is drawn, and so is not a part of it.
    """
    keys = scenario.channel
    law = 10 ** (keys.reference_gain_db / 10), exponent or keys.path_loss_exponent
    terrain = ENVIRONMENTS.get(keys.environment) if keys.line_of_sight == "mean" else None
    return BuiltUp(*law, terrain) if terrain else PathLoss(*law)


def residual_jamming(scenario: Scenario) -> float:
    """The part β of the jamming that is left after the users have cancelled it."""
    cancelled_db = scenario.channel.jamming_cancellation_db
    return 0.0 if cancelled_db is None else float(10 ** (-cancelled_db / 10))


def noise_w(scenario: Scenario, own_dbm: float | None = None) -> float:
    """σ², the noise power on every antenna of a receiver that may have its own."""
    return float(10 ** (((scenario.channel.noise_dbm if own_dbm is None else own_dbm) - 30) / 10))
