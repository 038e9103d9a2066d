"""The audit's formulas, searches and simulations, against values from elsewhere."""

from dataclasses import replace
from decimal import Decimal, localcontext

import numpy as np
import pytest
from helpers import random_layout
from scipy import stats

from covert_cli import load_scenario
from covert_cli.audit import antenna_arrays, energy_detector, monte_carlo, simulation, worst_case
from covert_cli.audit.disc_search import search_along_curve
from covert_cli.audit.geometry import closest_approach
from covert_cli.audit.links import Links, Nodes
from covert_cli.audit.random_channel import radio_model
from covert_cli.audit.received import LinkState, Received, mean_power
from covert_cli.audit.worst_positions import WorstPositions
from covert_cli.model.physics import Physics

ENVIRONMENTS = {"suburban": 20.34, "urban": 42.44, "dense-urban": 54.62, "high-rise": 75.52}
DISC = (np.linspace(0, 1, 40)[:, None] * np.exp(2j * np.pi * np.arange(200) / 200)).ravel()


class Cone(Physics):
    """An antenna with a sharp edge."""

    def gain(self, ground_m, height_m):
        return super().gain(ground_m, height_m) * np.where(ground_m < 1.7 * height_m, 1, 0.05)


class Beam(Physics):
    def gain(self, ground_m, height_m):
        return super().gain(ground_m, height_m) * (height_m / np.hypot(ground_m, height_m)) ** 4


class Smooth(Physics):
    def detection_error(self, signal_w, jamming_w):
        return 1 / (1 + signal_w / (1e-11 + np.sqrt(1e-9 * jamming_w)))


def radio(keys=None, physics=None):
    return radio_model(load_scenario(None, keys), physics)


def uav(ground, height_m, power_w):
    ground, height_m = np.broadcast_arrays(
        np.reshape(ground, (-1, 1, 1)) + 0j, np.reshape(height_m, (-1, 1, 1))
    )
    return Nodes(ground, height_m, True, power_w)


def links_of(radio, source, *jammers):
    wardens = Nodes.from_scenario(radio.scenario, radio.scenario.wardens)
    return Links(radio, source, jammers, replace(wardens, ground=wardens.ground[:1]))


def received_at(links, positions):
    """By the first warden, at each position: (moments, 1, places)."""
    return links.select((..., slice(1))).with_receivers_at(np.asarray(positions)).received()


def random_links(seed, keys, physics=None, moments=25, span=700, jammers=1):
    random, ours = np.random.default_rng(seed), radio(keys, physics)
    uavs = (
        uav(
            (random.uniform(0, span, (moments, 1, 2)) + 250 - span / 2) @ [1, 1j],
            10 ** random.uniform(0.7, 2.4, (moments, 1)),
            watts,
        )
        for watts in [0.01] + [0.1] * jammers * ours.scenario.has_jammer
    )
    return links_of(ours, *uavs)


@pytest.mark.parametrize(("environment", "degrees"), ENVIRONMENTS.items())
def test_each_environment_has_its_published_angle_of_widest_coverage(environment, degrees):
    angles = np.radians(np.arange(1, 90, 0.002))
    gain = radio({"channel.environment": environment}).gain(np.cos(angles), np.sin(angles))
    widest = angles[(np.cos(angles) ** 2 * mean_power(gain)).argmax()]
    assert np.degrees(widest) == pytest.approx(degrees, abs=0.011)


def test_a_custom_function_may_be_assigned_and_may_change_its_arguments():
    class Careless(Physics):
        def __init__(self, scenario):
            super().__init__(scenario)
            self.rate = lambda sinr: np.sqrt(sinr, out=sinr)

    sinr = np.array([4.0, 9.0])
    assert radio(None, Careless).rate(sinr).tolist() == [2, 3]
    assert sinr.tolist() == [4, 9]


