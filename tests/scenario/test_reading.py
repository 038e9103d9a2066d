"""Files as people really save them: each reads as the clean file does, or is refused clearly."""

import json

import numpy as np
import pytest
import yaml
from helpers import CONFIGS

from covert_cli import Scenario, ScenarioError, load_scenario
from covert_cli.scenario.writing.template import template

CLEAN = """\
# naïve ± comment
source:
  start: [-50, 100]
covertness:
  epsilon: 0.02
  bound: exact
users:
  - [1, 2]
"""


def test_the_clean_file_overrides_sections_by_key_and_lists_whole(read):
    scenario = read(CLEAN)
    assert (scenario.name, scenario.users) == ("study", ((1, 2),))
    assert (scenario.source.start, scenario.source.end) == ((-50, 100), (700, 100))
    assert (scenario.covertness.epsilon, scenario.covertness.observations) == (0.02, 30)


@pytest.mark.parametrize(
    "variant",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", " \t\n\t\n"),
        CLEAN.replace(": ", ":\t"),
        CLEAN.replace(" ", "\xa0"),
        CLEAN.replace("-", "−"),
        CLEAN.replace("-", "–").encode("cp1252"),
        CLEAN.replace("0.02", "\u200b0.02\u2009"),
        CLEAN.replace("0.02", "０.０２"),
        CLEAN.replace("exact", "“exact”"),
        CLEAN.replace("0.02", "‘0.02’"),
        CLEAN.replace("0.02", '"0.02"'),
        CLEAN.replace("0.02", "2E-2"),
        CLEAN.replace("0.02", ".02"),
        CLEAN.upper(),
        CLEAN.replace(": ", "：").replace(":\n", "：\n").replace(", ", "，"),
        CLEAN.replace("[", "［").replace("]", "］").replace(", ", "、").replace("# ", "＃"),
        CLEAN.replace(": exact", "：“exact”"),
        CLEAN.replace("naïve", "秘匿、通信").encode("cp932"),
        f"```yaml\n{CLEAN}```\n",
        CLEAN + "ﬂight:\njammer:\n  waypoints:\n",
        f"---\n{CLEAN}...\n",
        f"{CLEAN}---\n",
        "".join(f"   {line}\n" for line in CLEAN.splitlines()),
        json.dumps(yaml.safe_load(CLEAN), indent="\t"),
        json.dumps(yaml.safe_load(CLEAN), separators=(",", ":")),
    ],
)
def test_variants_read_as_the_clean_file(read, variant):
    assert read(variant) == read(CLEAN)


@pytest.mark.parametrize("text", ["flight:\nsolver: {}\n", "jammer:\n", template()])
def test_empty_sections_and_the_template_are_the_defaults(read, text):
    assert read(text) == Scenario(name="study")


@pytest.mark.parametrize("typed", ["30", "030", "30.0", "3e1", '"30"', "+30"])
def test_whole_numbers_in_files_and_overrides(read, typed):
    from_file = read(f"covertness:\n  antennas: {typed}").covertness.antennas
    assert (from_file, type(from_file)) == (30, int)
    assert load_scenario(None, {"K": typed}).covertness.antennas == 30


@pytest.mark.parametrize(
    "name", ["no", "2026-01-05", "1.10", "null", "007", "Tom’s – “best” plan", "方案：一，二"]
)
def test_names_stay_text(read, name):
    assert read(f"name: {name}").name == name
    assert load_scenario(None, {"name": name}).name == name


@pytest.mark.parametrize("key", ["name", '"name"', "'name'"])
def test_a_bare_name_in_braces_keeps_its_full_width_punctuation(read, key):
    assert read(f"{{users: [[1, 200]], {key}: 方案【一】：甲，乙}}").name == "方案【一】：甲，乙"


def test_json_escapes_beyond_the_basic_plane(read):
    assert read(json.dumps({"name": "🚁"})).name == "🚁"


