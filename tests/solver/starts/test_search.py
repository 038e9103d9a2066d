"""Scenarios in which a local solve from a poor start ends far below the best plan."""

import pytest
from helpers import planned

from benchmarks.layouts import layout
from covert_cli import solve

TOUR = {  # a closed TDMA tour past a parked jammer
    "flight": {"duration_s": 210, "slot_s": 1, "min_separation_m": 100},
    "source": {"start": [0, 0], "end": [0, 0], "max_speed_mps": 50, "max_power_w": 0.1},
    "jammer": {"start": [150, 0], "end": [150, 0], "altitude_m": 100, "max_speed_mps": 0},
    "users": [[-419, 400], [600, 1130], [-1100, 550], [-700, -620], [300, 250], [1100, -400]],
    "wardens": [{"position": at, "radius_m": 30} for at in ([0, 700], [300, -500])],
    "channel": {"reference_gain_db": -60, "noise_dbm": -110, "access": "tdma"},
}
# What the solver of release 0.1.0 reaches on the benchmark's 60 layouts.
RELEASED_RATES = """
    14.6 4.847 0.4989 1.547 11.81 0.8213 0.303 3.123 1.45 3.626 1.783 6.212 0.7455 0.3868 0.4234
    0.7361 0.4616 3.321 0.1199 11.54 0.6985 6.635 1.041 12.87 5.119 0.241 9.421 6.972 3.684
    16.59 0.58 0.1333 0.4867 5.488 10.43 4.188 1.802 6.549 1.392 0.8894 1.432 14.92 1.991 1.192
    0.02787 0.1364 0.9198 5.508 0.03095 6.477 0.1356 0.7872 4.325 4.63 0.7192 4.725 0.4905 3.275
    11.14 10.8
"""


def test_a_tour_past_a_parked_jammer():
    """A valid plan of 0.494 is known, and 0.498 without the separation."""
    assert 0.49 <= planned(TOUR).min_rate_bps_hz < 0.499


def test_one_start_passes_an_oncoming_jammer_on_the_better_side():
    keys = {"jammer.start": [700, 100], "jammer.end": [-100, 100], "flight.min_separation_m": 400}
    assert planned(keys | {"solver.starts": 1}).min_rate_bps_hz == pytest.approx(14.69, abs=0.01)


def test_a_free_jammer_starts_far_from_its_given_line():
    """Its line is 20 km away, and the plan is the one of Table I with a free jammer."""
    keys = {"jammer": {"start": [20_000, 0], "end": [20_600, 0], "ends": "free"}}
    assert planned(keys).min_rate_bps_hz == pytest.approx(16.7153, rel=3e-3)


@pytest.mark.parametrize(("seed", "released"), list(enumerate(RELEASED_RATES.split())))
def test_no_layout_of_the_benchmark_is_over_a_percent_below_the_release(seed, released):
    assert solve(layout(seed)).min_rate_bps_hz >= 0.99 * float(released)


def test_steps_do_not_swing_across_the_peak_above_a_user_among_high_rises():
    plain = planned({"solver.starts": 1})
    city = planned({"solver.starts": 1, "channel.environment": "high-rise"})
    assert city.status == "converged"
    assert city.iterations <= 2.5 * plain.iterations