def test_a_link_worked_by_hand():
    keys = {"channel.path_loss_exponent": 3}
    assert mean_power(radio(keys).gain(30.0, 40.0)) == pytest.approx(1e-3 / 50**3, 1e-12, 0)
    received = Received((LinkState(1, 12),), ((LinkState(1, 100),), (LinkState(1, 200),)), -120)
    assert radio().received_rate(received, 20) == pytest.approx(np.log2(1 + 3))
    assert radio().received_rate(received, None) == pytest.approx(np.log2(1 + 12))
    short = radio({"channel.decoding_error": 1e-5, "I": 100})
    penalty = 4.264890794 * np.sqrt(15 / 16 / 100) / np.log(2)  # Q⁻¹(1e-5) from a table
    assert short.rate(np.array([3, 0.01, 0])) == pytest.approx([2 - penalty, 0, 0])


@pytest.mark.parametrize("seed", range(12))
def test_the_two_copies_of_the_physics_agree(seed):
    random = np.random.default_rng(seed)
    keys = {
        "channel.path_loss_exponent": random.uniform(2, 4),
        "channel.environment": ["free-space", *ENVIRONMENTS][seed % 5],
        "channel.decoding_error": 10 ** random.uniform(-9, -1),
        "K": [1, 4][seed % 2],
    } | [
        {},
        {"covertness.detector": "noise-uncertainty", "covertness.noise_uncertainty_db": 1 + seed},
        {"covertness.detector": "random-jamming"},
        {"covertness.receiver": "array", "covertness.null_depth_db": 3 * seed, "K": 3},
    ][seed % 4]
    ours = radio(keys)
    theirs = Physics(ours.scenario)
    ground, height, signal, jamming = 10 ** random.uniform(-3, 3, (4, 200))
    assert mean_power(ours.gain(ground, height)) == pytest.approx(
        theirs.gain(ground, height), 1e-11, 0
    )
    assert ours.rate(signal) == pytest.approx(theirs.rate(signal), 1e-11)
    errors = theirs.detection_error(1e-15 * signal, 1e-15 * jamming)
    assert ours.slot_dep(ours.sinr(signal, jamming)) == pytest.approx(errors, abs=1e-12)


PHYSICS = [
    ({}, None),
    ({"channel.path_loss_exponent": 3.5, "channel.noise_dbm": -90}, None),
    ({"channel.environment": "suburban"}, None),
    ({"channel.environment": "high-rise", "channel.noise_dbm": -80}, None),
    ({"covertness.detector": "noise-uncertainty"}, None),
    ({"covertness.detector": "random-jamming", "channel.environment": "urban"}, None),
    ({"K": 4, "covertness.receiver": "array", "covertness.null_depth_db": 40}, None),
    ({"PJ": 0}, None),
    ({}, Cone),
    ({}, Smooth),
]