def test_anchors_and_merges(read):
    scenario = read(
        "wardens:\n- &w {position: &p [1, 2], radius_m: 7}\n"
        "- {<<: *w, position: [3, 4]}\nusers: [*p]"
    )
    assert [(w.position, w.radius_m) for w in scenario.wardens] == [((1, 2), 7), ((3, 4), 7)]
    assert scenario.users == ((1, 2),)


def test_an_override_does_not_leak_through_an_alias(tmp_path):
    (file := tmp_path / "a.yaml").write_text("wardens: [&w {position: [1, 2], radius_m: 7}, *w]")
    wardens = load_scenario(file, {"wardens.2.radius_m": 9}).wardens
    assert [warden.radius_m for warden in wardens] == [7, 9]


BOMB = "a0: &a0 [1, 1, 1]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}]\n" for n in range(40)
)


@pytest.mark.parametrize(
    ("text", "fragments"),
    [
        ("covertness:\n  epsilon: 0,05", ["line 2", "covertness.epsilon", "write 0.05"]),
        ("covertness:\n  epsilon： 0，05", ["line 2", "write 0.05"]),
        ("covertness:\n  epsilon：0.1".encode("gbk"), ["save it as UTF-8"]),
        ("source:\n  max_power_w: -10", ["in dBm, write 0.0001"]),
        ("jammer:\n  PJ_dbm: 20", ["in watts", "--set PJ_dbm"]),
        ("channel:\n  jamming_cancellation_db: -30", ["write 30"]),
        ("channel:\n  jamming_cancellation_db: none", ["finite number"]),
        ("covertness:\n  null_depth_db: 1000", ["ratio, write 30"]),
        ("covertness:\n  between_slots: maybe", ["true or false"]),
        ("source:\n  altitude_range_m: [150, 50]", ["line 2", "write [50, 150]"]),
        ("source:\n  altitude_range_m: 150", ["[lowest, highest]"]),
        ("jammer:\n  altitude_range_m: [80, 90]", ["line 2", "jammer.altitude_m", "_m: 80"]),
        ("layout:\n  area: [600, 300]", ["line 2", "two corners"]),
        ("layout:\n  users: 0", ["from 1 to 1,000"]),
        ("layout: {users: 1000}\nflight: {slot_s: 0.1}", ["500,000"]),
        ("covertness: {epsilon: 0,05}", ["decimal point"]),
        ("covertness:\n  epsilon: 5%", ["write 0.05"]),
        ("jammer:\n  power_w: 100 mW", ["jammer.power_w", "write 0.1, in W"]),
        ("jammer:\n  power_w: 20dBm", ["write 0.1, in W"]),
        ("flight:\n  duration_s: 1:40", ["write 100, in seconds"]),
        ("covertness:\n  observations: 1,000", ["write 1000"]),
        ("covertness:\n  observations: 10²", ["whole number"]),
        ("covertness:\n  observations: 0x1E", ["whole number"]),
        ("solver:\n  tolerance: 10^-3", ["write 1e-3"]),
        ("covertness:\n  antennas: yes", ["whole number", "such as 1"]),
        ("covertness:\n  observations: 2.5", ["write 2 or 3"]),
        ("covertness:\n  epsilon:", ["line 2", "nothing"]),
        ("covertness:\n  bound: exakt", ["did you mean exact"]),
        *(
            (f"source:\n  end: {point}", ["source.end", "[x, y]"])
            for point in ("(100, 200)", "[100 200]", "[1, 2, 3]", "[1, a]")
        ),
        ("users: [100, 200]", ["users.1", "[x, y]"]),
        ("users:\n  - [1, 2]\n  - [3]", ["line 3", "users.2"]),
        ("name: a\nusers: [[1, 2]]\nName: b", ["twice", "line 1 and line 3"]),
        ("covertness:\n  epsilion: 0.1", ["line 2", "did you mean covertness.epsilon"]),
        ("channel:\n  epsilon: 0.1", ["did you mean covertness.epsilon"]),
        ("I: 40", ["did you mean covertness.observations"]),
        ("flight.slot_s: 1", ["write slot_s under flight:"]),
        ("wardens: [{position: [0, 0], radius: 5}]", ["did you mean wardens.1.radius_m"]),
        ("wardens: [{position: [0, 0]}]", ["wardens.1.radius_m", "missing"]),
        ("wardens: [[0, 0]]", ["position, radius_m"]),
        ("wardens:", ["[] for none"]),
        ("flight: 3", ["duration_s, slot_s"]),
        ("flight:\n\tslot_s: 1", ["line 2", "tab"]),
        ("name: a\n---\nname: b", ["line 2", "second YAML document"]),
        ("name: !!python/object/apply:os.getcwd []", ["tag", "not allowed"]),
        ("name: a\nusers: [[1, 2]\n", ["line 2", "not valid YAML"]),
        ("just some words", ["key: value"]),
        ("name: a\x07", ["U+0007"]),
        *((f"jammer:\n  power_w: {odd}", ["finite"]) for odd in (".nan", ".inf", "-inf", "1e999")),
        *((f"covertness:\n  epsilon: {odd}", ["above 0 and below 1"]) for odd in (0, 1, 1.5, -1)),
        ("wardens: [{position: [0, 0], radius_m: -1}]", ["negative"]),
        ("users: []", ["at least one"]),
        ("flight:\n  slot_s: 3", ["line 2", "duration_s: 99 or 102", "slot_s: 2.5 or 4"]),
        ("flight:\n  duration_s: 101", ["line 2", "100 or 102"]),
        ("flight:\n  slot_s: 100", ["two slots"]),
        ("solver: {formulation: sdp}\nchannel: {access: tdma}", ["use socp"]),
        ("solver: {formulation: sdp}\ncovertness: {worst_case: joint}", ["use socp"]),
        ("flight:\n  slot_s: 0.001", ["limit is 20,000"]),
        pytest.param(f"users: {[[0, 0]] * 1001}", ["limit is 1,000"], id="users"),
        pytest.param(f"flight: {{slot_s: 0.01}}\nusers: {[[0, 0]] * 60}", ["500,000"], id="size"),
        pytest.param("#" * 1_000_001, ["1 MB"], id="bytes"),
        pytest.param("users: " + "[" * 100_000, ["nested"], id="depth"),
        pytest.param(BOMB, ["aliases"], id="bomb"),
        ("users: &a [*a]", ["anchor"]),
        (b"PAR1\x15\x04", ["Parquet"]),
        (bytes(range(256)), ["not a text file"]),
    ],
)
def test_refusals_name_the_file_and_the_remedy(read, text, fragments):
    with pytest.raises(ScenarioError) as refusal:
        read(text)
    for fragment in ["study.yaml", *fragments]:
        assert fragment in str(refusal.value)


