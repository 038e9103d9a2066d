"""Uplink slots that several users share, under fading or a random line of sight.

The users' links are drawn independently, so a shared slot gives a warden several chances of a
strong signal. It is not enough that each user is covert alone. The warden's mean DEP on the whole
slot must reach 1 − ε.

The union bound 1 − Σ_k (1 − DEP_k), over the users that send, proves that for most plans. Where it
does not, the true mean is estimated by randomised quasi-Monte Carlo integration.
"""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from covert_cli import progress
from covert_cli.audit.checks import Array, Check, also, failed_check
from covert_cli.audit.energy_detector import combined_error_rates
from covert_cli.audit.radio import RadioModel
from covert_cli.audit.received import LinkStates, Received

_REPLICATES = 8  # independently scrambled Sobol' sequences, whose spread gives the error
_POINTS = (128, 1024, 8192)  # in each of them; more are used only while the verdict is open
_STANDARD_ERRORS = 5  # in the error that is reported
_DRAW_TOLERANCE = 1e-7  # of the energy detector's DEP for one draw


class WholeSlot(NamedTuple):
    """Estimates of a warden's mean error probabilities on a shared slot, with their errors."""

    dep: float
    dep_error: float
    false_alarm: float
    false_alarm_error: float


def union_bound(user_dep: Array, share: Array) -> Array:
    """A lower bound on the mean DEP of each whole slot, with shape (slots, wardens).

    `user_dep`, (slots, users, wardens), is each user's mean DEP as if it filled the slot. `share`,
    (slots, users), is 0 for a user that does not send. The bound is exact for one sender.
    """
    detected = np.where(share[..., None] > 0, 1 - user_dep, 0)
    return np.asarray(np.maximum(1 - detected.sum(axis=1), 0))


def estimate_whole_slot(
    radio: RadioModel, received: Received, share: Array, user_dep: Array, points: int = _POINTS[1]
) -> WholeSlot:
    """Estimate one warden's mean DEP on one slot. All arrays have one entry for each sender.

    For each draw of the channel, the energy detector tests all samples together: user k sends
    share_k·I of them at its own SINR. Any other detector has the DEP of the strongest user.
    Each user's own DEP has a known mean, `user_dep`, so these serve as control variates.
    """
    users, links = len(share), len(share) + len(received.jammers)
    uniforms = _sobol_points(3 * links, points).reshape(-1, links, 3)
    signal = _drawn_power(received.sender, radio.k_factor, uniforms[:, :users])
    jamming = np.zeros((len(uniforms), 1))
    for index, link in enumerate(received.select([0]).jammers, start=users):
        jamming += _drawn_power(link, radio.k_factor, uniforms[:, [index]])
    sinr = radio.sinr(signal, jamming, float(received.noise_dbm[0]))  # (draws, users)

    own_deps = radio.dep_at(sinr)
    if radio.detector == "energy":
        samples = share * radio.scenario.covertness.observations
        batches = np.split(sinr.T, _REPLICATES, axis=1)  # to bound the memory
        rates = [combined_error_rates(batch, samples, _DRAW_TOLERANCE) for batch in batches]
        false_alarms, misses = np.concatenate(rates, axis=1)
        deps = false_alarms + misses
    else:
        deps = false_alarms = own_deps.min(axis=1)

    # Only the excess over the union bound is estimated. So an event that is too rare to be drawn
    # is counted as that bound counts it, which is safe.
    controls = own_deps - user_dep
    return WholeSlot(
        *_mean_with_controls(deps - controls.sum(axis=1), controls),
        *_mean_with_controls(false_alarms, controls),
    )


@lru_cache(maxsize=4)
def _sobol_points(dimensions: int, points: int) -> Array:
    """Points of the unit cube, with shape (_REPLICATES, points, dimensions). They are seeded."""
    from scipy.stats import qmc  # slow to import, and few plans need it

    return np.array([qmc.Sobol(dimensions, seed=n).random(points) for n in range(_REPLICATES)])


def _drawn_power(link: LinkStates, k_factor: float | None, uniforms: Array) -> Array:
    """Received powers, (draws, links), from uniform numbers of shape (draws, links, 3).

    The three numbers decide the line of sight, and the size and the phase of the scattered wave.
    """
    power = np.where(uniforms[..., 0] < link[0].probability, link[0].power, link[-1].power)
    if k_factor is None:
        return power
    scattered = np.sqrt(-np.log1p(-uniforms[..., 1])) * np.exp(2j * np.pi * uniforms[..., 2])
    return np.asarray(power * np.abs(np.sqrt(k_factor) + scattered) ** 2 / (k_factor + 1))


