"""Each inequality that the bound rests on, tried at random points."""

import numpy as np
import pytest
from helpers import random_layout, zone
from scipy import optimize

from covert_cli import Physics, load_scenario
from covert_cli.model.network import Network
from covert_cli.model.nodes import Positions
from covert_cli.model.whole_flight import flight_dep
from covert_cli.model.worst_case import Joint
from covert_cli.solver.certificate.budgets import Budgets
from covert_cli.solver.certificate.regions import Boxes, Regions
from covert_cli.solver.certificate.relaxation import Relaxation
from covert_cli.solver.certificate.tangents import Tangents

RESIDUAL = {"channel.jamming_cancellation_db": 20}
CLIMBING = RESIDUAL | {"source.altitude_range_m": [10, 400], "jammer.altitude_range_m": [10, 400]}
JOINT, FLIGHT = {"covertness.worst_case": "joint"}, {"covertness.horizon": "flight"}
POOLED = {"covertness.receiver": "pooled", "covertness.null_depth_db": 10, "K": 2}
UPLINK = {"channel.direction": "uplink", "channel.access": "tdma"}
BLOCKED = {"channel.environment": "urban", "channel.line_of_sight": "random"}
RISING = {"source.altitude_range_m": [10, 400]}
FLEET = {
    "jammers": [
        {"altitude_range_m": [10, 400], "power_control": True},
        {"position": [300, 60], "altitude_m": 10},
        {"carried": True, "mean_power_w": 0.01},
    ]
}
ALOFT = {
    "flight.slot_s": 2,
    "users": [{"track": [[0, 0, 0], [50, 600, 300]], "noise_dbm": -80}, [300, 300, 150]],
    "wardens": [
        {"track": [[10, 600, 0], [90, 0, 100]], "altitude_m": 120, "radius_m": 10},
        {"position": [100, 0], "radius_m": 40, "noise_dbm": -50},
    ],
}
EAVESDROPPED = {"eavesdroppers": [*ALOFT["wardens"], {"position": [300, 200], "radius_m": 20}]}


class Saturating(Physics):
    """A warden that weak jamming affects far less than strong jamming."""

    def detection_error(self, signal_w, jamming_w):
        return 1 / (1 + signal_w / (1e-20 + 1e12 * jamming_w**2))


