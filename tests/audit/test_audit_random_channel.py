"""The audit's means over fading and blockage, against closed forms, quadrature and draws."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, special, stats

from covert_cli import Physics, load_scenario, solve, verify
from covert_cli.audit import energy_detector, monte_carlo
from covert_cli.audit.constraints import lowest_dep
from covert_cli.audit.random_channel import radio_model
from covert_cli.audit.received import LinkState, Received

RAYLEIGH, RANDOM = {"channel.fading": "rayleigh"}, {"covertness.detector": "random-jamming"}
NOISE = {"covertness.detector": "noise-uncertainty"}
RANDOM_LOS = {"channel.environment": "urban", "channel.line_of_sight": "random"}
CLOSE = 2e-8  # the constraint allows 1e-6


class Ratio(Physics):
    """Random jamming, with its kink."""

    def detection_error(self, signal_w, jamming_w):
        return np.maximum(1 - signal_w / jamming_w, 0)


class Cliff(Physics):
    def detection_error(self, signal_w, jamming_w):
        return 1.0 * (signal_w < 0.3 * (1e-15 + jamming_w))

    def rate(self, sinr):
        return np.floor(np.log2(1 + sinr))


def radio(keys, physics=None):
    return radio_model(load_scenario(None, keys), physics)


def link(power, clear=None):
    """With `clear`, the link is 20 dB weaker otherwise."""
    power = np.asarray(power, float)
    return (
        (LinkState(1, power),)
        if clear is None
        else (LinkState(clear, power), LinkState(1 - clear, power / 100))
    )


def received(signal, *jammers):
    links = [one if isinstance(one, tuple) else link(one) for one in (signal, *jammers)]
    return Received(links[0], tuple(links[1:]), np.array(-120.0))


def mean_dep(radio, *links):
    return radio.slot_dep(radio.metric(received(*links)))


def rician(k_db):
    """Its keys, and the distribution of its factor."""
    k = 10 ** (k_db / 10)
    distribution = stats.ncx2(2, 2 * k, scale=1 / (2 * k + 2))
    return {"channel.fading": "rician", "channel.rician_k_db": k_db}, distribution


@pytest.mark.parametrize(("keys", "physics"), [(RANDOM, None), ({}, Ratio)])
def test_random_jamming_under_rayleigh_fading_has_its_closed_form(keys, physics):
    r = np.geomspace(1e-5, 1e3, 17)
    found = mean_dep(radio(RAYLEIGH | keys, physics), 1e4 * r, 1e4)
    assert found == pytest.approx(1 - r * np.log1p(1 / r), abs=CLOSE)


@pytest.mark.parametrize(
    "jammers", [[], [0], [40], [5, 5], [3] * 8, np.geomspace(1e-3, 1e5, 8), [0, 9, 0]], ids=str
)
def test_a_custom_cliff_has_the_sinrs_distribution_under_any_jammers(jammers):
    signal = (1 + sum(jammers)) * np.array([0.02, 0.3, 10])
    above = np.exp(-0.3 / signal) / math.prod(1 + 0.3 * power / signal for power in jammers)
    found = mean_dep(radio(RAYLEIGH, Cliff), signal, *jammers)
    assert found == pytest.approx(1 - above, abs=CLOSE)


@pytest.mark.parametrize("observations", [1, 30, 10**5])
@pytest.mark.parametrize("jammers", [[], [1e-2], [1e9], np.geomspace(0.1, 1e3, 8)], ids=len)
def test_the_energy_detector_under_rayleigh_fading_against_adaptive_quadrature(
    observations, jammers
):
    """A DEP falls at the rate of the density of its energy at the threshold."""
    ours = radio(RAYLEIGH | {"I": observations, "K": 4})
    for mean in np.array([1e-3, 0.1, 3]) / np.sqrt(observations):
        signal = mean * (1 / 4 + sum(jammers))

        def lost(log, signal=signal):
            x = math.exp(log)
            threshold = observations * math.log1p(x) / x
            density = math.exp(
                observations * math.log(threshold) - threshold - math.lgamma(observations)
            )
            above = math.exp(-x / 4 / signal) / math.prod(1 + x * j / signal for j in jammers)
            return above * density * x / (1 + x)

        expected = 1 - integrate.quad(lost, -40, 25, points=range(-20, 20, 2), epsabs=1e-10)[0]
        assert mean_dep(ours, signal, *jammers) == pytest.approx(expected, abs=CLOSE)


@pytest.mark.parametrize("k_db", [-10, 3, 10, 13, 25, 40, 60])
def test_rician_fading_against_the_distribution_of_the_ratio(k_db):
    """P(a/b < x), for two equal Rician factors, is a Marcum function less a Bessel."""
    (keys, distribution), k = rician(k_db), 10 ** (k_db / 10)
    x = np.exp(np.array([-3, -1, 0, 2]) * min(distribution.std(), 1))
    first, second = 2 * k * x / (1 + x), 2 * k / (1 + x)
    peak = np.sqrt(first * second)
    below = stats.ncx2.sf(second, 2, first) - special.i0e(peak) * np.exp(peak - k) / (1 + x)
    assert mean_dep(radio(keys, Cliff), 0.3e15 / x, 1e15) == pytest.approx(below, abs=CLOSE)


@pytest.mark.parametrize("k_db", [-10, 10, 40])
def test_rician_fading_where_noise_dominates(k_db):
    keys, distribution = rician(k_db)
    ends = {"lb": distribution.ppf(1e-12), "ub": distribution.isf(1e-12)}
    for signal in (0.004, 0.4):
        expected = distribution.expect(lambda a, s=signal: energy_detector.dep(s * a, 30), **ends)
        assert mean_dep(radio(keys), signal) == pytest.approx(expected, abs=CLOSE)


@pytest.mark.parametrize("jump", [False, True])
@pytest.mark.parametrize("jammers", [1, 2])
def test_a_kink_or_a_jump_in_the_jamming_alone_costs_no_accuracy(jump, jammers):
    """With the DEP exp(−S/f(J)), the mean over the signal's fade is 1/(1 + S/f(J))."""

    def masking(jamming_w):
        return np.where(jamming_w > 2e-9, jamming_w, 2e-10 if jump else 2e-9)

    class Floor(Physics):
        def detection_error(self, signal_w, jamming_w):
            return np.exp(-signal_w / masking(jamming_w))

    for mean_w in (3e-10, 2.3e-9, 5e-8):
        density = stats.gamma(jammers).pdf

        def integrand(x, mean_w=mean_w, density=density):
            return density(x) / (1 + 4e-10 / masking(x * mean_w))

        expected = integrate.quad(integrand, 0, 40, points=[2e-9 / mean_w], epsabs=1e-11)[0]
        found = mean_dep(radio(RAYLEIGH, Floor), 4e5, *[mean_w / 1e-15] * jammers)
        assert found == pytest.approx(expected, abs=5e-8)


