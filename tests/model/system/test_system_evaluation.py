"""The exact evaluation of a `System`, against the built-in model and a brute-force search."""

import numpy as np
import pytest
from scipy.optimize import minimize

from covert_cli import Physics, load_scenario
from covert_cli.model.decisions import Decisions
from covert_cli.model.network import Network
from covert_cli.model.nodes import Positions
from covert_cli.model.system.definition import Power, System, Variable
from covert_cli.model.system.samples import fingerprint, sample_decisions

pytestmark = pytest.mark.filterwarnings("ignore::covert_cli.errors.ScenarioWarning")

MAX_SINR = 0.023226685416162  # of Table I
NOISE_W = 1e-15


class Beam(System):
    antennas = 64

    def variables(self):
        return {"steering": Variable(-1, 1)}

    def pattern(self, x, target):
        offset = target - x.source
        half_phase = np.pi / 2 * (offset[..., 0] / np.linalg.norm(offset, axis=-1) - x.steering)
        return 0.01 + np.sinc(self.antennas * half_phase / np.pi) ** 2 * self.antennas

    def at_warden(self, x, warden):
        signal_w, jamming_w = super().at_warden(x, warden)
        return signal_w * self.pattern(x, warden), jamming_w


class Sector(Beam):
    def pattern(self, x, target):
        offset = target - x.source
        cosine = (offset @ [0.8, 0.6, 0]) / np.linalg.norm(offset, axis=-1)
        return np.where(np.abs(cosine - x.steering) < 0.05, 20, 0.1)


class Relay(System):
    def variables(self):
        return {"relay_w": Power(0.2), "first_hop": Variable(0, 1)}

    def rates(self, x):
        up = self.rate(x.power_w * self.link_gain(x.source, x.uavs[0]) / self.noise_w)
        down = self.rate(x.relay_w * self.link_gain(x.uavs[0], x.users[0]) / self.noise_w)
        return [(x.first_hop * up, (1 - x.first_hop) * down), up]

    def at_warden(self, x, warden):
        jamming = x.jammer_power_w[0] * self.link_gain(x.jammers[0], warden)
        return [
            (x.power_w * self.link_gain(x.source, warden), jamming),
            (x.relay_w * self.link_gain(x.uavs[0], warden), jamming),
        ]

    def constraints(self, x):
        return {"late": x.time_s - 10, "always": 1}


class ArtificialNoise(Beam):
    """The jamming grows with the source's power, so the SINR is not proportional to it."""

    antennas = 4

    def at_warden(self, x, warden):
        signal_w, jamming_w = super().at_warden(x, warden)
        return signal_w, jamming_w + 10 * x.power_w * self.link_gain(x.source, warden)


RELAY = {"users": [[600, 300], [0, 0]], "uavs": [{}]}


def model_of(kind, keys=None):
    return Network(kind(load_scenario(None, keys))).system


def near_the_warden(model, count, seed):
    """Decisions at full power, with the beam aimed into or beside the disc at (300, 100)."""
    random = np.random.default_rng(seed)
    decisions = sample_decisions(model.calls, count)
    decisions.paths[0, :, :2] = random.uniform((200, 0), (400, 200), (count, 2))
    aim = np.append(random.uniform((250, 50), (350, 150), (count, 2)), np.zeros((count, 1)), 1)
    offset = aim - decisions.paths[0]
    decisions.variables[-1] = np.clip(offset[:, 0] / np.linalg.norm(offset, axis=1), -1, 1)
    decisions.power_w[0] = 0.2
    return decisions


