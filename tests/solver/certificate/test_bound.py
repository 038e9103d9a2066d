"""No valid plan exceeds the bound, however little effort went into it, and the gaps stay small."""

import subprocess
import sys

import numpy as np
import pytest
from helpers import CONFIGS, SMALL, random_layout
from solver.test_network_mixes import network_mix, solved

from benchmarks.mixes import loaded
from benchmarks.references import REFERENCES
from covert_cli import Physics, System, load_scenario, solve
from covert_cli.errors import InfeasibleError, NoStartError
from covert_cli.model.fleet import fleet
from covert_cli.model.network import Network
from covert_cli.scenario.schemes import SCHEMES
from covert_cli.solver.certificate import bound, branch_and_bound
from covert_cli.solver.feasibility import obstacles
from covert_cli.solver.qos import ruled_out
from covert_cli.unbounded import why_no_bound

pytestmark = pytest.mark.filterwarnings("ignore::covert_cli.errors.ScenarioWarning")


def lines(scenario):
    ends = [
        [[*uav.start, uav.altitude_m], [*uav.end, uav.altitude_m]] for _, uav, *_ in fleet(scenario)
    ]
    return np.array([np.linspace(*each, scenario.flight.slots) for each in ends])


def paths(plan):
    source = np.column_stack([plan.source_path, plan.source_altitude_m])
    custom = [not jammer.carried for jammer in plan.scenario.jammers]
    return np.array([source, *plan.jammer_paths[custom]])


@pytest.mark.parametrize(
    ("name", "scheme", "best_known", "gap"),
    [
        ("scenario1", "proposed", 16.2557, 0.0032),
        ("scenario1", "fixed-s", 14.7784, 0.002),
        ("scenario1", "fixed-j", 15.8059, 0.0034),
        ("scenario1", "hover-j", 16.0655, 0.047),
        ("scenario2", "proposed", 15.9124, 0.003),
    ],
)
def test_the_gaps_on_the_papers_scenarios(name, scheme, best_known, gap):
    plan = solve(load_scenario(CONFIGS / f"{name}.yaml"), scheme, certify=True)
    assert best_known < plan.upper_bound_bps_hz < (1 + gap) * best_known


@pytest.mark.parametrize(
    ("keys", "best_known", "gap"),
    [
        ({"source.mean_power_w": 0.003}, 15.8592, 0.01),
        ({"channel.access": "tdma"}, 6.0710, 0.012),
        ({"channel.jamming_cancellation_db": 30}, 6.0912, 0.045),
        ({"covertness.horizon": "flight"}, 13.5946, 0.035),
    ],
)
def test_the_gaps_under_options_with_a_twentieth_of_the_effort(keys, best_known, gap):
    scenario = load_scenario(None, keys)
    found = bound.upper_bound(
        Network(Physics(scenario)), "proposed", lines(scenario), best_known, 0.05
    )
    assert best_known < found < (1 + gap) * best_known


@pytest.mark.parametrize("power_w", [0, 1e-12])
def test_joint_is_as_tight_as_separate_where_noise_dominates(power_w):
    wardens = [{"position": at, "radius_m": 80} for at in ([100, 0], [300, 100], [500, 0])]
    keys = {"jammer.power_w": power_w, "wardens": wardens, "flight.slot_s": 10}
    separate, joint = (
        solve(load_scenario(None, keys | {"covertness.worst_case": case}), certify=True)
        for case in ("separate", "joint")
    )
    assert joint.upper_bound_bps_hz == pytest.approx(separate.upper_bound_bps_hz, rel=0.005)


