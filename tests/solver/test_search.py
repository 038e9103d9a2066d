"""Missions on which a good start is easily lost."""

import pytest
from helpers import planned

TOUR = {  # a closed TDMA tour past a parked jammer
    "flight": {"duration_s": 210, "slot_s": 1, "min_separation_m": 100},
    "source": {"start": [0, 0], "end": [0, 0], "max_speed_mps": 50, "max_power_w": 0.1},
    "jammer": {"start": [150, 0], "end": [150, 0], "altitude_m": 100, "max_speed_mps": 0},
    "users": [[-419, 400], [600, 1130], [-1100, 550], [-700, -620], [300, 250], [1100, -400]],
    "wardens": [{"position": at, "radius_m": 30} for at in ([0, 700], [300, -500])],
    "channel": {"reference_gain_db": -60, "noise_dbm": -110, "access": "tdma"},
}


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