def highest_sinr(model, decisions, slot):
    """By a fine polar grid and Nelder–Mead, over the limit of Table I."""
    (warden,), x = model.calls.scenario.wardens, model.calls.slot(decisions.of_slots([slot]))

    def sinr(radius, angle):
        point = complex(*warden.position) + warden.radius_m * np.sin(radius) * np.exp(1j * angle)
        position = np.stack([point.real, point.imag, 0 * point.real], axis=-1)
        powers_w = model.calls.system.at_warden(x, position[..., None, :])
        phases = powers_w if isinstance(powers_w, list) else [powers_w]
        return np.max([s / (NOISE_W + j) for s, j in phases], axis=0)[..., 0] / MAX_SINR

    radius, angle = np.meshgrid(np.arcsin(np.linspace(0, 1, 70)), np.linspace(0, 2 * np.pi, 500))
    values = sinr(radius, angle)
    start = radius.flat[values.argmax()], angle.flat[values.argmax()]
    simplex = start + 0.01 * np.array([[0, 0], [1, 0], [0, 1]])
    options = {"initial_simplex": simplex, "xatol": 1e-5, "fatol": 1e-9}
    return -minimize(lambda at: -sinr(*at), start, method="Nelder-Mead", options=options).fun


@pytest.mark.parametrize(
    ("kind", "keys", "lowest"),
    [(Beam, {}, 0.999), (Sector, {}, 0.97), (ArtificialNoise, {}, 0.9999), (Relay, RELAY, 0.9999)],
)
def test_the_covert_power_is_at_the_limit_at_the_worst_point_of_the_disc(kind, keys, lowest):
    model = model_of(kind, keys | {"wardens": [{"position": [300, 100], "radius_m": 30}]})
    decisions = near_the_warden(model, 12, 0)
    factor, worst = model.covert_factor(decisions, dense=True)
    covert = model.scaled(decisions, factor)
    found = np.array([highest_sinr(model, covert, slot) for slot in range(12)])
    assert found.max() < 1 + 1e-7
    assert (factor < 1).sum() > 6
    assert found[factor < 1].min() > lowest
    assert worst.normalised_sinr.max() <= 1
    assert model.warden_dep(covert).min() >= 0.95 - 1e-12


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"covertness.detector": "random-jamming", "jammer.altitude_m": 20},
        {"wardens": [[300, 0, 0], {"position": [9, 9], "radius_m": 200}]},
    ],
)
def test_the_default_system_has_the_joint_worst_case(keys):
    model = model_of(System, keys | {"channel.noise_dbm": -150})
    joint = {"covertness.worst_case": "joint", "channel.noise_dbm": -150}
    network = Network(Physics(load_scenario(None, keys | joint)))
    decisions = sample_decisions(model.calls, 40)
    normalised = network.normalised_sinr(Positions.of(decisions.paths), decisions.power_w)
    for dense in (False, True):
        factor, _ = model.covert_factor(decisions, model.headroom(decisions), dense)
        power_w = model.scaled(decisions, factor).power_w[0]
        assert power_w / network.horizon.cap_w(normalised)[0] == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("side_lobe", [0.05, 0])
def test_no_sliver_of_a_sector_is_missed_at_the_rim(side_lobe):
    """The sector is the half-plane ahead of the source. It enters the disc by `depth_m`."""
    ahead = np.array([np.cos(0.7), np.sin(0.7), 0])

    class HalfPlane(System):
        def at_warden(self, x, warden):
            signal_w, jamming_w = super().at_warden(x, warden)
            return signal_w * np.where((warden - x.source) @ ahead > 0, 1, side_lobe), jamming_w

    keys = {"wardens": [{"position": [300, 100], "radius_m": 30}]}
    model, everywhere = model_of(HalfPlane, keys), model_of(System, keys)
    depth_m = np.array([1e-9, 1e-6, 1e-4, 1e-3, 0.01, 0.1, -0.02, -1])
    decisions = sample_decisions(model.calls, len(depth_m))
    decisions.paths[0] = [300, 100, 100] + (30 - depth_m[:, None]) * ahead
    decisions.power_w[0] = 0.2
    covert = model.scaled(decisions, model.covert_factor(decisions, dense=True)[0])
    tip = np.full((1, 1, 1, 1), 30 * np.exp(0.7j))
    at_tip = everywhere.normalised_sinr(covert, tip).ravel()
    assert at_tip[:-1].max() <= 1 < at_tip[-1]
    assert at_tip[:-1].min() > 0.9
    dep = model.warden_dep(covert)[0]
    assert dep.min() >= 0.95
    assert dep[2:6].max() < 0.953 < dep[6]


