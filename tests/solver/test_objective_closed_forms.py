"""The objectives, minimum rates, secrecy and the jammers' power, against closed forms."""

import cvxpy as cp
import numpy as np
import pytest
from helpers import SMALL, planned

from covert_cli import NoStartError, Physics, load_scenario, solve
from covert_cli.audit.report import audit
from covert_cli.solver.starts.multistart import Multistart

TDMA = {"channel.access": "tdma"}
OPEN = {"wardens": [], "PJ": 0}
STATIONARY = OPEN | {"source": {"position": [0, 0], "altitude_m": 100}}


def average_rates(plan):
    return (plan.share * plan.rate_bps_hz).mean(axis=0)


@pytest.mark.filterwarnings("ignore:.*least-energy")
@pytest.mark.parametrize(
    "keys",
    [
        {"flight.slot_s": 5},
        {"flight.slot_s": 10},
        {"flight.slot_s": 0.5, "source.max_accel_mps2": 1},
        {"source.ends": "loop"},
        {"source.end": [-100, 100]},  # it starts by hovering, at the peak of the power
        {"source.end": [-100, 100], "source.max_accel_mps2": 1},
    ],
    ids=str,
)
def test_with_no_minimum_rate_a_uav_flies_at_the_published_best_speed(keys):
    plan = planned(keys | {"objective": "least-energy", "solver.starts": 1})
    speeds = np.hypot(*np.diff(plan.source_path, axis=0).T) / plan.time_s[1]
    assert plan.source_energy_j / plan.time_s[-1] == pytest.approx(126.01, abs=0.01)
    assert speeds.mean() == pytest.approx(10.21, abs=0.05)


def test_weights_and_minimum_rates_share_a_stationary_sources_slots_by_hand():
    users = np.array([[0, 0], [300, 0], [0, 900]])
    full = np.log2(1 + 0.2 * 1e-3 / ((users**2).sum(axis=1) + 100**2) / 1e-15)
    keys = SMALL | STATIONARY | TDMA | {"users": users.tolist()}
    weighted = planned(keys | {"users.2.weight": 3})
    assert weighted.objective_value == pytest.approx(1 / ([1, 3, 1] / full).sum(), rel=1e-6)
    summed = planned(keys | {"objective": "sum-rate", "users.3.min_rate_bps_hz": 5})
    assert average_rates(summed) == pytest.approx([full[0] * (1 - 5 / full[2]), 0, 5], abs=1e-4)
    assert average_rates(summed)[2] >= 5


def test_the_shares_under_minimum_rates_against_another_solver():
    minimum, weights = np.array([5, 0, 4]), np.array([1, 1.2, 0.8])
    keys = {f"users.{k + 1}.min_rate_bps_hz": int(minimum[k]) for k in range(3)}
    keys |= {f"users.{k + 1}.weight": weights[k] for k in range(3)}
    plan = planned(keys | TDMA | {"objective": "sum-rate", "solver.starts": 1})
    share = cp.Variable(plan.share.shape, nonneg=True)
    rates = cp.sum(cp.multiply(share, plan.rate_bps_hz), axis=0) / len(plan.share)
    problem = cp.Problem(
        cp.Maximize(weights @ rates), [cp.sum(share, axis=1) <= 1, rates >= minimum]
    )
    assert plan.objective_value == pytest.approx(problem.solve(solver=cp.SCIPY), rel=1e-5)


@pytest.mark.parametrize("seed", range(2))
def test_the_sum_rate_is_at_least_that_of_each_user_favoured_alone(seed):
    random = np.random.default_rng(seed)
    positions = random.uniform((-200, -400), (800, 600), (14, 2)).round().tolist()
    users = [{"position": position, "weight": random.uniform(0.8, 1.2)} for position in positions]
    keys = TDMA | {
        "objective": "sum-rate",
        "flight.slot_s": 10,
        "channel.noise_dbm": -60,
        "PJ": 1e-3,
    }
    alone = [planned(keys | {"users": [user], "solver.starts": 1}) for user in users]
    best = max(plan.objective_value for plan in alone)
    assert planned(keys | {"users": users}).objective_value >= 0.999 * best


@pytest.mark.parametrize(
    "keys", [{"flight.slot_s": 0.8}, {"covertness.horizon": "flight"}], ids=str
)
@pytest.mark.parametrize("objective", ["sum-rate", "energy-efficiency", "least-energy"])
def test_minimum_rates_outlast_finer_slots_and_the_exact_dep_of_a_whole_flight(objective, keys):
    keys = SMALL | keys
    minimum = planned(keys).min_rate_bps_hz - 0.02
    minimums = {f"users.{user}.min_rate_bps_hz": minimum for user in (1, 2, 3)}
    assert average_rates(planned(keys | minimums | {"objective": objective})).min() >= minimum


