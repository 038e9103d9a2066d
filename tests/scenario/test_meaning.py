"""What was plainly meant is read that way, and what is probably a mistake gets one warning."""

import warnings

import numpy as np
import pytest
from helpers import CONFIGS

from covert_cli import Scenario, ScenarioError, load_scenario
from covert_cli.errors import ScenarioWarning
from covert_cli.scenario.load import load_stored
from covert_cli.scenario.writing.stored import to_yaml
from covert_cli.scenario.writing.template import template


def warnings_of(read, *arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        read(*arguments)
    assert all(warning.category is ScenarioWarning for warning in caught)
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    "word", ["null", "~", "NULL", "none", "None", "off", "false", "no", "'off'"]
)
def test_words_for_no_jammer(read, word):
    assert not read(f"Jammer: {word}").has_jammer
    assert not read(f"jammer:\n  power_w: '{word.strip(chr(39))}'").has_jammer
    assert not load_scenario(None, {"jammer": word}).has_jammer
    assert read(f"wardens: {word}").wardens == ()


@pytest.mark.parametrize("value", [None, False])
def test_no_jammer_from_python(value):
    expected = Scenario(jammer={"power_w": 0})
    assert load_scenario({"jammer": value}) == load_scenario(None, {"jammer": value}) == expected
    assert load_scenario({"jammer": value}, {"PJ": 0.1}) == Scenario()


def test_a_bare_jammer_is_the_default_and_json_null_is_none(read):
    assert read("jammer:   # the default one\nusers: [[0, 0]]").jammer.power_w == 0.1
    assert read('{"jammer": null}').jammer.power_w == 0


def test_none_lifts_a_limit():
    mission = CONFIGS / "mission.yaml"
    lifted = load_scenario(mission, {"source.max_energy_j": "None", "flight.no_fly_zones": "off"})
    assert (lifted.source.max_energy_j, lifted.flight.no_fly_zones) == (None, ())


def test_a_mapping_works_like_a_file(read):
    mapping = {"Name": "study", "users": np.array([[1, 2]]), "Source": {"END": (5, 100)}}
    assert load_scenario(mapping) == read("users: [[1, 2]]\nsource: {end: [5, 100]}")
    assert load_scenario(mapping, {"source.end.1": 7}).source.end == (7, 100)
    assert mapping["Source"] == {"END": (5, 100)}
    assert load_scenario({}) == load_scenario(Scenario()) == Scenario()
    with pytest.raises(ScenarioError, match=r"did you mean covertness\.epsilon"):
        load_scenario({"covertness": {"epsilion": 0.1}})
    with pytest.raises(ScenarioError, match="twice"):
        load_scenario({"users": [[0, 0]], "Users": [[1, 1]]})


