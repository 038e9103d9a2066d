"""Shared uplink slots and the time between slots on a random channel, against simulated wardens."""

import numpy as np
import pytest

from covert_cli import Physics, load_scenario
from covert_cli.model.network import Network
from covert_cli.model.nodes import Positions

pytestmark = pytest.mark.filterwarnings("ignore::covert_cli.errors.ScenarioWarning")

UPLINK = {"channel.direction": "uplink", "channel.access": "tdma", "flight.slot_s": 20}
RAYLEIGH = {"channel.fading": "rayleigh"}
URBAN = {"channel.environment": "urban", "channel.line_of_sight": "random"}
DRAWS = 100_000


def network_of(keys):
    """The network, with every UAV on its straight line and at its peak power."""
    scenario = load_scenario(None, keys)
    paths = np.array(
        [
            np.linspace([*uav.start, uav.altitude_m], [*uav.end, uav.altitude_m], 5)
            for uav in (scenario.source, *scenario.jammers)
        ]
    )
    network = Network(Physics(scenario))
    return network, paths, network.peaks_w * np.ones(5)


def covert_w(network, paths, power_w, share=None):
    normalised = network.normalised_sinr(Positions.of(paths), power_w, share)
    return np.vstack([1 / normalised.max(axis=1), power_w[network.senders :]])


def drawn_gains(keys, offsets, random):
    """(draws, instants) for one link. Its fade and its blockage last for the whole slot."""
    ground, height = np.hypot(offsets[:, 0], offsets[:, 1]), np.maximum(offsets[:, 2], 1)
    gains = np.ones((DRAWS, 1)) * 1e-3 / (ground**2 + height**2)
    if "channel.fading" in keys:
        gains = gains * random.exponential(size=(DRAWS, 1))
    if "channel.line_of_sight" in keys:
        clear = 1 / (1 + 9.61 * np.exp(-0.16 * (np.degrees(np.arctan2(height, ground)) - 9.61)))
        gains = gains * np.where(random.random((DRAWS, 1)) < clear, 10**-0.1, 0.01)
    return gains


def assert_nearly_at_the_limit(ratio, lowest):
    """Under `random-jamming` the advantage is the ratio of the signal to the peak jamming."""
    advantage = np.minimum(ratio, 1)
    assert lowest < advantage.mean() < 0.05 + 3 * advantage.std() / DRAWS**0.5


@pytest.mark.parametrize("channel", [RAYLEIGH, URBAN, RAYLEIGH | URBAN])
def test_users_that_share_a_slot_are_covert_together(channel):
    users, warden = np.array([[200, 200, 0], [400, 200, 0], [300, 90, 0]]), np.array([300, 0, 0])
    keys = {"users": users, "wardens": [warden], "covertness.detector": "random-jamming"}
    network, paths, power_w = network_of(UPLINK | channel | keys)
    share = np.array([[0.5, 0.2, 1, 1e-12, 0], [0.5, 0.3, 0, 1, 0], [0, 0.5, 0, 0, 0]])
    power_w, random = covert_w(network, paths, power_w, share), np.random.default_rng(0)
    for slot in range(4):
        signals = [
            power_w[user, slot] * drawn_gains(channel, users[[user]] - warden, random)
            for user in np.flatnonzero(share[:, slot])
        ]
        jamming = 0.1 * drawn_gains(channel, paths[1, [slot]] - warden, random)
        assert_nearly_at_the_limit(np.max(signals, axis=0) / jamming, 0.03)
    dep = network.warden_dep(Positions.of(paths), power_w, share)[0]
    assert (dep >= 0.95).all()
    assert dep == pytest.approx([0.95, 0.95, 0.95, 0.95, 1], abs=1e-7)


@pytest.mark.parametrize("channel", [RAYLEIGH, URBAN])
def test_a_warden_that_picks_its_instant_after_the_draws(channel):
    jammers = [{"start": [0, 0], "end": [600, 0]}, {"start": [600, 90], "end": [0, 90]}]
    keys = {"wardens": [[300, 0, 0]], "jammers": jammers, "flight.slot_s": 20}
    keys |= {"covertness.detector": "random-jamming", "covertness.between_slots": True}
    network, paths, power_w = network_of(channel | keys)
    power_w, random = covert_w(network, paths, power_w), np.random.default_rng(1)
    for slot in (0, 1):
        offsets = np.linspace(paths[:, slot], paths[:, slot + 1], 9, axis=1) - [300, 0, 0]
        signal, *jamming = (drawn_gains(channel, offset, random) for offset in offsets)
        ratio = power_w[0, slot] * signal / (0.1 * sum(jamming))
        assert_nearly_at_the_limit(ratio.max(axis=1), 0.01)


