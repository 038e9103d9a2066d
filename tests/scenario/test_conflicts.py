"""The pairs of options that are refused, and the manual's table of them."""

import pytest
from helpers import manual_page

from covert_cli import ScenarioError, load_scenario
from covert_cli.scenario.sections.conflicts import CONFLICTS

pytestmark = pytest.mark.filterwarnings("ignore::covert_cli.errors.ScenarioWarning")


BEYOND_SDP = {
    "channel.path_loss_exponent": 3,
    "channel.environment": "urban",
    "channel.jamming_cancellation_db": 0,
    "channel.decoding_error": 1e-5,
    "covertness.detector": "random-jamming",
    "covertness.between_slots": True,
    "covertness.horizon": "flight",
    "covertness.receiver": "pooled",
    "source.altitude_range_m": [50, 150],
    "jammer.altitude_range_m": [50, 150],
    "source.ends": "loop",
    "jammer.ends": "free-end",
}


RANDOM_CHANNELS = [{"channel.fading": "rayleigh"}, {"channel.line_of_sight": "random"}]
NETWORK = [
    {"jammers": [{}, {}]},
    {"source.position": [1, 2]},
    {"jammer.position": [1, 2]},
    {"jammer.carried": True},
    {"jammer.power_control": True},
    {"jammer.mean_power_w": 0.01},
    {"users.2.track": [[0, 1, 2]]},
    {"users.1.altitude_m": 1},
    {"wardens.3.noise_dbm": -90},
    {"eavesdroppers": [[1, 2, 0]]},
    {"channel.direction": "uplink"},
    {"channel.ground_path_loss_exponent": 3},
    *RANDOM_CHANNELS,
]
OBJECTIVES = [{"objective": "sum-rate"}, {"users.1.weight": 2}, {"users.3.min_rate_bps_hz": 1}]


@pytest.mark.parametrize(
    "pair",
    [
        *({"solver.formulation": "sdp", key: value} for key, value in BEYOND_SDP.items()),
        {"covertness.worst_case": "joint", "channel.environment": "suburban"},
        {"covertness.worst_case": "joint", "covertness.between_slots": True},
        {"covertness.horizon": "flight", "covertness.detector": "noise-uncertainty"},
        {"covertness.receiver": "array", "covertness.detector": "random-jamming"},
        {"covertness.receiver": "pooled", "covertness.detector": "noise-uncertainty"},
        *({"solver.formulation": "sdp"} | keys for keys in (*NETWORK, *OBJECTIVES)),
        *({"covertness.worst_case": "joint"} | keys for keys in NETWORK),
        {"channel.direction": "uplink", "channel.access": "broadcast"},
        {"channel.direction": "uplink", "source.mean_power_w": 0.1},
        {"channel.direction": "uplink", "covertness.horizon": "flight"},
        {"channel.environment": "urban", "users.2.altitude_m": 10.5},
        {"channel.environment": "urban", "wardens.3.altitude_m": 50},
        {"eavesdroppers": [[1, 2, 0]], "channel.decoding_error": 0.1},
        {"eavesdroppers": [[1, 2, 0]], "covertness.detector": "random-jamming"},
        *(
            channel | {key: value}
            for channel in RANDOM_CHANNELS
            for key, value in (
                ("eavesdroppers", [[1, 2, 0]]),
                ("covertness.horizon", "flight"),
                ("covertness.receiver", "array"),
                ("covertness.receiver", "pooled"),
            )
        ),
        {"channel.fading": "rician", "jammers": [{}, {"position": [1, 2]}]},
        {"channel.line_of_sight": "random", "channel.environment": "free-space"},
        {"objective": "least-energy", "source.position": [1, 2]},
        {"objective": "energy-efficiency", "source.position": [1, 2]},
    ],
    ids=lambda pair: "+".join(pair),
)
def test_a_refused_pair_names_both_keys(pair):
    with pytest.raises(ScenarioError) as refusal:
        load_scenario({"jammer": {"carried": "objective" in pair}}, pair)
    assert all(key in str(refusal.value) for key in pair)


def test_other_pairs_are_accepted():
    assert load_scenario(None, {"solver.formulation": "sdp", "source.max_accel_mps2": 2})
    assert load_scenario(None, BEYOND_SDP | {"covertness.detector": "energy"})


@pytest.mark.parametrize(
    "keys",
    [
        *({"covertness.worst_case": "joint"} | keys for keys in OBJECTIVES),
        {"solver.formulation": "sdp", "jammers": [{}]},
        {"channel.direction": "uplink", "users": [[1, 2]], "source.mean_power_w": 0.1},
        {"channel.direction": "uplink", "layout.users": 1, "covertness.horizon": "flight"},
        {"channel.environment": "urban", "users.1.altitude_m": 10, "jammer.position": [1, 2, 40]},
        {"channel.fading": "rician", "jammers": [{}, {"power_w": 0}]},
        {"channel.fading": "rayleigh", "jammers": [{}] * 8, "covertness.between_slots": True},
        {"objective": "least-energy", "source.position": [1, 2]},
        {"objective": "least-energy", "jammer.position": [1, 2]},
    ],
    ids=lambda keys: "+".join(keys),
)
def test_the_neighbours_of_refused_pairs_are_accepted(keys):
    assert load_scenario(None, keys)


def table_rows():
    against = {}
    for conflict in CONFLICTS:
        against.setdefault(conflict.option.description, []).extend(
            other.description for other in conflict.others
        )
    return [f"| {option} | {'; '.join(others)} |" for option, others in against.items()]


def test_the_manuals_table_is_the_codes_list():
    page = manual_page("scenario")
    section = page.partition("## Pairs that are refused")[2].partition("\n## ")[0]
    assert [line for line in section.splitlines() if line.startswith("| `")] == table_rows()
