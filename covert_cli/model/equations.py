"""The system model of the paper, in the order of its Section II. This is the code that runs.

The paper is Lei, Jiang, Ansari, Pan and Alouini, "Trajectory and Power Design for Aerial Multi-User
Covert Communications", arXiv:2310.13932. The equation numbers are the paper's.

A source UAV S sends to ground users with the power P. A jammer UAV J sends noise. Each warden lies
somewhere in a disc, and tests whether S is sending. Problem P1 (eq. 20) chooses both paths and P to
maximise the minimum `average_rate`, subject to the covertness constraint (eq. 7):

    detection_error(warden_sinr) ≥ 1 − ε    for every warden, position in its disc, and slot.

Unless a shape is given, a function works element by element on arrays that broadcast. Lengths are
in metres and powers in watts. docs/reference/model.md has the same equations, typeset.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.special import gammainc

from covert_cli.arrays import TINY, Floats, Indices
from covert_cli.model.roots import safe_roots

NEAREST, CENTRE, FARTHEST = -1, 0, +1  # the points of a disc, as seen from a transmitter

_LOG_SINR_RANGE = math.log(1e-30), math.log(1e30)  # in which γ_max is searched for


# The channel


def channel_gain(
    ground_m: Floats, height_m: Floats, reference_gain: float, exponent: float
) -> Floats:
    """The power gain |h|² = ρ0 / d^α of a line-of-sight link (eqs. 1 to 4, which have α = 2).

    The distance is d = √(ground distance² + height²), and ρ0 is the gain at 1 m.
    """
    squared_distance = ground_m * ground_m + height_m * height_m
    if exponent == 2:
        return reference_gain / squared_distance
    return reference_gain / squared_distance ** (exponent / 2)


# The users


def decoder_interference_w(jamming_w: Floats, noise_w: Floats, residual: float) -> Floats:
    """The noise plus the jamming that a receiver cannot cancel, σ² + β·J.

    The paper's users cancel all the jamming, so β = 0. An eavesdropper has β = 1.
    """
    return np.asarray(noise_w + residual * jamming_w)


def user_sinr(power_w: Floats, gain: Floats, interference_w: Floats) -> Floats:
    """A user's SINR, γ_k = P·|h|² / (σ² + β·J) (the line below eq. 18)."""
    return np.asarray(power_w * (gain / interference_w))


def shannon_rate(sinr: Floats) -> Floats:
    """The achievable rate R = log2(1 + γ), in bit/s/Hz (eq. 18)."""
    return np.asarray(np.log1p(sinr) / np.log(2))


def average_rate(rates: Floats, share: Floats) -> Floats:
    """The mean over the slots of share × rate (eq. 19, where every share is 1).

    Both arrays are (..., slots), and the result is (...).
    """
    return np.asarray(np.vecdot(rates, share) / rates.shape[-1])


# The wardens


def warden_interference_w(
    jamming_w: Floats, noise_w: float, antennas: int, jamming_gain: float
) -> Floats:
    """The noise plus the jamming after combining, divided by the array gain: (σ² + G·J) / K.

    In the paper the jamming arrives from the signal's direction, so G = K. Behind a null, G < 1.
    """
    return (noise_w + jamming_gain * jamming_w) / antennas


def warden_sinr(
    signal_w: Floats, jamming_w: Floats, noise_w: float, antennas: int, jamming_gain: float
) -> Floats:
    """A warden's SINR after combining its K antennas, γ = K·S / (σ² + G·J), with G = K as above.

    S = P·|h_SW|² and J = P_J·|h_JW|² are the powers received on one antenna. This is γ_m,1 of
    Lemma 1 for K = 1, and γ_m,2 of Lemma 2 otherwise.
    """
    return signal_w / warden_interference_w(jamming_w, noise_w, antennas, jamming_gain)