def crowd(channel):
    random = np.random.default_rng(2)
    wardens = [
        {"position": position, "radius_m": 30, "noise_dbm": random.choice([-120, -70])}
        for position in random.uniform(0, 600, (12, 2))
    ]
    users = [*random.uniform(0, 600, (4, 2)), {"track": [[0, 0, 0], [100, 500, 300]]}]
    return network_of(UPLINK | channel | {"users": users, "wardens": wardens, "jammers": [{}, {}]})


@pytest.mark.parametrize("channel", [RAYLEIGH, URBAN])
def test_skipping_wardens_that_cannot_bind_changes_no_power(channel):
    network, paths, power_w = crowd(channel)
    positions, links = Positions.of(paths), network.warden_links
    every = links.normalised_sinr(*links.states(positions), network.jamming_w(power_w))[:, :, 0]
    pruned = network.normalised_sinr(positions, power_w)
    assert pruned.max(axis=1) / every.max(axis=1) == pytest.approx(1, abs=1e-4)
    assert (pruned >= every * (1 - 1e-4)).all()


@pytest.mark.parametrize("channel", [{}, RAYLEIGH, {"covertness.between_slots": True}])
def test_the_binding_links_hold_each_senders_worst_warden(channel):
    network, paths, power_w = crowd(channel)
    positions, jamming_w = Positions.of(paths), network.jamming_w(power_w)
    share = np.eye(5)[::-1] + np.diag([1.0, 0, 0, 0, 0])
    binding = network.binding_links(positions, power_w, share)
    chosen, every = (
        worst.receiver_links.normalised_sinr(*worst.states(positions), jamming_w).max(axis=2)
        for worst in (binding.worst, network.worst)
    )
    assert chosen.shape == (2, 6, 5)
    assert chosen / every[binding.index] == pytest.approx(1, abs=1e-5)
    assert chosen[0].max(axis=0) / every[binding.senders[0], :, range(5)].max(axis=1) == (
        pytest.approx(1, abs=1e-5)
    )
    fewer = network.with_wardens(np.array([1, 7])).normalised_sinr(positions, power_w)
    assert fewer.max(axis=1) / every[:, [1, 7]].max(axis=1) == pytest.approx(1, abs=1e-5)


def test_candidates_are_ranked_on_each_senders_nearest_wardens():
    random = np.random.default_rng(3)
    wardens = [
        {"position": position, "radius_m": 9, "noise_dbm": random.choice([-120, -70])}
        for position in random.uniform(0, 600, (60, 2))
    ]
    network, paths, power_w = network_of(UPLINK | {"layout.users": 12, "wardens": wardens})
    positions = Positions.of(paths)
    nearest = network.binding_wardens(positions, power_w)
    links = network.with_wardens(nearest).warden_links
    chosen = links.normalised_sinr(*links.states(positions), network.jamming_w(power_w))[:, :, 0]
    every = network.normalised_sinr(positions, power_w)
    assert chosen.shape == (12, 3, 5)
    assert chosen == pytest.approx(np.take_along_axis(every, nearest[..., None], axis=1))
    assert chosen.max(axis=1) == pytest.approx(every.max(axis=1))


def test_blocks_of_senders_give_the_same_as_all_at_once(monkeypatch):
    network, paths, power_w = crowd({"covertness.between_slots": True})
    arguments = Positions.of(paths), power_w * 1e-4, np.eye(5)
    whole = network.normalised_sinr(*arguments), network.warden_dep(*arguments)
    monkeypatch.setattr("covert_cli.model.network._VALUES_AT_ONCE", 1)
    assert np.array_equal(network.normalised_sinr(*arguments), whole[0])
    assert network.warden_dep(*arguments) == pytest.approx(whole[1], abs=1e-12)
