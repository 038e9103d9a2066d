"""The two documents that tell a user the keys: the commented template, and the JSON Schema."""

from typing import Any

from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.schemes import SCHEMES
from covert_cli.scenario.sections.sizes import MAX_BASELINES
from covert_cli.scenario.writing.stored import yaml_lines

_COMMENT_COLUMN = 30
_HEADING = """\
# A scenario for `covert solve`. Every key is optional: delete what you do not change.
# The values are Table I, scenario 1, of Lei et al. (arXiv:2310.13932). Positions are in metres.
"""
# The commented examples that follow each section.
_EXAMPLES = {
    "jammer": """
# jammers:                    # instead of jammer: several, each with the keys above
#   - {}
#   - {position: [300, 60], altitude_m: 10}
""",
    "uavs": """\
  # - {start: [0, 200], end: [600, 200]}          # first delete the [] above
""",
    "users": """\
  # - {position: [100, 200], altitude_m: 0, noise_dbm: null, weight: 1, min_rate_bps_hz: 0}
  # - {track: [[0, 100, 200], [60, 180, 200]]}    # rows of [time_s, x, y], instead of position
""",
    "wardens": """\
  # - {track: [[0, 600, 0], [98, 0, 100]], radius_m: 10, altitude_m: 50, noise_dbm: -110}
""",
}
_EXPERIMENT = """
# baselines:                  # further schemes, each under your own label
#   No jammer: {set: {PJ: 0}}                     # planned and judged with these keys
#   Straight, no jammer: {scheme: fixed-s, set: {PJ: 0}}
#   Non-robust: {assume: {radius: 0}}             # planned with these keys, judged without them

# sweep:                      # `covert sweep` solves every combination of these values
#   I: 10..60:10                                  # FIRST..LAST:STEP
#   eps: [0.01, 0.05, 0.1]
#   Pmax, source.mean_power_w: [[0.04, 0.01], [0.08, 0.02]]     # keys that move together
"""


def template() -> str:
    """The default scenario with every key explained. Its name is left to the file's name."""
    sections: dict[str, str] = {}  # the text of each top-level key
    for line, comment in yaml_lines(Scenario()):
        if not line.startswith(" "):
            key = line.partition(":")[0]
            sections[key] = ""
        if key == "name":
            line = "# name: my study"
        if comment:
            line = f"{line:<{_COMMENT_COLUMN - 1}} # {comment}"
        sections[key] += f"{line}\n"
    blocks = [text + _EXAMPLES.get(key, "") for key, text in sections.items()]
    return "\n".join([_HEADING, *blocks]) + _EXPERIMENT


def json_schema() -> dict[str, Any]:
    """The JSON Schema of a scenario file, with its sections `baselines` and `sweep`."""
    schema = Scenario.model_json_schema()
    schema["description"] = "A scenario file of covert. Every key is optional."
    schema["properties"] |= {"baselines": _baselines_schema(), "sweep": _sweep_schema()}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | schema


def _baselines_schema() -> dict[str, Any]:
    changes = {"type": "object", "minProperties": 1}
    baseline = {
        "type": "object",
        "properties": {
            "scheme": {"enum": list(SCHEMES), "default": "proposed"},
            "set": changes | {"description": "keys under which it is planned and judged"},
            "assume": changes | {"description": "keys under which it is planned, but not judged"},
        },
        "minProperties": 1,
        "additionalProperties": False,
    }
    return {
        "description": "further schemes by label, each a built-in scheme with some keys changed",
        "type": ["object", "null"],
        "maxProperties": MAX_BASELINES,
        "additionalProperties": baseline,
    }


def _sweep_schema() -> dict[str, Any]:
    values = {
        "description": "a list, a range such as 10..60:5, or one value",
        "type": ["array", "string", "number", "boolean", "object"],
        "minItems": 1,
    }
    return {
        "description": "the values of each swept key; keys with commas between them move together",
        "type": ["object", "null"],
        "additionalProperties": values,
    }