def test_every_mistake_is_listed_at_once(read):
    with pytest.raises(ScenarioError) as refusal:
        read("flight: {slot_s: 3}\nusers: []\nnme: x\ncovertness:\n  epsilon: 2\n  epsilon: 3")
    keys = sorted(mistake.key for mistake in refusal.value.mistakes)
    assert keys == ["covertness.epsilon", "covertness.epsilon", "flight.slot_s", "nme", "users"]


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(ScenarioError, match="no such file"):
        load_scenario(tmp_path / "nothing.yaml")
    with pytest.raises(ScenarioError, match="folder"):
        load_scenario(tmp_path)


def test_slots_that_divide_only_in_decimal(read):
    assert read("flight: {duration_s: 0.3, slot_s: 0.1}").flight.slots == 3


def test_the_papers_symbols_and_dotted_keys():
    symbols = {"I": 40, "k": np.int64(2), "ε": "1e-2", "PJ": 1, "Pmax": 2, "T": 50, "radius": 5}
    s = load_scenario(None, symbols | {"wardens.2.radius_m": 6, "source": {"End": np.ones(2)}})
    assert (s.covertness.observations, s.covertness.antennas, s.covertness.epsilon) == (40, 2, 0.01)
    assert (s.jammer.power_w, s.source.max_power_w, s.flight.duration_s) == (1, 2, 50)
    assert [warden.radius_m for warden in s.wardens] == [5, 6, 5]
    assert (s.source.end, s.source.start) == ((1, 1), (-100, 100))


