"""Every plan passes the audit, which shares no code with the solver."""

from types import SimpleNamespace

import clarabel
import numpy as np
import pytest
import scs
from helpers import CONFIGS, SMALL, assert_valid, planned, random_layout, zone

from covert_cli import InfeasibleError, load_scenario, solve
from covert_cli.scenario.schemes import SCHEMES
from covert_cli.solver.feasibility import obstacles

ZONES = "flight.no_fly_zones"


@pytest.mark.parametrize("options", [False, True], ids=["plain", "options"])
@pytest.mark.parametrize("seed", range(12))
def test_random_layouts(seed, options):
    keys, rates = random_layout(seed, options), {}
    for scheme in SCHEMES:
        if obstacles(load_scenario(None, keys), scheme):
            assert options
            with pytest.raises(InfeasibleError):
                planned(keys, scheme)
        else:
            rates[scheme] = planned(keys, scheme).min_rate_bps_hz
    for contained in {"fixed-s", "fixed-j"} & set(rates):
        assert rates["proposed"] >= rates[contained]


@pytest.mark.parametrize("seed", range(4))
def test_random_layouts_on_scs(seed):
    keys = random_layout(seed) | {"solver.starts": 1}
    assert planned(keys | {"solver.backend": "scs"}).iterations > 0


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_example_with_every_option(scheme):
    plan = solve(load_scenario(CONFIGS / "mission.yaml", SMALL), scheme)
    assert plan.status == "converged"
    assert_valid(plan)


@pytest.mark.parametrize(
    "keys",
    [
        {"source.end": [-100, 100], "jammer.end": [0, 0]},
        {"jammer.end": [0, 0], "jammer.max_speed_mps": 0},
        {"T": 4, "source.end": [-90, 100], "jammer.end": [5, 0]},
        {"T": 6, "source.end": [-90, 100], "jammer.end": [5, 0]},
        {"source.end": [1859.9999, 100]},
        {"source.end": [2900, 100], "jammer.end": [2900, 0], "T": 400},
        {"eps": 0.001},
        {"I": 1},
        {"I": 10**6},
        {"radius": 0},
        {"radius": 2000},
        {"wardens.1.position": [100, 200], "wardens.2.position": [0, 100]},
        {"source.altitude_m": 1, "jammer.altitude_m": 1},
        {"channel.reference_gain_db": -200},
        {ZONES: [zone(300, 100, 80)]},
        {ZONES: [zone(300, 100, 80), zone(380, 130, 80), zone(300, 0, 40)]},
        {ZONES: [zone(-50, 100, 50)]},
        {ZONES: [zone(300, 0, 290)], "flight.slot_s": 0.5},
        {"jammer.start": [700, 100], "jammer.end": [-100, 100], "flight.min_separation_m": 200},
        {"source.max_energy_j": 12_349},
        {"source.max_energy_j": 12_400, "source.end": [-100, 100]},
    ],
    ids=str,
)
def test_edge_cases(keys):
    assert planned(keys | {"solver.starts": 2}).min_rate_bps_hz > 0


def test_exactly_enough_speed_is_the_straight_line():
    path = planned({"source.end": [1860, 100]}).source_path
    assert path == pytest.approx(np.column_stack([np.arange(-100, 1861, 40), [100] * 50]), abs=1e-6)


def test_map_coordinates_shift_the_plan():
    base, shift = planned(), 5e6
    keys = {
        f"{uav}.{end}": np.add(getattr(getattr(base.scenario, uav), end), shift)
        for uav in ("source", "jammer")
        for end in ("start", "end")
    }
    keys["users"] = np.add(base.scenario.users, shift)
    for number, warden in enumerate(base.scenario.wardens, 1):
        keys[f"wardens.{number}.position"] = np.add(warden.position, shift)
    moved = planned(keys)
    assert moved.min_rate_bps_hz == pytest.approx(base.min_rate_bps_hz, abs=1e-6)
    assert moved.source_path - shift == pytest.approx(base.source_path, abs=0.01)
    assert moved.jammer_path - shift == pytest.approx(base.jammer_path, abs=0.01)


@pytest.mark.parametrize(
    "keys", [{"channel": {"reference_gain_db": -90, "noise_dbm": -180}}, {"Pmax": 2e5}]
)
def test_scales_that_change_nothing(keys):
    assert planned(keys).min_rate_bps_hz == pytest.approx(planned().min_rate_bps_hz, abs=1e-3)