@pytest.mark.parametrize(
    ("keys", "physics"),
    [
        ({}, Physics),
        (JOINT, Physics),
        (JOINT | CLIMBING | POOLED | {"channel.path_loss_exponent": 3}, Physics),
        (CLIMBING, Physics),
        (CLIMBING | {"channel.environment": "urban", "channel.path_loss_exponent": 2.5}, Physics),
        (JOINT, Saturating),
        ({}, Saturating),
        (FLEET | ALOFT | RESIDUAL | {"channel.ground_path_loss_exponent": 3}, Physics),
        (FLEET | ALOFT | RESIDUAL | UPLINK | RISING, Saturating),
        (FLEET | RESIDUAL | UPLINK | RISING | BLOCKED, Physics),
        (CLIMBING | BLOCKED | {"channel.fading": "rician"}, Physics),
        (FLEET | ALOFT | {"channel.fading": "rayleigh"}, Physics),
        (CLIMBING | EAVESDROPPED | {"wardens": []}, Physics),
        (FLEET | ALOFT | RESIDUAL | UPLINK | EAVESDROPPED, Physics),
    ],
)
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.filterwarnings("ignore:.*has no effect")
def test_no_point_of_a_box_exceeds_its_bounds(seed, keys, physics):
    network = Network(physics(load_scenario(None, random_layout(seed) | keys)))
    worst = network.worst
    if "covertness.worst_case" in keys:  # also where the planner would not dare to
        worst = Joint(network.warden_links, network.scenario.channel.path_loss_exponent)
    random, relaxation = np.random.default_rng(seed), Relaxation(network, "proposed", 10)
    regions, count = relaxation.regions, 400
    slots = random.integers(network.scenario.flight.slots, size=count)
    shape = regions.nodes, 3, count
    middle, half = random.uniform(-200, 700, shape), 10 ** random.uniform(-2, 2.5, shape)
    middle[:, 2] = random.uniform(50, 300, (regions.nodes, count))
    half[:, 2] = np.minimum(half[:, 2], 40) * np.ptp(regions.heights, axis=1).any(axis=1)[:, None]
    log_powers = -random.exponential(3, (len(network.on), count))
    middle = np.vstack([*middle, log_powers])
    half = np.vstack([*half, -log_powers * random.random(log_powers.shape)])
    group = np.searchsorted(regions.first_slots, slots, "right") - 1
    bounds = relaxation.bounder.over_boxes(Boxes(group, middle, half))
    point = middle + half * random.uniform(-1.5, 1.5, half.shape).clip(-1, 1)
    flight = Positions.of(regions.positions(point).swapaxes(1, 2))._replace(slots=slots)
    jamming_w = (network.peaks_w[network.senders :] * np.exp(point[3 * regions.nodes :]))[:, None]
    one_watt = np.vstack([np.ones((network.senders, count)), jamming_w[:, 0]])
    sinr, rest = network.sinrs(flight, one_watt)
    assert (sinr.reshape(-1, count) <= bounds.sinr * (1 + 1e-12)).all()
    rates = network.rate(sinr, rest).reshape(-1, count)
    assert (rates <= network.rate(bounds.sinr, bounds.rate_argument) * (1 + 1e-7) + 1e-13).all()
    normalised_sinr = network.warden_links.normalised_sinr(*worst.states(flight), jamming_w)
    normalised_sinr = network.horizon.combining.gather(normalised_sinr)[:, :, 0]
    assert (normalised_sinr[0] * (1 + 1e-9) >= bounds.normalised_sinr).all()
    assert (network.horizon.cap_w(normalised_sinr) <= bounds.cap_w * (1 + 1e-9)).all()


@pytest.mark.parametrize(
    "rate",
    [
        np.log1p,
        np.sqrt,
        lambda s: np.minimum(s, 3),
        lambda s: np.floor(np.log2(1 + s)),
        lambda s: 0.5 + s**2 / (100 + s**2),
        np.zeros_like,
    ],
)
@pytest.mark.parametrize("highest", [1e-3, 1e7])
def test_every_line_lies_above_the_rate(rate, highest):
    lines = Tangents(rate, highest)
    sinr = np.append(0, highest * np.exp(-np.random.default_rng(0).uniform(0, 40, 20_000)))
    for offset in (-300, -1, 0, 1, 300):
        line = (lines.nearest(sinr) + offset).clip(0, len(lines.slopes) - 1)
        above = lines.intercepts[line] + lines.slopes[line] * sinr
        assert (above >= rate(sinr) * (1 - 1e-10)).all()


