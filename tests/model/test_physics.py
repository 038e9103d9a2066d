"""The built-in physics against published values and simulations, and the manual's examples."""

import re

import numpy as np
import pytest
from helpers import manual_page

from covert_cli import Physics, load_scenario, solve, verify
from covert_cli.errors import PhysicsError
from covert_cli.model.network import Network
from covert_cli.model.nodes import Positions

MANUAL = manual_page("physics")
NOISE_W = 1e-15  # Table I's


def physics(keys):
    return Physics(load_scenario(None, keys))


def min_error(silent, sending):
    """False alarm plus miss at the best threshold, from equally many draws of each statistic."""
    order = np.argsort(np.concatenate([silent, sending]))
    return 1 - np.cumsum(np.where(order < len(silent), 1, -1)).max() / len(silent)


@pytest.mark.parametrize(
    ("environment", "published_deg", "los_db", "nlos_db"),
    [
        ("suburban", 20.34, 0.1, 21),
        ("urban", 42.44, 1.0, 20),
        ("dense-urban", 54.62, 1.6, 23),
        ("high-rise", 75.52, 2.3, 34),
    ],
)
def test_the_elevation_of_widest_coverage(environment, published_deg, los_db, nlos_db):
    """Alzenad et al. (2017): the elevation with the most gain at a given ground distance."""
    elevation_deg = np.linspace(0.001, 89.999, 90_000)
    ground, height = np.full(90_000, 500.0), 500 * np.tan(np.radians(elevation_deg))
    gain = physics({"channel.environment": environment}).gain(ground, height)
    assert elevation_deg[gain.argmax()] == pytest.approx(published_deg, abs=0.006)
    loss_db = 10 * np.log10(1e-3 / (ground**2 + height**2) / gain)
    assert (np.diff(loss_db) <= 1e-12).all()
    assert los_db - 1e-9 < loss_db[-1] < los_db + 5
    assert nlos_db - 1 < loss_db[0] < nlos_db


@pytest.mark.parametrize(("exponent", "at_1_km_db"), [(2, -90), (2.8, -114), (4, -150)])
def test_each_decade_of_distance_costs_ten_times_the_exponent(exponent, at_1_km_db):
    model = physics({"channel.path_loss_exponent": exponent})
    gain = model.gain(np.array([0.6, 800]), np.array([0.8, 600]))
    assert 10 * np.log10(gain) == pytest.approx([-30, at_1_km_db])


@pytest.mark.parametrize(("cancelled_db", "sinr_db"), [(None, 70), (0, 10), (30, 40), (60, 66.99)])
def test_a_link_budget_with_residual_jamming(cancelled_db, sinr_db):
    """The user receives the source at −50 dBm and the jammer at −60 dBm, over −120 dBm of noise."""
    network = Network(physics({"users": [[0, 0]], "channel.jamming_cancellation_db": cancelled_db}))
    positions = Positions.of(np.array([[[0, 0, 100.0]], [[300, 0, 100.0]]]))
    sinr = network.sinrs(positions, np.full((2, 1), 0.1))[0].ravel()
    assert 10 * np.log10(sinr[0]) == pytest.approx(sinr_db, abs=0.005)


@pytest.mark.parametrize("sinr", [0.2, 1, 100])
def test_the_short_block_rate_is_a_quantile_of_the_information_density(sinr):
    noise = np.random.default_rng(0).normal(size=(8000, 200, 2)) @ [1, 1j] / np.sqrt(2)
    nats = np.log1p(sinr) + abs(np.sqrt(sinr) + noise) ** 2 / (1 + sinr) - abs(noise) ** 2
    simulated = np.quantile(nats.mean(axis=1), 0.05) / np.log(2)
    rate = physics({"channel.decoding_error": 0.05, "I": 200}).rate(np.array([sinr, 1e-3]))
    capacity = np.log2(1 + sinr)
    assert capacity - rate[0] == pytest.approx(capacity - simulated, rel=0.04)
    assert rate[1] == 0