@pytest.mark.parametrize("observations", [1, 30, 10**6])
def test_the_table_of_the_energy_detector_is_close_to_its_formula(observations):
    sinr = np.append(10 ** np.random.default_rng(0).uniform(-15, 12, 5000), 0)
    exact = energy_detector.dep(sinr, observations)
    assert energy_detector.tabulated_dep(sinr, observations) == pytest.approx(exact, abs=CLOSE)


def test_noise_uncertainty_under_rayleigh_fading_has_its_closed_form():
    signal, rho = np.array([0.01, 0.3, 20]), 10**0.3
    low = 1 / (rho * signal)
    lost = np.exp(low) * (special.exp1(low) - special.exp1(rho**2 * low)) / np.log(rho**2)
    assert mean_dep(radio(RAYLEIGH | NOISE), signal, 50) == pytest.approx(1 - lost, abs=CLOSE)


def test_blockage_worked_by_hand():
    found = mean_dep(radio(RANDOM_LOS | RANDOM), link(2, 0.75), link(1000, 0.9))
    lost = 0.75 * (0.9 * 0.002 + 0.1 * 0.2) + 0.25 * (0.9 * 0.00002 + 0.1 * 0.002)
    assert found == pytest.approx(1 - lost)
    clear, blocked = radio(RANDOM_LOS).gain(100.0, 100.0)
    assert clear.probability == pytest.approx(1 / (1 + 9.61 * math.exp(-0.16 * (45 - 9.61))))
    assert [clear.power / 5e-8, blocked.power / 5e-8] == pytest.approx([10**-0.1, 0.01])


