"""Impossible scenarios are refused with the numbers, and the numbers are enough."""

import re

import pytest
from helpers import SMALL, planned, zone

from covert_cli import InfeasibleError, NoStartError, load_scenario, solve

ZONES = "flight.no_fly_zones"


@pytest.mark.parametrize(
    ("keys", "scheme", "fragments"),
    [
        (
            {"source.end": [2000, 100]},
            "proposed",
            ["2100 m", "1960 m", "21.4286", "duration_s: 108"],
        ),
        ({"jammer.max_speed_mps": 0}, "fixed-j", ["jammer.end", "600 m"]),
        ({"source.waypoints": [[300, 1100]]}, "fixed-s", ["too long", "2154.06"]),
        ({ZONES: [zone(-100, 110, 50)]}, "hover-j", ["source.start", "10 m from", "zone 1"]),
        ({ZONES: [zone(0, 900, 5), zone(300, 100, 5)]}, "fixed-s", ["through a zone", "zone 2"]),
        ({ZONES: [zone(300, 0, 299)], "T": 80}, "proposed", ["jammer.end", "way round"]),
        ({"source.max_energy_j": 12_000}, "proposed", ["12000 J", "12348.7 J"]),
        ({"source.max_energy_j": 12_400}, "fixed-s", ["fixed path", "12599.9 J"]),
        ({"jammer.max_energy_j": 16_000}, "hover-j", ["hovering", "16512.0 J"]),
        ({"flight.min_separation_m": 150}, "proposed", ["starts", "144.568 m"]),
    ],
)
def test_refusals(keys, scheme, fragments):
    with pytest.raises(InfeasibleError) as refusal:
        solve(load_scenario(None, keys), scheme)
    for fragment in fragments:
        assert fragment in str(refusal.value)


@pytest.mark.parametrize(
    ("keys", "cure", "pattern"),
    [
        ({"source.end": [2000, 133]}, "source.max_speed_mps", r"max_speed_mps: ([\d.]+)"),
        ({"source.end": [2000, 133]}, "T", r"duration_s: ([\d.]+)"),
        ({"source.max_energy_j": 1}, "source.max_energy_j", r"at least ([\d.]+)"),
    ],
)
def test_the_advice_works_when_typed_back(keys, cure, pattern):
    with pytest.raises(InfeasibleError) as refusal:
        solve(load_scenario(None, SMALL | keys))
    advised = re.search(pattern, str(refusal.value))[1]
    assert planned(SMALL | keys | {cure: advised}).min_rate_bps_hz > 0


def test_a_hovering_jammer_needs_no_reachable_end():
    assert planned(SMALL | {"jammer.end": [9000, 0]}, "hover-j").min_rate_bps_hz > 15


def test_an_unproven_impossibility_is_not_called_infeasible():
    ring = [zone(700 + x, 100 + y, 60) for x, y in ((70, 0), (0, 70), (-70, 0), (0, -70))]
    with pytest.raises(NoStartError, match="one may exist"):
        solve(load_scenario(None, SMALL | {ZONES: ring}))