@pytest.mark.parametrize("antennas", [1, 4])
@pytest.mark.parametrize("snr", [0.01, 0.2, 5])
def test_noise_uncertainty_against_the_best_threshold(snr, antennas):
    noise_w = NOISE_W * 10 ** np.linspace(-0.3, 0.3, 20_000)
    model = physics({"covertness.detector": "noise-uncertainty", "K": antennas})
    expected = min_error(noise_w, noise_w + antennas * snr * NOISE_W)
    errors = model.detection_error(np.full(2, snr * NOISE_W), np.array([0, 1e-9]))
    assert errors == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize("signal_w", [1e-11, 4e-10, 2e-9])
def test_random_jamming_against_the_best_threshold(signal_w):
    received_w = NOISE_W + np.linspace(0, 1e-9, 20_000)
    model = physics({"covertness.detector": "random-jamming"})
    error = model.detection_error(np.array(signal_w), np.array(1e-9))
    assert error == pytest.approx(min_error(received_w, received_w + signal_w), abs=2e-4)


@pytest.mark.parametrize(
    ("receiver", "towards_source"), [("aligned", [1, 1, 1, 1]), ("array", [1, 1j, -1, -1j])]
)
def test_the_energy_detector_behind_the_best_linear_receiver(receiver, towards_source):
    signal_w, jamming_w, jamming_gain = 1e-15, 3e-14, 0.01 * (receiver == "array")
    covariance = NOISE_W * np.eye(4) + jamming_w * (
        (1 - jamming_gain) * np.ones((4, 4)) + jamming_gain * np.eye(4)
    )
    sinr = signal_w * np.vdot(towards_source, np.linalg.solve(covariance, towards_source)).real
    energy = np.random.default_rng(0).exponential(size=(40_000, 30)).sum(axis=1)
    keys = {"covertness.receiver": receiver, "covertness.null_depth_db": 20} if jamming_gain else {}
    error = physics(keys | {"K": 4}).detection_error(np.array(signal_w), np.array(jamming_w))
    assert error == pytest.approx(min_error(energy, energy * (1 + sinr)), abs=0.004)


def example(name):
    (code,) = (code for code in re.findall(r"```python\n(.*?)```", MANUAL, re.S) if name in code)
    exec(code, names := {"__name__": "example"})
    return names["plan"], names[name]


def squared_distances(plan):
    offsets = plan.source_path[:, None] - np.array(plan.scenario.users)
    return (offsets**2).sum(axis=-1) + 100**2


def test_the_example_of_a_directional_antenna():
    plan, _ = example("Beam")  # it ends with an audit
    distance_sq = squared_distances(plan)
    gain = 1e-3 / distance_sq * np.maximum(1e9 / distance_sq**2, 0.1)
    assert plan.rate_bps_hz == pytest.approx(np.log2(1 + plan.power_w[:, None] * gain / NOISE_W))
    assert plan.status == "converged"
    assert not verify(plan, trials=50).passed


def test_the_example_of_rayleigh_fading_against_a_simulation():
    plan, rayleigh = example("Rayleigh")
    random = np.random.default_rng(0)
    snr = plan.power_w[:, None] * 1e-3 / squared_distances(plan) / NOISE_W
    fading = (random.normal(size=(2, 4000, *snr.shape)) ** 2).mean(axis=0)
    simulated = np.log2(1 + snr * fading).mean(axis=(0, 1)).min()
    assert plan.min_rate_bps_hz == pytest.approx(simulated, abs=0.015)
    assert f"# {plan.min_rate_bps_hz:.2f} bit/s/Hz" in MANUAL
    low = np.array([0, 1e-6, 1.9e-3, 2.1e-3, 0.3])
    simulated = np.log2(1 + low * fading.reshape(-1, 1)).mean(axis=0)
    with np.errstate(all="ignore"):
        assert rayleigh(plan.scenario).rate(low) == pytest.approx(simulated, rel=0.005)


def test_the_refusal_that_the_manual_shows():
    class Capped(Physics):
        def rate(self, sinr):
            return np.minimum(np.log2(sinr), 6)

    with pytest.raises(PhysicsError) as refusal:
        solve(load_scenario(), physics=Capped)
    assert f"\n{refusal.value}\n" in MANUAL