@pytest.mark.parametrize(
    ("overrides", "fragment"),
    [
        ({"K": True}, "whole number"),
        ({"eps": float("nan")}, "finite"),
        ({"I": 10**5000}, "huge"),
        ({"eps": "0,05"}, "write 0.05"),
        ({"eps": ""}, "no value"),
        ({"radius": -1}, "radius: cannot be negative"),
        ({"wardens.0.radius_m": 1}, "numbered from 1"),
        ({"wardens.4.radius_m": 1}, "no entry 4"),
        ({"wardens.radius_m": 1}, "wardens.1"),
        ({"wardens": [], "radius": 1}, "no wardens"),
        ({"I": 1, "covertness.observations": 2}, "twice"),
        ({"covertness.epsilion": 1}, "did you mean covertness.epsilon"),
    ],
)
def test_bad_overrides(overrides, fragment):
    with pytest.raises(ScenarioError, match=fragment):
        load_scenario(None, overrides)


def test_a_scenario_is_frozen():
    with pytest.raises(ValueError, match="frozen"):
        load_scenario().covertness.epsilon = 0.5


def test_the_papers_configs_differ_from_table_1_only_where_they_should():
    assert load_scenario(CONFIGS / "scenario1.yaml") == Scenario()
    moved = {
        f"wardens.{n}.position": p for n, p in enumerate([[100, 100], [300, 0], [500, 100]], 1)
    }
    for name, keys in {
        "scenario2": moved,
        "scenario1_six_antennas": {"K": 6},
        "scenario2_six_antennas": moved | {"K": 6},
    }.items():
        assert load_scenario(CONFIGS / f"{name}.yaml") == load_scenario(None, keys | {"name": name})


def test_the_template_fits_in_100_columns():
    assert [line for line in template().splitlines() if len(line) > 100] == []


@pytest.mark.parametrize(
    ("key", "value", "opposite"),
    [
        ("source.min_speed_mps", 5, "max_speed"),
        ("jammer.minSpeed", 5, "did you mean"),
        ("min_speed_mps", 5, "max_speed"),
        ("source.min_power_w", 1, "_power_w"),
        ("source.mean_speed_mps", 5, "max_speed"),
        ("Pmin", 1, "max"),
        ("flight.max_separation_m", 9, "min_sep"),
        ("users.1.max_rate_bps_hz", 9, "min_rate"),
        ("solver.min_iterations", 9, "max_iter"),
        ("objective", "max-rate", "mean min-rate"),
        ("objective", "most-energy", "mean least"),
    ],
)
def test_the_opposite_of_a_key_is_never_suggested(key, value, opposite):
    with pytest.raises(ScenarioError) as refusal:
        load_scenario(None, {key: value})
    assert opposite not in refusal.value.mistakes[0].cause


@pytest.mark.parametrize(
    ("key", "value", "meant"),
    [
        ("source.max_sped_mps", 5, "did you mean source.max_speed_mps"),
        ("source.speed_mps", 5, "did you mean source.max_speed_mps"),
        ("channel.jaming_cancellation_db", 5, "did you mean channel.jamming_cancellation_db"),
        ("source.min_altitude_m", 5, "altitude_range_m"),
        ("objective", "max-min-rate", "did you mean min-rate"),
    ],
)
def test_a_near_miss_still_gets_its_hint(key, value, meant):
    with pytest.raises(ScenarioError, match=meant):
        load_scenario(None, {key: value})