@pytest.mark.parametrize(
    ("keys", "physics", "jammers"),
    [(RAYLEIGH, None, 3), (RAYLEIGH, Cliff, 2), (rician(10)[0] | RANDOM, None, 1)],
)
def test_fading_applies_to_each_state_of_each_link(keys, physics, jammers):
    links = [link(3, 0.7), *(link(80 * n, 1 / (1 + n)) for n in range(1, jammers + 1))]
    each = np.array(list(itertools.product(*links)), float)  # (ways, links, probability and power)
    expected = each[..., 0].prod(axis=1) @ mean_dep(radio(keys, physics), *each[..., 1].T)
    assert mean_dep(radio(keys | RANDOM_LOS, physics), *links) == pytest.approx(expected, abs=CLOSE)


@pytest.mark.parametrize(
    "keys", [RAYLEIGH, RAYLEIGH | RANDOM, rician(20)[0] | RANDOM, RANDOM_LOS | RANDOM], ids=str
)
def test_silence_is_covert_and_no_jamming_hides_nothing(keys):
    found = mean_dep(radio(keys), [0, 0, 1e9], [0, 5, 0])
    assert found == pytest.approx([1, 1, 0], abs=CLOSE)


def test_ergodic_rates_have_their_closed_forms():
    sinr = np.array([0.01, 1, 1e6])
    shannon = np.exp(1 / sinr) * special.exp1(1 / sinr) / np.log(2)
    assert radio(RAYLEIGH).received_rate(received(sinr), None) == pytest.approx(shannon, rel=CLOSE)
    stairs = np.exp(-(2.0 ** np.arange(1, 40)[:, None] - 1) / sinr).sum(axis=0)
    assert radio(RAYLEIGH, Cliff).received_rate(received(sinr), None) == pytest.approx(
        stairs, CLOSE, 1e-9
    )
    residual = radio(RAYLEIGH | RANDOM_LOS).received_rate(
        received(sinr * 6.05, link(1000, 0.5)), 20
    )
    assert residual == pytest.approx(shannon, rel=CLOSE)  # 1 + (1000 + 10) / 2 / 100 is 6.05


def test_the_probability_of_a_slot_below_the_target_has_its_closed_form():
    ours, limit = radio(RAYLEIGH), 0.023226685416162
    expected = math.exp(-limit / 2) / (1 + limit * 300 / 2)
    assert ours.mean(ours.outage_at, received(2, 300)) == pytest.approx(expected, abs=CLOSE)


@pytest.mark.parametrize("k_db", [-30, 10])
def test_the_drawn_fades_and_blockages_have_their_distribution(k_db):
    distribution = rician(k_db)[1]
    drawn = monte_carlo.draw_powers(link(1, 0.7), 10 ** (k_db / 10), 5000, np.random.default_rng(0))
    assert (
        stats.kstest(
            drawn, lambda x: 0.7 * distribution.cdf(x) + 0.3 * distribution.cdf(100 * x)
        ).pvalue
        > 0.01
    )


def test_the_papers_plan_under_fading():
    plan = solve(load_scenario(None, {"solver.starts": 1}))
    finding = verify(plan, trials=10).beyond[-1]
    assert (finding.name, finding.settings) == ("Rayleigh fading", ("channel.fading=rayleigh",))
    assert finding.dep == pytest.approx(0.86, abs=0.005)
    faded = replace(plan, scenario=load_scenario(None, {"channel.fading": "rician"}))
    assert lowest_dep(faded) == pytest.approx(0.94, abs=0.005)


@pytest.mark.parametrize(("environment", "dep"), [("urban", 0.81), ("suburban", 0.68)])
def test_a_plan_for_the_mean_loss_under_real_blockage(environment, dep):
    plan = solve(load_scenario(None, {"channel.environment": environment}))
    finding = verify(plan, trials=10).beyond[-1]
    assert (finding.name, finding.settings) == ("real blockage", ("channel.line_of_sight=random",))
    at_the_centres = float(finding.meaning.split()[-1][:-1])
    assert finding.dep <= at_the_centres == pytest.approx(dep, abs=0.005)