def test_a_path_may_start_at_home(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    (tmp_path / "a.yaml").write_text("users: [[1, 2]]")
    assert load_scenario("~/a.yaml").users == ((1, 2),)


def test_powers_in_dbm():
    scenario = load_scenario(None, {"PJ_dbm": "20", "Pmax_dbm": 23})
    assert scenario.jammer.power_w == 0.1
    assert scenario.source.max_power_w == pytest.approx(0.199526231, rel=1e-8)
    with pytest.raises(ScenarioError, match="PJ_dbm: must be between"):
        load_scenario(None, {"PJ_dbm": 4000})


GROUNDED = "source: {position: [0, 0]}\njammer: {carried: true}\n"
USER = "users: [{position: [1, 2], %s}]"
GLOBE = "source: {start: [%s], end: [%s]}\nusers: [[%s]]"


@pytest.mark.parametrize(
    ("text", "fragments"),
    [
        (GLOBE % ("48.1, 11.5", "48.1, 11.5108", "48.1009, 11.5027"), ["line 1", "degrees", "UTM"]),
        (GLOBE % ("151.2, -33.86", "151.2, -33.86", "151.21, -33.87"), ["degrees"]),
        (GLOBE % ("-0.1, 0.1", "0.7, 0.1", "0.3, 0.3"), ["kilometres"]),
        ("source: {end: [600, 0]}\nusers: [[39.9, 116.4], [39.91, 116.41]]", ["users", "degrees"]),
        ("layout: {users: 3, area: [[40.7, -74.0], [40.71, -73.99]]}", ["layout.area", "degrees"]),
        ("channel:\n  reference_gain_db: 1e-6", ["line 2", "reference_gain_db", "-60 dB"]),
        ("channel: {reference_gain_db: 60}", ["minus sign", "-60"]),
        ("channel: {noise_dbm: 1e-14}", ["noise_dbm", "-110 dBm"]),
        ("channel: {noise_dbm: 110}", ["minus sign", "-110"]),
        ("channel: {jamming_cancellation_db: 1e-3}", ["write 30"]),
        ("covertness: {receiver: pooled, null_depth_db: 0.01}", ["write 20"]),
        ("", ["Table I"]),
        ("# only a comment\n---\n", ["Table I"]),
        ("covertness: null", ["wardens: []"]),
        *(
            (f"name: {name}".encode(encoding), ["line 1", "name", "UTF-8"])
            for name, encoding in [
                ("隐蔽通信", "gbk"),
                ("A区", "gbk"),
                ("無人機", "big5"),
                ("テスト", "shift_jis"),
                ("配置", "shift_jis"),
                ("сценарий 1", "cp1251"),
                ("план", "koi8_r"),
                ("드론", "euc_kr"),
                ("Łódź", "cp1250"),
                ("'#1 测试'", "gbk"),
            ]
        ),
        ("name: café ".encode() + b"\xff", ["UTF-8"]),
        ("covertness: {null_depth_db: 30}", ["null_depth_db: has no effect", "aligned"]),
        ("covertness: {receiver: array}", ["receiver: has no effect", "antennas"]),
        ("covertness: {noise_uncertainty_db: 1}", ["noise_uncertainty_db", "energy"]),
        ("covertness: {detector: random-jamming, bound: exact}", ["covertness.bound"]),
        ("covertness: {detector: noise-uncertainty, observations: 9}", ["observations"]),
        ("source: {max_climb_mps: 2}", ["max_climb_mps", "source.altitude_range_m"]),
        ("jammer: {power_w: 0, ends: free}", ["jammer.ends", "without a jammer"]),
        ("jammer: off\nchannel: {jamming_cancellation_db: 30}", ["line 2", "without a jammer"]),
        ("wardens: []\ncovertness: {horizon: flight}", ["horizon", "without wardens"]),
        ("layout: {seed: 2}", ["layout.seed", "nothing is drawn"]),
        ("layout: {users: 2, radius_m: 5}", ["layout.radius_m", "layout.wardens"]),
        ("users: [[1, 2]]\nlayout: {users: 2}", ["line 1", "users: has no effect"]),
        ("eavesdroppers: [[1, 2, 0]]\nlayout: {eavesdroppers: 2}", ["eavesdroppers: has no"]),
        ("source: {position: [1, 2], ends: loop}", ["source.ends", "stays at source.position"]),
        ("jammer: {carried: true, altitude_m: 9}", ["jammer.altitude_m", "jammer.carried"]),
        ("jammers:\n- {carried: true,\n   end: [1, 2]}", ["line 3", "jammer.end"]),
        ("jammers:\n- {}\n- {position: [1, 2], max_energy_j: 9}", ["line 3", "jammers.2.max_en"]),
        ("jammers: [{}, {power_w: 0, ends: free}]", ["jammers.2.ends", "that jammer is off"]),
        ("jammers: [{}, {max_climb_mps: 1}]", ["jammers.2.altitude_range_m"]),
        ("jammer: {carried: true}\nflight: {min_separation_m: 5}", ["line 2", "two UAVs"]),
        (f"{GROUNDED}flight: {{no_fly_zones: [{{center: [9, 9], radius_m: 1}}]}}", ["flies"]),
        (
            f"{GROUNDED}channel: {{path_loss_exponent: 3, ground_path_loss_exponent: 4}}",
            ["channel.path_loss_exponent", "nothing flies"],
        ),
        ("jammer: {mean_power_w: 20}", ["mean_power_w", "above the peak", "watts"]),
        ("jammer: {power_control: true}", ["power_control", "jamming_cancellation_db"]),
        ("jammer: {power_w: 1}\ncovertness: {detector: noise-uncertainty}", ["steady jamming"]),
        ("jammer: {mean_power_w: 0.01}\nwardens: []", ["mean_power_w", "without wardens"]),
        ("wardens: []\neavesdroppers: [[1, 2, 0]]\ncovertness: {antennas: 2}", ["antennas"]),
        ("channel: {ground_path_loss_exponent: 3}", ["ground_path_loss_exponent", "every link"]),
        ("channel: {ground_path_loss_exponent: 3}\njammer: {carried: true}", ["every link"]),
        ("channel: {rician_k_db: 3, fading: rayleigh}", ["rician_k_db", "fading: rayleigh"]),
        ("channel: {fading: rician}\ncovertness: {bound: pinsker}", ["bound", "fading: rician"]),
        (
            "channel: {environment: urban, line_of_sight: random}\ncovertness: {bound: exact}",
            ["covertness.bound", "line_of_sight"],
        ),
        (f"channel: {{direction: uplink}}\n{USER % 'noise_dbm: -90'}", ["users.1.noise_dbm"]),
        (f"channel: {{noise_dbm: -9}}\nwardens: []\n{USER % 'noise_dbm: -90'}", ["of its own"]),
        (
            "wardens: [{position: [1, 2], radius_m: 0, noise_dbm: -9}]\n"
            "covertness: {detector: random-jamming}",
            ["wardens.1.noise_dbm", "random-jamming"],
        ),
        (USER % "noise_dbm: 90", ["users.1.noise_dbm", "minus sign"]),
        ("objective: least-energy", ["objective", "min_rate_bps_hz"]),
        (
            "objective: least-energy\n"
            "users: [&u {position: [1, 2], weight: 2, min_rate_bps_hz: 1}, *u, *u, *u, *u]",
            ["users.1.weight", "least-energy", "4 more"],
        ),
        ("users: [{track: [[100, 200, 0], [300, 200, 60]]}]", ["users.1.track", "stands still"]),
        ("users: [{track: [[0, 48.1, 11.5], [9, 48.101, 11.502]]}]", ["users", "degrees"]),
    ],
)
def test_one_warning_names_the_file_and_the_cause(read, text, fragments):
    (warning,) = warnings_of(read, text)
    assert [part for part in ["study.yaml", *fragments] if part not in warning] == []


@pytest.mark.parametrize(
    "text",
    [
        *(path.read_text(encoding="utf-8") for path in sorted(CONFIGS.glob("*.yaml"))),
        template().replace("users: null", "users: 5").replace("seed: 1", "seed: 2"),
        "layout: {users: 2}\nusers: []",
        "source: {start: [0, 0], end: [0, 0]}\nusers: [[0, 0], [1, 0], [0, 1]]",
        "users: [[48.13, 11.57]]",
        "users: [[10.5, 20.5], [60.5, 80.25]]",
        "users: [[691000.5, 5334000.5], [691000.7, 5334000.6]]",
        "source: {altitude_m: 2, start: [1.5, 1], end: [2, 1.5]}\nusers: [[2.2, 1.2]]",
        "channel: {reference_gain_db: 0, noise_dbm: -174, jamming_cancellation_db: 0}",
        "jammer: {power_w: 0, start: [5, 5], end: [5, 5]}",
        "covertness: {detector: random-jamming, observations: 99}\nchannel: {decoding_error: 1e-5}",
        "jammers: [{power_w: 0}, {}]\nchannel: {jamming_cancellation_db: 30}",
        "jammers: [{carried: true}, {}]\nflight: {min_separation_m: 5}",
        "jammer: {position: [1, 2], altitude_m: 10}\nchannel: {ground_path_loss_exponent: 3}",
        "channel: {direction: uplink, access: tdma, ground_path_loss_exponent: 3}",
        "jammer: {power_control: true}\nchannel: {jamming_cancellation_db: 30}",
        "jammer: {power_w: 1}\nwardens: []\nlayout: {eavesdroppers: 1, radius_m: 3, seed: 2}",
        "jammer: {power_w: 1}\ncovertness: {detector: noise-uncertainty}\n"
        "eavesdroppers: [[1, 2, 0]]",
        "channel: {fading: rician, rician_k_db: 3}",
        "name: 隐蔽通信",
        "name: a  # 隐蔽通信".encode("gbk"),
    ],
    ids=lambda text: ascii(text[:30]),
)
def test_ordinary_scenarios_get_none(read, text):
    assert warnings_of(read, text) == []


@pytest.mark.parametrize("name", ["Müller’s café – größe", "São João", "Étude 5°"])
def test_windows_1252_is_read_without_a_warning(read, name):
    assert read(f"name: {name}".encode("cp1252")).name == name


def test_a_stray_byte_in_a_comment_does_not_garble_the_name(read):
    with pytest.warns(ScenarioWarning, match="UTF-8"):
        assert read("name: 无人机  # ".encode() + b"\xb1\x81").name == "无人机"


def test_turning_the_jammer_off_for_a_baseline_gives_no_warning():
    mission = CONFIGS / "mission.yaml"
    assert warnings_of(load_scenario, mission, {"PJ": 0}) == []
    assert len(warnings_of(load_scenario, mission, {"PJ": 0, "jammer.ends": "free"})) == 1
    fleet = {"jammers": [{"ends": "free"}, {"ends": "free"}]}
    for switch in ({"PJ": 0}, {"jammers.2.power_w": 0}, {"jammer": "off"}, {"jammers": "off"}):
        assert warnings_of(load_scenario, fleet, switch) == []
    assert (
        len(warnings_of(load_scenario, None, {"jammers": [{}, {"power_w": 0, "ends": "free"}]}))
        == 1
    )


def test_a_stored_scenario_opens_quietly_but_new_suspicious_values_are_reported(tmp_path):
    odd = Scenario(channel={"noise_dbm": 120}, covertness={"null_depth_db": 30})
    (file := tmp_path / "a-0123456789ab" / "scenario.yaml").parent.mkdir()
    file.write_text(to_yaml(odd))
    assert warnings_of(load_scenario, file) == warnings_of(load_scenario, odd) == []
    assert len(warnings_of(load_scenario, file, {"layout.seed": 3})) == 1
    moved = file.rename(tmp_path / "moved.yaml")
    assert (len(warnings_of(load_scenario, moved)), warnings_of(load_stored, moved)) == (2, [])


def test_a_warning_points_at_the_caller():
    with pytest.warns(ScenarioWarning) as caught:
        load_scenario({"layout": {"seed": 2}})
    assert caught[0].filename == __file__