@pytest.mark.parametrize("seed", range(2 * len(PHYSICS)))
def test_no_point_of_a_dense_grid_beats_the_worst_position(seed):
    keys, physics = PHYSICS[seed // 2]
    layout = random_layout(seed) | {"radius": 300} if seed % 2 else random_layout(seed)
    links = random_links(seed, layout | keys, physics)
    found, bound = WorstPositions.at_slots(links), worst_case.tightest_bound(links).per_warden
    assert (found.metric <= bound + 1e-10 * np.abs(bound)).all()
    for at, warden in enumerate(links.scenario.wardens):
        centre = complex(*warden.position)
        assert (np.abs(found.positions[..., at] - centre) <= warden.radius_m + 1e-9).all()
        best = links.radio.metric(received_at(links, centre + warden.radius_m * DISC)).max(axis=2)
        assert (found.metric[..., at] >= best - 1e-11 * np.abs(best)).all()


@pytest.mark.parametrize(("jammers", "physics"), [(2, 0), (3, 2), (8, 5)])
def test_with_several_jammers_the_search_comes_as_near_as_a_dense_grid(jammers, physics):
    keys = PHYSICS[physics][0] | {"wardens": [{"position": [250, 250], "radius_m": 150}]}
    links = random_links(jammers, keys, jammers=jammers)
    found = WorstPositions.at_slots(links)
    best = links.radio.metric(received_at(links, 250 + 250j + 150 * DISC)).max(
        axis=2, keepdims=True
    )
    assert (np.abs(found.positions - 250 - 250j) <= 150 + 1e-9).all()
    assert (best * (1 - 1e-6) <= found.metric).all()
    assert (found.metric <= worst_case.tightest_bound(links).per_warden).all()


def test_a_peak_between_two_sharp_edges_is_found():
    """Only a strip of 20 cm is inside the source's cone and outside the jammer's."""
    wardens = {"wardens": [{"position": [300, 0], "radius_m": 290}], "channel.noise_dbm": -200}
    links = links_of(radio(wardens, Cone), uav(0, 100, 0.1), uav(-0.2, 100, 0.1))
    assert WorstPositions.at_slots(links).metric.item() == pytest.approx(20, rel=0.01)


def test_the_higher_of_two_peaks_is_found_to_a_micrometre_though_the_grid_sees_the_lower():
    """Both UAVs are over the centre. One peak is there, and one a little higher is farther out."""
    summits = np.linspace(200, 300, 11)[:, None]

    def metric(*positions):
        near, far = np.abs(positions)
        return far - near + np.maximum(20 - far / 2, 20.001 - np.abs(far - summits) / 2).clip(0)

    centre = np.zeros(summits.shape, complex)
    found = search_along_curve(
        metric, centre, centre, np.full(summits.shape, 900), 100 + centre.real
    )
    assert np.abs(found) == pytest.approx(summits, abs=1e-6)


@pytest.mark.parametrize("exponent", [2, 3.2])
def test_the_joint_pair_is_the_most_signal_at_the_highest_ratio(exponent):
    keys = {"channel.path_loss_exponent": exponent, "channel.noise_dbm": -75}
    keys |= {"covertness.worst_case": "joint", "wardens": [{"position": [0, 0], "radius_m": 90}]}
    links = random_links(3, keys)
    received = received_at(links, 90 * DISC)
    expected = 1 / (
        1 / received.signal.max(axis=2) + (received.jamming / received.signal).min(axis=2)
    )
    assert worst_case.tightest_bound(links).per_warden[:, 0] == pytest.approx(expected, rel=0.01)
    assert (worst_case.tightest_bound(links).per_warden[:, 0] >= expected * (1 - 1e-10)).all()


@pytest.mark.parametrize(
    ("seed", "moving"), [*((seed, False) for seed in range(len(PHYSICS) - 2)), (0, True), (5, True)]
)
def test_the_bound_between_slots_covers_every_instant_and_is_tight(seed, moving):
    keys = PHYSICS[seed][0] | {"covertness.between_slots": True}
    links = random_links(seed, keys, moments=12, span=300, jammers=3 if moving else 1)
    if moving:  # so do the wardens, at heights that the UAVs pass through
        ground = links.receivers.ground + np.arange(12)[:, None, None] * np.array([30, -40j, 5])
        links = replace(
            links,
            receivers=replace(links.receivers, ground=ground, height_m=np.array([[[0, 8, 40]]])),
        )
    level = replace(links, radio=radio(PHYSICS[seed][0]))
    instants = [
        worst_case.tightest_bound(level.advanced(part)).per_warden
        for part in np.linspace(0, 1, 201)
    ]
    highest, bound = np.max(instants, axis=0), worst_case.tightest_bound(links).per_warden
    assert (highest <= bound * (1 + 1e-10)).all()
    assert (bound <= worst_case.loosest_bound(links).per_warden).all()
    assert np.median(bound / highest) < (1.4 if moving else 1.25)
    assert bound[-1] == pytest.approx(instants[0][-1])


@pytest.mark.parametrize(
    ("keys", "physics"), [({"channel.environment": "urban"}, None), ({}, Beam)]
)
@pytest.mark.parametrize("which", [0, 1])
def test_the_bound_between_slots_holds_where_higher_is_received_better(keys, physics, which):
    """One UAV goes straight up and down, 250 m from the warden, and the other stays."""
    heights = [np.full((3, 1), 100.0)] * 2
    heights[which] = np.array([[60.0], [110], [60]])
    keys = keys | {
        "covertness.between_slots": True,
        "wardens": [{"position": [0, 0], "radius_m": 0}],
    }
    links = links_of(radio(keys, physics), uav(250, heights[0], 0.01), uav(250, heights[1], 0.1))
    highest = links.radio.metric(
        links.advanced(np.linspace(0, 1, 101)[:, None, None, None]).received()
    ).max(axis=0)
    assert (highest <= worst_case.tightest_bound(links).per_warden * (1 + 1e-10)).all()
    assert (highest > 0.85 * worst_case.tightest_bound(links).per_warden).all()


def test_a_pool_is_bounded_one_instant_at_a_time():
    """The source flies from over one warden to over the other, 1 km away."""
    keys = {"covertness.receiver": "pooled", "covertness.between_slots": True}
    keys["wardens"] = [{"position": [x, 0], "radius_m": 0} for x in (0, 1000)]
    links = links_of(radio(keys), uav([0, 1000], 100, 1), uav([0, 0], 70, 0.1))
    overhead = 1e-3 / 100**2 / 1e-15
    assert worst_case.tightest_bound(links).combined[0] / overhead == pytest.approx(1.01, abs=0.002)


def test_a_long_flight_is_searched_to_its_end():
    links = random_links(0, {"PJ": 0}, moments=700)
    assert WorstPositions.at_slots(links).metric == pytest.approx(
        worst_case.tightest_bound(links).per_warden
    )


def test_a_large_uplink_is_searched_where_it_is_worst_and_stays_inside_its_discs():
    links = random_links(1, {}, moments=100)
    ground = np.random.default_rng(0).uniform(0, 600, (1, 10, 1, 2)) @ [1, 1j]
    links = replace(links, senders=Nodes(ground, np.zeros(1), power_w=0.01))
    found, bound = WorstPositions.at_slots(links), worst_case.tightest_bound(links).per_warden
    assert (
        np.abs(found.positions - links.receivers.ground) <= links.receivers.radius_m + 1e-9
    ).all()
    assert (found.metric <= bound * (1 + 1e-10)).all()
    slot, user, _ = np.unravel_index(bound.argmax(), bound.shape)
    alone = WorstPositions.at_slots(links.select((slice(slot, slot + 1), slice(user, user + 1))))
    assert found.metric[slot, user].max() == pytest.approx(alone.metric.max(), rel=1e-9)


def test_the_divergence_against_its_definition_in_long_decimals():
    sinr = 10.0 ** np.arange(-9, 4, 0.5)
    with localcontext(prec=60):
        exact = [float(7 * ((1 + g).ln() - g / (1 + g))) for g in map(Decimal, sinr)]
    assert energy_detector.divergence(sinr, 7) == pytest.approx(exact, rel=1e-12, abs=0)


def test_the_nearest_approach_against_dense_sampling():
    ends = np.random.default_rng(0).normal(0, 50, (2, 300, 3))
    ends[1, :40, :2], ends[1, 20:60, 2] = ends[0, :40, :2], ends[0, 20:60, 2]  # upright, or level
    along = ends[0] + np.linspace(0, 1, 2001)[:, None, None] * (ends[1] - ends[0])
    found = closest_approach(*(ends[..., :2] @ [1, 1j]), *ends[..., 2])
    assert found == pytest.approx(np.linalg.norm(along, axis=2).min(axis=0), abs=1e-3)


def test_the_whole_flight_has_its_reference_value():
    sinr = np.repeat([0.001, 0.005], 25)[:, None]
    assert energy_detector.flight_dep(sinr, 30) == pytest.approx(0.944476, abs=5e-7)


@pytest.mark.parametrize("slots", [2, 50, 5000])
@pytest.mark.parametrize("observations", [1, 2, 30, 10**5])
def test_equal_slots_are_one_long_slot(slots, observations):
    samples = slots * observations
    for sinr in np.array([1e-6, 0.1, 1, 8, 1e4]) / np.sqrt(samples):
        threshold = samples * np.log1p(sinr) / sinr
        exact = stats.gamma.sf(threshold * (1 + sinr), samples), stats.gamma.cdf(threshold, samples)
        found = energy_detector.combined_error_rates(np.full(slots, sinr), observations)
        assert sum(found) == pytest.approx(sum(exact), abs=1e-10)
        assert found == pytest.approx(exact, abs=1e-5 if sinr < 1e-7 else 1e-8)


@pytest.mark.parametrize("sinr", [(0.3, 0.1), (50, 1e-3), (1e-4, 3e-4), (1e6, 2)])
def test_two_samples_against_the_distribution_of_two_exponentials(sinr):
    sinr = np.array(sinr)
    threshold = np.log1p(sinr).sum()

    def above(a, b):
        return (a * np.exp(-threshold / a) - b * np.exp(-threshold / b)) / (a - b)

    exact = above(*(sinr / (1 + sinr))), 1 - above(*sinr)
    assert energy_detector.combined_error_rates(sinr, 1) == pytest.approx(exact, abs=1e-12)


def test_silent_slots_teach_a_warden_nothing():
    sinr = np.zeros((40, 2))
    sinr[7, 0] = 0.2
    assert energy_detector.flight_dep(sinr, 1) == pytest.approx([1 - 0.2 / 1.2**6, 1], abs=1e-12)


def agrees(counts, trials, rates):
    """Within four standard deviations."""
    for count, expected in zip(counts, rates, strict=True):
        assert abs(count - trials * expected) <= 4 * np.sqrt(trials * expected * (1 - expected)) + 1


@pytest.mark.parametrize(("slots", "observations"), [(3, 1), (20, 3), (200, 30)])
def test_the_whole_flight_against_a_simulation(slots, observations):
    random = np.random.default_rng(0)
    sinr = 3 * random.uniform(0, 1, slots) ** 3 / np.sqrt(slots * observations)
    counts = monte_carlo.count_from_energies(sinr[None], observations, 20_000, random)
    agrees(counts, 20_000, energy_detector.combined_error_rates(sinr, observations))


@pytest.mark.parametrize("antennas", [1, 6])
@pytest.mark.parametrize("sinr", [0.02, 0.5, 2.0])
def test_the_simulated_detector_agrees_with_the_formula(antennas, sinr):
    jamming = 3.0
    signal = sinr * (1 + antennas * jamming) / antennas
    amplitudes = np.outer(np.sqrt([signal, 1, jamming - 1]), np.ones(antennas))
    counts = monte_carlo.count_from_samples(amplitudes[None], 10, 40_000, np.random.default_rng(1))
    agrees(counts, 40_000, energy_detector.error_rates(sinr, 10))
    error = Physics(load_scenario(None, {"I": 10})).detection_error(1e-15 * sinr, 0.0)
    assert sum(counts) / 40_000 == pytest.approx(error, abs=0.015)


@pytest.mark.parametrize("signal", [0, 0.05, 0.8, 3])
def test_the_simulated_power_detectors_have_the_published_errors(signal):
    random = np.random.default_rng(2)
    counts = monte_carlo.count_with_unknown_noise(signal, 2, 50_000, random)
    agrees(counts, 50_000, (max(1 - np.log(1 + 2 * signal) / np.log(4), 0), 0))
    counts = monte_carlo.count_with_unknown_jamming(signal, 2, 50_000, random)
    agrees(counts, 50_000, (max(1 - signal / 2, 0), 0))


def best_sinr(channels):
    signal, jammers = channels[0], channels[1:]
    covariance = np.eye(len(signal)) + jammers.T @ jammers.conj()
    return np.vdot(signal, np.linalg.solve(covariance, signal)).real


@pytest.mark.parametrize(("degrees", "jammers"), [(0, 1), (50, 2), (100, 3)])
def test_the_array_formula_agrees_with_a_simulated_array(degrees, jammers):
    keys = {"K": 6, "channel.noise_dbm": -60, "wardens": [{"position": [0, 0], "radius_m": 0}]}
    uavs = [(120, 200, 100, 0.004), (-40, 30, 70, 0.1), (150, 90, 50, 0.1), (0, 300, 90, 0.3)]
    uavs = uavs[: 1 + jammers]
    links = links_of(radio(keys), *(uav(x + 1j * y, *rest) for x, y, *rest in uavs))
    axis = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), 0])
    elements = np.arange(6)[:, None] * axis * 0.005  # a wavelength of 1 cm

    def channel(position, watts):
        distance = np.linalg.norm(position - elements, axis=1)
        return np.sqrt(watts * 1e-3 / 1e-9) / distance * np.exp(-2j * np.pi * distance / 0.01)

    channels, found = (
        np.array([channel(one[:3], one[3]) for one in uavs]),
        WorstPositions.at_slots(links),
    )
    correlation = antenna_arrays.linear_array(
        antenna_arrays.directions(found), 6, complex(*axis[:2])
    )
    sinr = antenna_arrays.best_linear_sinr(found.received, correlation, links.radio, pooled=False)
    assert sinr.item() == pytest.approx(best_sinr(channels), rel=2e-3)
    counts = monte_carlo.count_from_samples(channels[None], 30, 10_000, np.random.default_rng(2))
    agrees(counts, 10_000, energy_detector.error_rates(sinr.item(), 30))


