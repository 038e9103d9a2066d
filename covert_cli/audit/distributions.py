"""The distributions of faded powers and of the SINR, each as a density of the logarithm.

K is the Rician factor. Rayleigh fading has K = 0. Mean powers have shape (rows,).
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import i0e

from covert_cli.audit.checks import Array
from covert_cli.audit.quadrature import ZERO_POWER, Distribution
from covert_cli.audit.received import LinkStates

# An exponential variable of mean 1 lies between these two, except with a probability of 1e-9.
_DEEPEST_FADE, _HIGHEST_PEAK = 1e-9, 24.0

# The upper half of Talbot's contour for the inverse Laplace transform, with the parameters of
# Trefethen, Weideman and Schmelzer (2006), and the contour's derivative.
_POINTS = 32
_ANGLES = np.pi * np.arange(1, _POINTS, 2) / _POINTS
_COTANGENTS = 1 / np.tan(0.6407 * _ANGLES)
_CONTOUR = _POINTS * (0.5017 * _ANGLES * _COTANGENTS - 0.6122 + 0.2645j * _ANGLES)
_DERIVATIVES = 0.5017 * (_COTANGENTS - 0.6407 * _ANGLES * (1 + _COTANGENTS**2)) + 0.2645j


def panel_width(k_factor: float, summed: int = 1) -> float:
    """A width of ln(power) over which the density is close to a polynomial.

    The density gets narrower with a higher K, and with the number of faded powers that are summed.
    """
    return float(4.8 / (np.sqrt(k_factor + 2 * max(summed - 1, 0)) + 3.2))


def rician_power(mean: Array, k_factor: float) -> Distribution:
    """The distribution of one link's power under Rician fading.

    In units of the scattered power, the power x = |√K + CN(0, 1)|² has the density
    exp(−x − K)·I₀(2·√(K·x)). The density of ln x is x times that.
    """
    scattered, direct = np.maximum(mean, ZERO_POWER) / (k_factor + 1), np.sqrt(k_factor)
    # Near 0 the density is exp(−K), so deep fades get rarer as K rises.
    deepest = np.sqrt(_DEEPEST_FADE * np.exp(min(k_factor, 16)))
    lowest = max(direct - np.sqrt(_HIGHEST_PEAK), deepest)  # amplitudes
    highest = direct + np.sqrt(_HIGHEST_PEAK)

    def density(rows: Array, power: Array) -> Array:
        power = power / scattered[rows, None]
        amplitude = np.sqrt(power)
        bessel = i0e(2 * direct * amplitude) if direct else 1
        return np.asarray(power * np.exp(-((amplitude - direct) ** 2)) * bessel)

    return Distribution(np.log(scattered * lowest**2), np.log(scattered * highest**2), density)


def _power_range(links: Sequence[LinkStates]) -> tuple[Array, Array]:
    """A lower and an upper bound on the links' summed power before fading, in any states."""
    powers = [np.array([state.power for state in link]) for link in links]
    lower = np.max([states.min(axis=0) for states in powers], axis=0, initial=0)
    return lower, np.asarray(sum(states.max(axis=0) for states in powers))


def rayleigh_sum(links: Sequence[LinkStates]) -> Distribution:
    """The distribution of the summed power of several links under Rayleigh fading.

    Its Laplace transform is Π E[1/(1 + z·J)], where J is a link's mean power and E is the mean over
    that link's states. Talbot's method inverts it.
    """
    lower, upper = (np.maximum(end, ZERO_POWER) for end in _power_range(links))
    floor = np.where(upper > ZERO_POWER, 0, ZERO_POWER)  # for rows in which every link is silent

    def density(rows: Array, power: Array) -> Array:
        total = np.zeros((len(rows), len(power)))
        for point, derivative in zip(_CONTOUR, _DERIVATIVES, strict=True):
            z, term = point / power, 2 * derivative * np.exp(point)
            for link in links:
                term = term * sum(
                    probability[rows, None] / (1 + z * (mean + floor)[rows, None])
                    for probability, mean in link
                )
            total += term.imag
        return total

    return Distribution(np.log(lower * _DEEPEST_FADE), np.log(upper * _HIGHEST_PEAK), density)


def rayleigh_sinr(signal: Array, noise: float, jammers: Sequence[LinkStates]) -> Distribution:
    """The distribution of the SINR γ = S·h / (σ² + Σ J·g), where h and each g are exponential.

    P(γ > x) = exp(−x·σ²/S) · Π E[1/(1 + x·J/S)], where E is the mean over a jammer's states. The
    density of ln γ is that probability times the hazard rate, −d ln P / d ln x.
    """
    signal = np.maximum(signal, 1e-50 * ZERO_POWER)  # far below a noise that stands for none
    lower, upper = _power_range(jammers)

    def density(rows: Array, sinr: Array) -> Array:
        x_over_signal = sinr / signal[rows, None]
        hazard = x_over_signal * noise
        survival = np.exp(-hazard)
        for link in jammers:
            factor = squares = np.zeros(())
            for probability, power in link:
                term = 1 / (1 + x_over_signal * power[rows, None])
                factor = factor + probability[rows, None] * term
                squares = squares + probability[rows, None] * term**2
            survival *= factor
            hazard += 1 - squares / factor
        return np.asarray(survival * hazard)

    low = np.log(signal) + np.log(_DEEPEST_FADE / (noise + upper))
    high = np.log(signal) - np.log(np.maximum(noise / _HIGHEST_PEAK, lower * _DEEPEST_FADE))
    return Distribution(low, high, density)