def detection_error(sinr: float | Floats, observations: int) -> Floats:
    """The detection error probability (DEP) ξ: false alarm plus missed detection (eq. 17).

    The best test on I samples compares their energy with a threshold ζ (eq. 14). With P(I, x) the
    regularised lower incomplete gamma function, a false alarm has the probability 1 − P(I, ζ/σ0²)
    (eq. 15), and a missed detection has P(I, ζ/σ1²) (eq. 16). The DEP falls as γ rises (Lemma 1).
    """
    sinr = np.maximum(sinr, 1e-300)
    threshold_with_signal = observations * (np.log1p(sinr) / sinr)  # ζ/σ1², eq. 22
    threshold_without_signal = threshold_with_signal * (1 + sinr)  # ζ/σ0², eq. 21
    missed_detection = gammainc(observations, threshold_with_signal)
    no_false_alarm = gammainc(observations, threshold_without_signal)
    return np.asarray(1 - (no_false_alarm - missed_detection))


def kl_divergence(sinr: float | Floats) -> Floats:
    """The Kullback–Leibler divergence of one sample, D = ln(1 + γ) − γ/(1 + γ) (eq. 57 over I)."""
    low = np.minimum(sinr, 1e-4)  # Below this the closed form cancels, so its series is used.
    series = low**2 * (1 / 2 - low * (2 / 3 - low * 3 / 4))
    return np.where(sinr < 1e-4, series, np.log1p(sinr) - sinr / (1 + sinr))


# The covertness constraint


@lru_cache(maxsize=64)
def max_covert_sinr(samples: int, epsilon: float, *, exact: bool) -> float:
    """The highest covert SINR γ_max, so that covertness becomes γ ≤ γ_max (eqs. 24 and 58).

    With `exact`, it solves ξ(γ) = 1 − ε (eq. 7). Otherwise it solves I·D(γ) = 2ε² (eq. 56), which
    is stricter by Pinsker's inequality (eq. 55). The result lies on the covert side of the root.
    """

    def excess(log_sinr: Floats, _: Indices) -> Floats:
        if exact:
            return (1 - epsilon - detection_error(np.exp(log_sinr), samples)) / epsilon
        return np.asarray(np.sqrt(samples * kl_divergence(np.exp(log_sinr)) / 2) / epsilon - 1)

    guess = np.log([2 * epsilon / math.sqrt(samples)])
    log_sinr = safe_roots(excess, guess, _LOG_SINR_RANGE, tolerance=1e-14)
    return float(np.exp(np.maximum(log_sinr, _LOG_SINR_RANGE[0]))[0])


def worst_case_distance_m(centre_m: Floats, radius_m: Floats | float, point: int) -> Floats:
    """The ground distance to the `NEAREST` or `FARTHEST` point of a disc (eqs. 5 and 6).

    The paper's worst case puts a warden nearest to S, and at the same time farthest from J
    (eq. 37). The nearest point is the closed form of the paper's matrix inequality (eq. 39).
    `centre_m` is the ground distance to the centre of the disc.
    """
    return np.asarray(np.maximum(centre_m + point * radius_m, 0))


def max_covert_signal_w(max_sinr: float, interference_w: Floats) -> Floats:
    """The strongest signal S that keeps γ ≤ γ_max, which is γ_max·(σ² + G·J) / K."""
    return np.asarray(np.maximum(max_sinr * interference_w, TINY))


def normalised_sinr(gain: Floats, max_signal_w: Floats) -> Floats:
    """A warden's SINR per watt of transmit power, as a part of its limit: γ / (γ_max·P), in 1/W."""
    return np.asarray(gain / max_signal_w)


def covert_power_w(normalised: Floats, max_power_w: float) -> Floats:
    """The highest power that is covert (eq. 25c) and within the peak (eq. 20c).

        P = min(P_max, γ_max · min over the wardens of (σ² + G·J) / (K·|h_SW|²))

    The rate rises with P, so this is the best power for given paths. `normalised` holds each
    `normalised_sinr` in its worst case, (senders, wardens, ...). The result is (senders, ...).
    """
    return np.asarray(np.minimum(max_power_w, 1 / normalised.max(axis=1, initial=TINY)))
