"""The paper's model, as the peers state it. It shares no code with covert_cli."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammainc

from covert_cli import Scenario

Array = NDArray[Any]


def squared_distances(path: Array, points: Any) -> Array:
    """Squared horizontal distances in m², of shape (slots, points)."""
    return ((path[:, None] - np.reshape(points, (-1, 2))) ** 2).sum(axis=-1)


def reference_snr(scenario: Scenario) -> float:
    """The SNR of one watt at one metre."""
    return 10 ** ((scenario.channel.reference_gain_db - scenario.channel.noise_dbm + 30) / 10)


def noise_floor(scenario: Scenario) -> float:
    """A warden's noise as a jamming level: σ² / (K·ρ₀), in W/m²."""
    return 1 / (scenario.covertness.antennas * reference_snr(scenario))


def discs(scenario: Scenario) -> tuple[Array, Array]:
    """The centres, (wardens, 2), and the radii, (wardens,), of the uncertainty discs in metres."""
    centres = np.reshape([warden.position for warden in scenario.wardens], (-1, 2))
    return centres, np.array([warden.radius_m for warden in scenario.wardens])


def dep(sinr: Any, samples: int) -> Any:
    """The DEP of the energy detector at its best threshold, for an SINR above 0."""
    threshold = samples * np.log1p(sinr) / sinr
    return 1 - gammainc(samples, threshold * (1 + sinr)) + gammainc(samples, threshold)


def sinr_limit(scenario: Scenario, slots: int = 1) -> float:
    """The highest covert SINR, against a warden that combines the samples of `slots` slots."""
    covertness = scenario.covertness
    exact = covertness.bound == "exact" or (covertness.bound == "auto" and covertness.antennas == 1)
    return _sinr_limit(covertness.observations * slots, covertness.epsilon, exact)


@cache
def _sinr_limit(samples: int, epsilon: float, exact: bool) -> float:
    """Bisection in the logarithm of the SINR, which returns the covert end."""
    safe, unsafe = 1e-12, 1e12
    for _ in range(64):
        sinr = (safe * unsafe) ** 0.5
        divergence = samples * (np.log1p(sinr) - sinr / (1 + sinr))
        seen = 1 - dep(sinr, samples) if exact else (divergence / 2) ** 0.5
        safe, unsafe = (sinr, unsafe) if seen <= epsilon else (safe, sinr)
    return safe


def unit_sinr_power_w(scenario: Scenario, source: Array, jammer: Array) -> Array:
    """The source's power at which the worst-case warden has an SINR of 1: (slots,)."""
    centres, radii = discs(scenario)
    near = np.maximum(np.sqrt(squared_distances(source, centres)) - radii, 0) ** 2
    far = (np.sqrt(squared_distances(jammer, centres)) + radii) ** 2
    floor = scenario.jammer.power_w / (far + scenario.jammer.altitude_m**2) + noise_floor(scenario)
    return ((near + scenario.source.altitude_m**2) * floor).min(axis=1, initial=np.inf)


def covert_power(scenario: Scenario, source: Array, jammer: Array) -> Array:
    """The highest power that is covert and within the peak: (slots,), in watts."""
    covert = sinr_limit(scenario) * unit_sinr_power_w(scenario, source, jammer)
    return np.minimum(scenario.source.max_power_w, covert)


def rates(scenario: Scenario, source: Array, power_w: Array) -> Array:
    """Each user's rate in bit/s/Hz: (slots, users)."""
    distance_sq = squared_distances(source, scenario.users) + scenario.source.altitude_m**2
    return np.log1p(reference_snr(scenario) * power_w[:, None] / distance_sq) / np.log(2)


def min_rate(scenario: Scenario, source: Array, power_w: Array) -> float:
    """The minimum average rate in bit/s/Hz, under broadcast."""
    return float(rates(scenario, source, power_w).mean(axis=0).min())