def random_mix(seed):
    """A random layout, with a random mix of every option that has a bound."""
    random = np.random.default_rng([seed, 1])
    keys = random_layout(seed, options=seed % 2) | {"solver.starts": 2}
    options = {
        "channel.path_loss_exponent": random.uniform(2, 3),
        "channel.environment": random.choice(["suburban", "urban", "high-rise"]),
        "channel.jamming_cancellation_db": random.uniform(0, 60),
        "channel.decoding_error": 1e-3,
        "covertness.detector": random.choice(["noise-uncertainty", "random-jamming"]),
        "covertness.between_slots": True,
        "covertness.horizon": "flight",
        "covertness.receiver": random.choice(["array", "pooled"]),
        "covertness.null_depth_db": 20,
        "covertness.epsilon": 0.4,
        "covertness.observations": 2,
        "source.altitude_range_m": [40, 250],
        "jammer.altitude_range_m": [40, 250],
        "source.max_accel_mps2": 1,
        "source.ends": "free-end",
        "jammer.ends": "free-end",
    }
    keys |= {key: value for key, value in options.items() if random.random() < 0.35}
    if {"covertness.horizon", "covertness.receiver"} & set(keys):
        keys.pop("covertness.detector", None)
    if {"channel.environment", "covertness.between_slots"} & set(keys):
        keys.pop("covertness.worst_case", None)
    scenario = load_scenario(None, keys)
    schemes = [scheme for scheme in SCHEMES if not obstacles(scenario, scheme)]
    return scenario, schemes[seed // 2 % len(schemes)] if schemes else None


def test_a_bound_from_a_poor_plan_holds_for_the_best():
    checked = 0
    for seed in range(24):
        scenario, scheme = random_mix(seed)
        try:
            best = solve(scenario, scheme) if scheme else None
        except NoStartError:
            continue
        if best:
            network, rate = Network(Physics(scenario)), best.min_rate_bps_hz
            for effort in (0, 0.003):
                assert bound.upper_bound(network, scheme, lines(scenario), 0, effort) >= rate, seed
            weights = np.ones(len(scenario.users))
            assert not bound.proves_below(network, scheme, paths(best), rate, weights), seed
            checked += 1
    assert checked >= 20


@pytest.mark.parametrize("seed", range(300, 316))
def test_no_proof_rules_out_a_plan_of_a_network(seed):
    """Nor its rates, taken as minimum rates, under either objective that has a bound."""
    keys, scheme = network_mix(seed), list(SCHEMES)[seed % 4]
    plan = solved(keys, scheme) or solved(keys, scheme := "proposed")
    random, averages = np.random.default_rng(seed), (plan.share * plan.rate_bps_hz).mean(axis=0)
    network, weights = Network(Physics(plan.scenario)), random.dirichlet(np.ones(len(averages)))
    assert not bound.proves_below(network, scheme, paths(plan), plan.objective_value, weights)
    for user, mean in zip(keys["users"], averages, strict=True):
        user["min_rate_bps_hz"] = mean
    assert not ruled_out(Network(Physics(loaded(keys))), scheme, paths(plan))
    user_weights = np.array([user.weight for user in plan.scenario.users])
    objective, value = [
        ("min-rate", min(averages / user_weights)),
        ("sum-rate", averages @ user_weights),
    ][seed // 2 % 2]
    network = Network(Physics(loaded(keys | {"objective": objective})))
    poor = paths(plan) + random.normal(0, 300, paths(plan).shape)
    found = bound.upper_bound(network, scheme, poor, 0, effort=0.0002)
    assert (
        why_no_bound(network.scenario, scheme, custom_gain=False)
        if found is None
        else found >= value
    )


@pytest.mark.parametrize(
    "keys", [{}, {"objective": "least-energy"}, {"channel.access": "tdma"}, {"jammers": [{}, {}]}]
)
def test_one_impossible_min_rate_among_easy_ones_is_proven(keys):
    """No rate passes log2(1 + 0.2 W · 1e-7 / 1e-15 W) = 24.3."""
    min_rates = {f"users.{n}.min_rate_bps_hz": rate for n, rate in enumerate((25, 0.1, 0.1), 1)}
    with pytest.raises(InfeasibleError, match=r"users\.1\.min_rate_bps_hz"):
        solve(load_scenario(None, SMALL | keys | min_rates))


def test_min_rates_just_out_of_reach_are_proven_under_an_energy_objective():
    min_rates = {f"users.{n}.min_rate_bps_hz": 16.5 for n in (1, 2, 3)}  # the bound is 16.31
    with pytest.raises(InfeasibleError, match="no plan gives every user more than"):
        solve(load_scenario(None, {"objective": "least-energy", "solver.starts": 1} | min_rates))


@pytest.mark.parametrize("scheme", SCHEMES)
def test_grouped_slots_and_spent_budgets_only_loosen_it(monkeypatch, scheme):
    keys = {"flight.slot_s": 0.25, "users": [[300, 300]], "solver.starts": 1}
    plan = solve(load_scenario(None, keys), scheme)
    arguments = Network(Physics(plan.scenario)), scheme, paths(plan), plan.min_rate_bps_hz
    monkeypatch.setattr(branch_and_bound, "_MAX_WAITING_BYTES", 10_000)
    short_of_memory = bound.upper_bound(*arguments, effort=0.02)
    monkeypatch.setattr(bound, "TIME_BUDGET_S", 0)
    assert plan.min_rate_bps_hz <= short_of_memory <= bound.upper_bound(*arguments)


def test_a_best_rate_of_zero_is_proven():
    keys = {"channel.decoding_error": 1e-5, "jammer.power_w": 0, "users": [[300, 100]]}
    for more in ({}, {"source.mean_power_w": 1e-9}):
        assert solve(load_scenario(None, keys | more), certify=True).upper_bound_bps_hz == 0


class Halved(Physics):
    def gain(self, ground_m, height_m):
        return super().gain(ground_m, height_m) / 2


@pytest.mark.parametrize(
    ("keys", "physics", "without"),
    [
        ({"objective": "least-energy"}, Physics, set(SCHEMES)),
        ({"jammers": [{}, {}]}, Physics, set(SCHEMES)),
        (
            {"jammers": [{}, {"carried": True}, {"position": [0, 0]}, {"power_w": 0}]},
            Physics,
            set(),
        ),
        ({"source.ends": "loop"}, Physics, {"proposed", "fixed-j", "hover-j"}),
        ({"jammer.ends": "free"}, Physics, {"proposed", "fixed-s"}),
        ({"jammer.ends": "free", "jammer.power_w": 0}, Physics, set()),
        ({"jammer.altitude_range_m": [50, 90]}, Halved, {"proposed", "fixed-s", "hover-j"}),
        ({"source.altitude_range_m": [50, 150], "source.max_climb_mps": 0}, Halved, set()),
    ],
)
def test_where_there_is_no_bound(keys, physics, without):
    model = physics(load_scenario(None, keys))
    for scheme in SCHEMES:
        found = bound.upper_bound(Network(model), scheme, lines(model.scenario), 1, effort=0)
        assert (found is None) == (scheme in without)
        cause = why_no_bound(model.scenario, scheme, custom_gain=physics is Halved)
        assert (next(iter(keys)) in cause) == (scheme in without)


@pytest.mark.parametrize(("scheme", "its_best"), [("fixed-s", 14.7784), ("fixed-j", 15.8059)])
def test_the_quick_proof_on_table_i(scheme, its_best):
    plan = solve(load_scenario(None))
    arguments = Network(Physics(plan.scenario)), scheme, paths(plan)
    for weights in ([0.44, 0.12, 0.44], [0.044, 0.012, 0.044]):
        assert bound.proves_below(*arguments, plan.min_rate_bps_hz, np.array(weights))
        assert not bound.proves_below(*arguments, its_best, np.array(weights))
    assert not bound.proves_below(*arguments, its_best, np.zeros(3))


@pytest.mark.parametrize(
    ("family", "name"),
    [
        ("fleet", "two jammers"),
        ("objectives", "energy-efficiency"),
        ("objectives", "an eavesdropper, no warden"),
        ("fading", "Rayleigh"),
    ],
)
def test_the_quick_proof_shows_that_a_fixed_source_loses(family, name):
    keys, value = REFERENCES[family][name]
    network = Network(Physics(load_scenario(None, keys)))
    assert bound.proves_below(network, "fixed-s", lines(network.scenario), value, np.ones(3))


def test_the_quick_proof_loads_no_optimiser():
    code = """
import sys, numpy as np
from covert_cli import Physics, load_scenario
from covert_cli.model.network import Network
from covert_cli.solver.certificate.bound import proves_below
network = Network(Physics(load_scenario(None, {"source.mean_power_w": 0.01})))
assert proves_below(network, "fixed-j", np.ones((2, 50, 3)), 17, np.ones(3))
assert "scipy.optimize" not in sys.modules
"""
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


UPLINK = {"channel.direction": "uplink", "channel.access": "tdma"}


@pytest.mark.parametrize(
    "keys",
    [
        UPLINK | {"channel.fading": "rayleigh"},
        UPLINK | {"channel.environment": "urban", "channel.line_of_sight": "random"},
        {"channel.fading": "rayleigh", "covertness.between_slots": True},
        {"source.constant_power": True},
        UPLINK | {"source.constant_power": True, "objective": "sum-rate"},
    ],
    ids=str,
)
def test_the_bound_holds_for_shared_slots_and_for_constant_power(keys):
    plan = solve(load_scenario(None, SMALL | keys))
    arguments = Network(Physics(plan.scenario)), "proposed", paths(plan), plan.objective_value
    assert bound.upper_bound(*arguments, effort=0.001) >= plan.objective_value
    assert not bound.proves_below(*arguments, np.ones(3))


def test_a_system_gets_no_bound_and_no_scheme_is_ruled_out_for_it():
    class Doubled(System):
        """Its rates are far above any bound of the built-in model."""

        def rates(self, x):
            return [2 * rate for rate in super().rates(x)]

    plan = solve(load_scenario(None, SMALL), physics=Doubled, certify=True)
    assert (plan.upper_bound_bps_hz, plan.objective_value > 30) == (None, True)
    network = Network(Doubled(plan.scenario))
    assert not bound.proves_below(network, "fixed-j", paths(plan), 25, np.ones(3))
    assert "a System" in why_no_bound(plan.scenario, "proposed", custom_gain=False, system=True)