def test_waypoints_are_flown_at_constant_speed():
    path = planned(
        {"source.waypoints": [[300, 400]], "T": 110, "flight.slot_s": 10}, "fixed-s"
    ).source_path
    assert path[[1, 5, 9]] == pytest.approx(np.array([[-20, 160], [300, 400], [620, 160]]))


def test_proposed_goes_on_from_a_fixed_path_that_its_own_starts_miss(monkeypatch):
    monkeypatch.setattr("covert_cli.solver.starts.multistart.promising_starts", lambda *_: [])
    monkeypatch.setattr("covert_cli.solver.starts.multistart._ROUNDS", 0)
    keys = {ZONES: [zone(300, 200, 150)], "users": [[300, 420]], "source.waypoints": [[300, 480]]}
    fixed = planned(keys, "fixed-s").min_rate_bps_hz
    assert planned(keys | {"solver.starts": 1}).min_rate_bps_hz < fixed
    assert planned(keys).min_rate_bps_hz >= fixed


def test_further_starts_escape_a_poor_local_optimum():
    keys = {ZONES: [zone(600, 100, 60), zone(200, 0, 40)]}
    assert (
        planned(keys).min_rate_bps_hz > planned(keys | {"solver.starts": 1}).min_rate_bps_hz + 0.05
    )


def test_solving_is_deterministic_and_reports_progress():
    seen = []
    first = planned(random_layout(3), progress=lambda *step: seen.append(step))
    assert np.array_equal(first.source_path, planned(random_layout(3)).source_path)
    assert [count for count, _ in seen] == list(range(1, len(seen) + 1))
    assert len(seen) >= first.iterations


@pytest.mark.parametrize("slot_s", [2, 0.2])
def test_the_iteration_limit(slot_s):
    plan = solve(load_scenario(None, {"solver.max_iterations": 1, "flight.slot_s": slot_s}))
    assert (plan.status, plan.iterations) == ("iteration_limit", 1)
    assert_valid(plan)


def sabotage(monkeypatch, spoil, after):
    """The cone solver works `after` times, and from then on `spoil` has its answer."""
    real, calls = clarabel.DefaultSolver, []

    def solver(*arguments):
        found = real(*arguments).solve()
        calls.append(None)
        x = spoil(np.array(found.x)) if len(calls) > after else found.x
        return SimpleNamespace(solve=lambda: SimpleNamespace(x=x, z=found.z, status=found.status))

    monkeypatch.setattr(clarabel, "DefaultSolver", solver)


def crash(_):
    raise RuntimeError("no luck")


def panic(_):
    raise type("PanicException", (BaseException,), {})("index out of bounds")


def filled_with(value):
    return lambda x: np.full(x.shape, value)


@pytest.mark.parametrize(
    ("spoil", "fragment"),
    [
        (crash, "no luck"),
        (panic, "out of bounds"),
        (filled_with(np.nan), "no point"),
        (filled_with(-9.0), "worse"),
    ],
)
def test_a_failing_back_end_leaves_the_best_plan_so_far(monkeypatch, spoil, fragment):
    expected = planned(SMALL).convergence_bps_hz[2]
    sabotage(monkeypatch, spoil, after=2)
    plan = solve(load_scenario(None, SMALL))
    assert plan.status == "failed"
    assert fragment in plan.message
    assert plan.min_rate_bps_hz >= expected
    assert_valid(plan)


@pytest.mark.parametrize("seed", range(4))
def test_a_sloppy_back_end_still_gives_exact_plans(monkeypatch, seed):
    random = np.random.default_rng(seed)

    sabotage(monkeypatch, lambda x: x + random.normal(0, 0.03, x.shape), after=0)
    keys = {ZONES: [zone(300, 270, 80)], "source.mean_power_w": 0.003, "channel.access": "tdma"}
    plan = solve(load_scenario(None, SMALL | (keys if seed % 2 else {})))
    assert plan.min_rate_bps_hz > plan.convergence_bps_hz[0]
    assert_valid(plan)


@pytest.mark.parametrize("formulation", ["socp", "sdp"])
def test_ctrl_c_inside_scs_is_not_taken_for_a_failure(monkeypatch, formulation):
    real = scs.solve

    def interrupted(*arguments, **options):
        result = real(*arguments, **options)
        result["info"]["status_val"] = scs.SIGINT
        return result

    monkeypatch.setattr(scs, "solve", interrupted)
    with pytest.raises(KeyboardInterrupt):
        solve(
            load_scenario(
                None, SMALL | {"solver.backend": "scs", "solver.formulation": formulation}
            )
        )