def _mean_with_controls(values: Array, controls: Array) -> tuple[float, float]:
    """The mean of `values`, (draws,), and its error. `controls`, (draws, count), have mean 0."""
    if not (np.isfinite(values).all() and np.isfinite(controls).all()):
        return np.nan, np.nan
    centred = controls - controls.mean(axis=0)
    centred[:, np.ptp(controls, axis=0) == 0] = 0  # or rounding errors would be fitted
    coefficients = np.linalg.lstsq(centred, values - values.mean(), rcond=1e-9)[0]
    means = (values - controls @ coefficients).reshape(_REPLICATES, -1).mean(axis=1)
    return float(means.mean()), float(_STANDARD_ERRORS * means.std(ddof=1) / np.sqrt(_REPLICATES))


class SharedSlots:
    """The mean DEP of each warden on each whole slot, in the scenario's worst case.

    `received` and `user_dep` are (slots, users, wardens). `share` is (slots, users), and is 0 for a
    user that does not send.
    """

    def __init__(
        self, radio: RadioModel, received: Received, share: Array, user_dep: Array
    ) -> None:
        self.radio = radio
        self.share = share
        self.union_bound = union_bound(user_dep, share)
        self.is_shared = np.count_nonzero(share, axis=1) > 1  # (slots,)
        self._received = received
        self._user_dep = user_dep
        self._target = 1 - radio.scenario.covertness.epsilon - radio.dep_tolerance
        self._estimates: dict[tuple[int, int], WholeSlot] = {}

    def check(self) -> Check:
        """Check that every shared slot is covert. A slot fails if its estimate leaves a doubt."""
        name, failed = "DEP of each shared slot", self._detecting_wardens
        if not failed:
            return Check(name, True)
        slot, warden = min(failed.items(), key=lambda pair: self._estimate(*pair).dep)
        estimate = self._integrate(slot, warden, _POINTS[-1])
        dep = max(estimate.dep - estimate.dep_error, self.union_bound[slot, warden])
        target = 1 - self.radio.scenario.covertness.epsilon
        *users, last = np.flatnonzero(self.share[slot]) + 1
        detail = (
            f"slot {slot + 1}: users {', '.join(map(str, users))} and {last} share this slot, and "
            f"their links are drawn independently, so warden {warden + 1} may have a mean DEP of "
            f"{dep:.4f} on the whole slot, below {target:.10g}"
        )
        detail += also("slot", [other + 1 for other in failed if other != slot])
        return failed_check(name, detail, max(target - dep, 0), "DEP", tuple(n + 1 for n in failed))

    @cached_property
    def _detecting_wardens(self) -> dict[int, int]:
        """For each shared slot that is not covert, one warden that detects it."""
        wardens = {}
        for slot in np.flatnonzero(self.is_shared).tolist():
            for warden in self.union_bound[slot].argsort().tolist():
                if self.union_bound[slot, warden] >= self._target:
                    break
                estimate = self._estimate(slot, warden)
                if not estimate.dep - estimate.dep_error >= self._target:
                    wardens[slot] = warden
                    break
        return wardens

    def highest_dep(self, needed: Array) -> Array:
        """An upper bound on the true DEP where the mask `needed` is set, else the union bound.

        Both have shape (slots, wardens). In a slot that has failed already, the other wardens are
        not worth an estimate, and get the bound 1.
        """
        dep = self.union_bound.copy()
        for slot, warden in np.argwhere(needed & self.is_shared[:, None]).tolist():
            if self._detecting_wardens.get(slot, warden) == warden:
                estimate = self._estimate(slot, warden)
                dep[slot, warden] = max(dep[slot, warden], estimate.dep + estimate.dep_error)
            else:
                dep[slot, warden] = 1
        return dep

    def _estimate(self, slot: int, warden: int) -> WholeSlot:
        """An estimate with enough points to tell on which side of 1 − ε the DEP lies."""
        if (slot, warden) not in self._estimates:
            for points in _POINTS:
                estimate = self._integrate(slot, warden, points)
                if not abs(estimate.dep - self._target) < estimate.dep_error:
                    break
            self._estimates[slot, warden] = estimate
        return self._estimates[slot, warden]

    def _integrate(self, slot: int, warden: int, points: int) -> WholeSlot:
        progress.report(f"integrating the DEP of shared slot {slot + 1} of {len(self.share)}")
        users = np.flatnonzero(self.share[slot])
        index = slot, users, warden
        received, share = self._received.select(index), self.share[slot, users]
        return estimate_whole_slot(self.radio, received, share, self._user_dep[index], points)
