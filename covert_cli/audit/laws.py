"""The laws of faded powers. K is the Rician factor, and Rayleigh fading has K = 0."""

from collections.abc import Sequence

import numpy as np
from scipy.special import i0e

from covert_cli.audit.detection import Array
from covert_cli.audit.panels import NOTHING, Law
from covert_cli.audit.radio import Arrival

_RARE = 1e-9  # the chance that an exponential factor is below this
_STRONGEST = 24.0  # and the factor that it passes more rarely still

# Talbot's contour, as tuned by Trefethen, Weideman and Schmelzer (2006): its upper half.
_POINTS = 32
_ANGLES = np.pi * np.arange(1, _POINTS, 2) / _POINTS
_COTANGENTS = 1 / np.tan(0.6407 * _ANGLES)
_CONTOUR = _POINTS * (0.5017 * _ANGLES * _COTANGENTS - 0.6122 + 0.2645j * _ANGLES)
_SLOPES = 0.5017 * (_COTANGENTS - 0.6407 * _ANGLES * (1 + _COTANGENTS**2)) + 0.2645j


def panel_width(k_factor: float, summed: int = 1) -> float:
    """In nepers. A sum of fades is steadier than one, much as a higher K is."""
    return float(4.8 / (np.sqrt(k_factor + 2 * max(summed - 1, 0)) + 3.2))


def one_link(mean: Array, k_factor: float) -> Law:
    """The amplitude is √K plus a unit complex Gaussian, in units of the scattered power."""
    scattered, direct = np.maximum(mean, NOTHING) / (k_factor + 1), np.sqrt(k_factor)
    least = max(direct - np.sqrt(_STRONGEST), np.sqrt(_RARE * np.exp(min(k_factor, 16))))

    def density(rows: Array, power: Array) -> Array:
        power = power / scattered[rows, None]
        amplitude = np.sqrt(power)
        bessel = i0e(2 * direct * amplitude) if direct else 1
        return np.asarray(power * np.exp(-((amplitude - direct) ** 2)) * bessel)

    ends = least, direct + np.sqrt(_STRONGEST)
    return Law(np.log(scattered * ends[0] ** 2), np.log(scattered * ends[1] ** 2), density)


def _span(links: Sequence[Arrival]) -> tuple[Array, Array]:
    """A mean power that some link has in every state, and the most that all have together."""
    powers = [np.array([state.power for state in link]) for link in links]
    sure = np.max([link.min(axis=0) for link in powers], axis=0, initial=0)
    return sure, np.asarray(sum(link.max(axis=0) for link in powers))


def rayleigh_sum(links: Sequence[Arrival]) -> Law:
    """From its Laplace transform, which is the product of each link's mean of 1/(1 + z·power)."""
    sure, most = (np.maximum(end, NOTHING) for end in _span(links))
    floor = np.where(most > NOTHING, 0, NOTHING)

    def density(rows: Array, power: Array) -> Array:
        total = np.zeros((len(rows), len(power)))
        for point, slope in zip(_CONTOUR, _SLOPES, strict=True):
            z, term = point / power, 2 * slope * np.exp(point)
            for link in links:
                term = term * sum(
                    chance[rows, None] / (1 + z * (mean + floor)[rows, None])
                    for chance, mean in link
                )
            total += term.imag
        return total

    return Law(np.log(sure * _RARE), np.log(most * _STRONGEST), density)


def rayleigh_sinr(signal: Array, noise: float, jammers: Sequence[Arrival]) -> Law:
    """From P(γ > x) = exp(−x·σ²/S) · Π E[1/(1 + x·J/S)], where E is over a jammer's states."""
    signal, (sure, most) = np.maximum(signal, 1e-50 * NOTHING), _span(jammers)

    def density(rows: Array, sinr: Array) -> Array:
        per_power = sinr / signal[rows, None]
        hazard = per_power * noise
        above = np.exp(-hazard)
        for link in jammers:
            left = [(p[rows, None], 1 / (1 + per_power * mean[rows, None])) for p, mean in link]
            factor = sum(chance * part for chance, part in left)
            above *= factor
            hazard += 1 - sum(chance * part**2 for chance, part in left) / factor
        return np.asarray(above * hazard)

    low = np.log(signal) + np.log(_RARE / (noise + most))
    return Law(low, np.log(signal) - np.log(np.maximum(noise / _STRONGEST, sure * _RARE)), density)