@pytest.mark.parametrize(
    "keys",
    [
        {"source.mean_power_w": 1e-3},
        BLOCKED | {"source.mean_power_w": 1e-4, "channel.fading": "rayleigh"},
        EAVESDROPPED | {"source.mean_power_w": 1e-4},
        FLIGHT | {"I": 1, "covertness.epsilon": 0.3},
        FLIGHT | POOLED | {"source.mean_power_w": 1e-4, "channel.access": "tdma"},
        FLIGHT | {"channel.decoding_error": 1e-5, "covertness.bound": "pinsker"},
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_no_power_has_a_higher_value_than_the_closed_form(seed, keys):
    network = Network(Physics(load_scenario(None, random_layout(seed) | keys)))
    relaxation, random = Relaxation(network, "proposed", 10), np.random.default_rng(seed)
    group = np.arange(100) % 10
    positions = relaxation.regions.project(group, random.uniform(-100, 700, (7, 100)))
    bounds, budgets = relaxation.bounder.at_points(group, positions), relaxation.budgets
    power_w = np.append(0, np.geomspace(1e-5, 1, 400))[:, None] * bounds.cap_w
    weights = random.dirichlet(np.ones(len(network.users)))
    weighted = weights * network.rate(
        power_w[..., None] * bounds.sinr.T, bounds.rate_argument.swapaxes(1, 2)
    )
    weighted = weighted.max(axis=-1) if relaxation.tdma else weighted.sum(axis=-1)
    for size in (0.001, 0.03, 1):
        prices = size * weighted.max() * random.random(budgets.count)
        best = (weighted - budgets.spent(bounds.normalised_sinr, power_w) @ prices).max(axis=0)
        assert (relaxation.value(np.append(weights, prices), bounds) >= best * (1 - 1e-9)).all()


@pytest.mark.parametrize("rule", ["exact", "pinsker"])
@pytest.mark.parametrize("epsilon", [0.01, 0.3, 0.9])
@pytest.mark.parametrize("observations", [1, 30, 10**6])
def test_every_covert_flight_keeps_the_cap_and_the_budget(observations, epsilon, rule):
    keys = {"I": observations, "covertness.epsilon": epsilon, "covertness.bound": rule}
    keys |= {"wardens": [{"position": [0, 0], "radius_m": 0}], "source.max_power_w": 1e9}
    network = Network(Physics(load_scenario(None, FLIGHT | keys)))
    budgets, random, normalised_sinr = Budgets(network), np.random.default_rng(0), np.ones((1, 50))

    def excess(scale, shape):
        sinr = np.exp(scale) * shape
        if rule == "exact":
            return 1 - epsilon - flight_dep(sinr, observations)
        return observations * (np.log1p(sinr) - sinr / (1 + sinr)).sum() - 2 * epsilon**2

    shapes = [np.arange(50) < count for count in (1, 2, 5, 20, 50)]
    for shape in shapes + [random.random(50) ** power for power in (1, 5, 50)]:
        sinr = np.exp(optimize.brentq(excess, -20, 20, (shape,))) * shape
        power_w = sinr / network.horizon.limit
        assert (power_w <= budgets.cap_w(normalised_sinr)).all()
        assert budgets.spent(normalised_sinr, power_w).mean() <= 1 + 1e-9


@pytest.mark.parametrize("scheme", ["proposed", "fixed-s"])
@pytest.mark.parametrize("slots", [7, 130])
def test_no_box_that_holds_a_slot_of_a_real_flight_is_dropped(slots, scheme):
    """The source flies at top speed round a corner, and touches a zone there."""
    keys = {"flight.duration_s": slots, "flight.slot_s": 1, "source.waypoints": [[300, 400]]}
    keys |= {"source.max_speed_mps": 1000 / (slots - 1), "jammer.max_speed_mps": 600 / (slots - 1)}
    keys["flight.no_fly_zones"] = [zone(300, 500, 100), zone(200, -50, 50)]
    regions = Regions(Network(Physics(load_scenario(None, keys))), scheme, 50)
    x = np.linspace(-100, 700, slots)
    rows = x, 400 - 0.75 * abs(x - 300), 100, np.linspace(0, 600, slots), 0, 70, 0
    positions = np.array(np.broadcast_arrays(*rows))
    group = np.searchsorted(regions.first_slots, np.arange(slots), "right") - 1
    assert regions.group_fractions == pytest.approx(np.bincount(group) / slots)
    _, middle, half = regions.bounding_boxes()
    assert (abs(positions - middle[:, group]) <= half[:, group]).all()
    random = np.random.default_rng(0)
    for size in (0, 1, 30, 300):
        half = size * random.random(positions.shape)
        middle = positions + half * random.uniform(-1, 1, half.shape)
        assert regions.may_be_feasible(Boxes(group, middle, half)).all()