def test_the_default_rates_are_those_of_the_built_in_model():
    keys = {
        "users": [{"position": [0, 0], "noise_dbm": -90}, {"track": [[0, 0, 0], [99, 500, 9]]}],
        "eavesdroppers": [{"position": [300, -400], "radius_m": 40}, [900, 900, 5]],
        "jammers": [{"power_w": 0}, {"position": [300, -300]}, {"carried": True, "power_w": 1e-3}],
        "channel": {"jamming_cancellation_db": 40, "ground_path_loss_exponent": 3},
    }
    network = Network(System(load_scenario(None, keys)))
    decisions = sample_decisions(network.system.calls)
    positions = Positions.of(decisions.paths)._replace(slots=decisions.slots)
    expected = network.rate(*network.sinrs(positions, decisions.power_w)).reshape(2, -1)
    assert (expected > 0.1).sum() > 50
    assert network.system.rates(decisions) == pytest.approx(expected, rel=1e-9, abs=1e-12)


def test_a_custom_detector_sets_the_limit_of_a_system():
    class Custom(Beam):
        antennas = 8

        def detection_error(self, signal_w, jamming_w):
            return np.exp(-signal_w / (1e-12 + np.sqrt(1e-9 * jamming_w)))

    model = model_of(Custom)
    decisions = near_the_warden(model, 8, 1)
    covert = model.scaled(decisions, model.covert_factor(decisions, dense=True)[0])
    assert model.warden_dep(covert).min(axis=0) == pytest.approx(0.95 + 1e-6, abs=1e-6)


def test_batch_axes_and_blocks_change_nothing(monkeypatch):
    model = model_of(Relay, RELAY | {"flight.slot_s": 20})
    flat = sample_decisions(model.calls, 20)._replace(slots=np.tile(np.arange(5), 4))
    batch = Decisions(*(each.reshape(len(each), 4, 5, *each.shape[2:]) for each in flat[:3]))
    offsets = model.worst_points(batch).offsets
    assert offsets.shape == (2, 3, 4, 4, 5)
    assert list(model.term_users) == [0, 0, 1]
    assert model.constraints(batch)[0, 1].tolist() == [-10, 10, 30, 50, 70]
    terms = model.rate_terms(flat)
    assert np.array_equal(model.rates(flat), [terms[:2].min(axis=0), terms[2]])
    methods = model.rates, model.warden_dep
    expected = [method(flat) for method in methods], model.covert_factor(flat)[0]
    at_points = model.worst_points(batch).normalised_sinr
    monkeypatch.setattr("covert_cli.model.system.evaluation._VALUES_AT_ONCE", 9)
    for method, values in zip(methods, expected[0], strict=True):
        assert method(batch).ravel() == pytest.approx(values.ravel(), rel=1e-9, abs=0)
    assert model.covert_factor(batch)[0].ravel() == pytest.approx(expected[1], rel=1e-9, abs=0)
    assert model.normalised_sinr(batch, offsets) == pytest.approx(at_points, rel=1e-9, abs=0)


def test_without_wardens_every_power_is_covert():
    model = model_of(Relay, RELAY | {"wardens": []})
    decisions = sample_decisions(model.calls, 5)
    assert model.covert_factor(decisions, 2.0, dense=True)[0].tolist() == [2] * 5
    assert model.warden_dep(decisions).shape == (0, 5)


def test_the_fingerprint_follows_the_equations():
    scenario = load_scenario()
    same, other = (type("Beam", (Beam,), {"antennas": count})(scenario) for count in (64, 63))
    first = fingerprint(Beam(scenario))
    for system, changed in ((same, []), (other, ["at_warden"])):
        values = fingerprint(system)
        assert [name for name in first if not np.array_equal(first[name], values[name])] == changed
