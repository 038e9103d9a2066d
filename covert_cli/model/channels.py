"""The channel models that the scenario's keys select: path loss, noise and residual jamming.

To add a path-loss model, subclass `PathLoss` and return it from `channel_of`.
docs/how-to/physics.md lists the other steps.
"""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model.equations import channel_gain
from covert_cli.scenario.schema import Scenario


@dataclass(frozen=True)
class PathLoss:
    """The paper's channel, whose power gain falls with a power of the distance."""

    reference_gain: float  # ρ0, the gain at 1 m
    exponent: float  # α
    # Whether the gain depends on the distance alone, and not on the elevation angle too. If not,
    # the certificate takes it to be the power law times a factor that rises with the elevation.
    is_isotropic: ClassVar[bool] = True

    def gain(self, ground_m: Floats, height_m: Floats) -> Floats:
        """The power gain of a link. In every subclass, it must not rise with `ground_m`."""
        return channel_gain(ground_m, height_m, self.reference_gain, self.exponent)


class Environment(NamedTuple):
    """The air-to-ground model of Al-Hourani, Kandeepan and Lardner (2014) for one kind of town."""

    a: float  # a and b shape the S-curve of the line-of-sight (LoS) probability
    b: float
    los_loss_db: float  # the excess loss with a line of sight
    nlos_loss_db: float  # the excess loss without one

    def los_odds(self, ground_m: Floats, height_m: Floats) -> Floats:
        """The odds p / (1 − p) of the LoS probability p = 1 / (1 + a·exp(−b·(θ − a))).

        θ is the elevation angle in degrees.
        """
        elevation_deg = np.degrees(np.arctan2(height_m, ground_m))
        return np.asarray(np.exp(self.b * (elevation_deg - self.a)) / self.a)


ENVIRONMENTS = {
    "suburban": Environment(4.88, 0.43, 0.1, 21),
    "urban": Environment(9.61, 0.16, 1.0, 20),
    "dense-urban": Environment(12.08, 0.11, 1.6, 23),
    "high-rise": Environment(27.23, 0.08, 2.3, 34),
}


@dataclass(frozen=True)
class MeanExcessLoss(PathLoss):
    """Path loss with an environment's mean excess loss, p·η_LoS + (1 − p)·η_NLoS in dB."""

    environment: Environment
    is_isotropic: ClassVar[bool] = False

    def gain(self, ground_m: Floats, height_m: Floats) -> Floats:
        los_db, nlos_db = self.environment.los_loss_db, self.environment.nlos_loss_db
        nlos_probability = 1 / (1 + self.environment.los_odds(ground_m, height_m))
        loss_db = los_db + nlos_probability * (nlos_db - los_db)
        return np.asarray(super().gain(ground_m, height_m) * np.exp(-np.log(10) / 10 * loss_db))


def channel_of(scenario: Scenario, exponent: float | None = None) -> PathLoss:
    """The path-loss model that the scenario's keys select, with another exponent if one is given.

    Under random line of sight the excess loss is a random draw, so `fading` applies it.
    """
    keys = scenario.channel
    reference_gain = 10 ** (keys.reference_gain_db / 10)
    exponent = exponent or keys.path_loss_exponent
    if keys.environment in ENVIRONMENTS and keys.line_of_sight == "mean":
        return MeanExcessLoss(reference_gain, exponent, ENVIRONMENTS[keys.environment])
    return PathLoss(reference_gain, exponent)


def residual_jamming(scenario: Scenario) -> float:
    """The part β of the jamming that is left after the users have cancelled it."""
    cancelled_db = scenario.channel.jamming_cancellation_db
    return 0.0 if cancelled_db is None else float(10 ** (-cancelled_db / 10))


def noise_w(scenario: Scenario, noise_dbm: float | None = None) -> float:
    """The noise power σ² on each antenna: the channel's, unless a receiver has a `noise_dbm`."""
    if noise_dbm is None:
        noise_dbm = scenario.channel.noise_dbm
    return float(10 ** ((noise_dbm - 30) / 10))