def test_a_minimum_rate_between_the_best_plan_and_the_bound_is_not_called_infeasible():
    minimum = planned(SMALL).min_rate_bps_hz * 1.0005
    minimums = {f"users.{user}.min_rate_bps_hz": minimum for user in (1, 2, 3)}
    with pytest.raises(NoStartError, match=r"may exist: the nearest plan gives user \d .*99\.9"):
        solve(load_scenario(None, SMALL | minimums))


@pytest.mark.parametrize("objective", ["min-rate", "least-energy"])
def test_minimum_rates_that_only_a_local_solve_from_a_simpler_plan_meets(objective, monkeypatch):
    """As where there are many local optima, and no start of `proposed` leads anywhere."""
    keys = {"flight.slot_s": 10}
    simpler, best = (planned(keys, scheme).min_rate_bps_hz for scheme in ("fixed-j", "proposed"))
    minimum, multistart_best = (simpler + best) / 2, Multistart.best
    monkeypatch.setattr(
        Multistart,
        "best",
        lambda it: None if it.problem.scheme == "proposed" else multistart_best(it),
    )
    minimums = {f"users.{user}.min_rate_bps_hz": minimum for user in (1, 2, 3)}
    assert (
        average_rates(planned(keys | minimums | {"objective": objective})).min()
        >= minimum
        > simpler
    )


class Ceiling(Physics):
    def rate(self, sinr):
        return np.minimum(super().rate(sinr), 8.0)


def test_minimum_rates_under_a_ceiling_that_every_link_reaches_cost_no_energy():
    keys = SMALL | TDMA | {"objective": "least-energy", "users.1.min_rate_bps_hz": 3}
    plan = solve(load_scenario(None, keys), physics=Ceiling)
    assert (plan.status, audit(plan, 20, physics=Ceiling).failures) == ("converged", [])
    assert plan.source_energy_j / plan.time_s[-1] == pytest.approx(126.01, abs=0.02)


def test_a_minimum_rate_on_a_flat_rate_starves_nobody_else():
    """Short blocks carry nothing at a low SINR, and the straight line is far from two users."""
    keys = OPEN | TDMA | {"channel.decoding_error": 1e-5, "channel.noise_dbm": -100, "Pmax": 4e-6}
    keys |= {"users": [[0, 100], [300, 450], [500, 400]], "flight.slot_s": 5, "solver.starts": 1}
    free = planned(keys)
    minimums = planned(keys | {"users.1.min_rate_bps_hz": free.objective_value / 10})
    assert minimums.objective_value >= 0.98 * free.objective_value > 0


def test_the_secrecy_rate_of_a_stationary_source_by_hand():
    """The eavesdropper's nearest point is 300 m away, so it hears a tenth as well as the user."""
    eavesdropper = {"position": [0, 350], "radius_m": 50}
    scenario = load_scenario(
        None, SMALL | STATIONARY | {"users": [[0, 0]], "eavesdroppers": [eavesdropper]}
    )
    assert solve(scenario).objective_value == pytest.approx(np.log2((1 + 2e7) / (1 + 2e6)))
    # Under a ceiling both would have it at full power. The best power just brings the user there.
    capped = solve(scenario, physics=Ceiling)
    assert capped.objective_value == pytest.approx(np.log2(256 / 26.5), rel=2e-3)
    assert audit(capped, 20, physics=Ceiling).failures == []


def test_one_start_finds_the_secrecy_beyond_an_eavesdropper():
    keys = OPEN | {
        "users": [[300, 300]],
        "eavesdroppers": [{"position": [300, 250], "radius_m": 20}],
    }
    assert planned(keys | SMALL, "fixed-s").objective_value == 0
    assert planned(keys | SMALL).objective_value > 0.1


def test_a_planned_jammer_just_hides_the_peak_power():
    """More jamming would only reach the user, and less would hold the source down."""
    keys = SMALL | {
        "source": {"position": [0, 0], "altitude_m": 100, "max_power_w": 1e-4},
        "jammer": {"position": [500, 0], "altitude_m": 100, "power_control": True},
        "users": [[0, 0]],
        "wardens": [{"position": [500, 0], "radius_m": 0}],
        "channel.jamming_cancellation_db": 30,
    }
    plan, near, far = planned(keys), 1e-3 / 100**2, 1e-3 / (500**2 + 100**2)
    needed_w = (1e-4 * far / 0.023226685416162 - 1e-15) / near
    assert plan.jammer_power_w == pytest.approx(needed_w, rel=1e-3)
    sinr = 1e-4 * near / (1e-15 + 1e-3 * needed_w * far)
    assert plan.objective_value == pytest.approx(np.log2(1 + sinr), abs=1e-3)


def test_a_budget_spent_evenly_at_high_rates_is_a_weaker_jammer():
    """The rate is then the logarithm of the jamming, so no slot is worth more than another."""
    budgeted, weaker = planned({"jammer.mean_power_w": 0.02}), planned({"PJ": 0.02})
    assert budgeted.objective_value == pytest.approx(weaker.objective_value, abs=3e-3)
    assert budgeted.jammer_power_w.mean() == pytest.approx(0.02, rel=1e-9)