@pytest.mark.parametrize(("receiver", "antennas"), [("array", 5), ("pooled", 1), ("pooled", 4)])
@pytest.mark.parametrize(("depth", "jammers"), [(None, 1), (3, 1), (25, 1), (25, 2)])
def test_real_arrays_come_near_their_bound_and_never_pass_it(receiver, antennas, depth, jammers):
    keys = {"K": antennas, "covertness.receiver": receiver, "covertness.null_depth_db": depth}
    links = random_links(5, keys | {"radius": 0, "channel.noise_dbm": -80}, None, 15, 700, jammers)
    found, leak = WorstPositions.at_slots(links), 0 if depth is None else 10 ** (-depth / 10)
    arrays = antenna_arrays.AntennaArrays.draw(found, np.random.default_rng(0))
    after_null = (1 - leak) * found.received.jamming / (1 + leak * found.received.jamming)
    for at, sinr in np.ndenumerate(arrays.sinr):
        channels = arrays.channels(*at)
        received = np.repeat(after_null[at[:2] if receiver == "pooled" else at], antennas)
        assert (np.abs(channels[1:]) ** 2).sum(axis=0) == pytest.approx(received)
        assert sinr == pytest.approx(best_sinr(channels))
    reached = arrays.sinr / worst_case.tightest_bound(links).combined
    assert (0.99 if jammers == 1 else 0.95) < reached.max() <= 1 + 1e-9


def test_a_wrong_formula_would_be_caught_and_a_right_one_never_is():
    assert not simulation.Estimate.of(5000, 10_000, 0.45).agrees
    assert not simulation.Estimate.of(4000, 10_000, 0.45).agrees
    for errors in np.random.default_rng(0).binomial(10_000, 0.45, 2000):
        assert simulation.Estimate.of(errors, 10_000, 0.45).agrees


def test_the_interval_is_clopper_and_pearsons():
    found, known = simulation.Estimate.of(7, 40, 0.2), stats.binomtest(7, 40).proportion_ci()
    assert (found.simulated, found.low, found.high) == pytest.approx((0.175, *known))
