"""What tells a user the keys: the commented template, and the JSON Schema."""

from typing import Any

from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.writing.stored import yaml_lines

_COMMENT_COLUMN = 30
_HEADING = """\
# A scenario for `covert solve`. Every key is optional: delete what you do not change.
# The values are Table I, scenario 1, of Lei et al. (arXiv:2310.13932). Positions are in metres.
"""
_FLEET = "#   - {}\n#   - {position: [300, 60], altitude_m: 10}"
_USERS = """\
  # - {position: [100, 200], altitude_m: 0, noise_dbm: null, weight: 1, min_rate_bps_hz: 0}
  # - {track: [[0, 100, 200], [60, 180, 200]]}    # rows of [time_s, x, y], in place of position"""
_WARDEN = (
    "  # - {track: [[0, 600, 0], [98, 0, 100]], radius_m: 10, altitude_m: 50, noise_dbm: -110}"
)


def template() -> str:
    """The default scenario with every key explained, and its name left to the file."""
    lines = [
        f"{line:<{_COMMENT_COLUMN - 1}} # {comment}" if comment else line
        for line, comment in yaml_lines(Scenario())
    ]
    lines[0] = "# name: my study".ljust(_COMMENT_COLUMN) + lines[0][_COMMENT_COLUMN:]
    at = next(at for at, line in enumerate(lines) if line.startswith("users:"))
    about = Scenario.model_fields["jammers"].description
    lines[at:at] = [f"{'# jammers:':<{_COMMENT_COLUMN}}# {about}\n{_FLEET}"]
    at = next(at for at, line in enumerate(lines) if line.startswith("wardens:"))
    lines[at:at] = [_USERS]
    at = next(at for at, line in enumerate(lines) if line.startswith("eavesdroppers:"))
    lines[at:at] = [_WARDEN]
    spaced = (line if line.startswith(" ") else f"\n{line}" for line in lines)
    return _HEADING + "\n".join(spaced) + "\n"


def json_schema() -> dict[str, Any]:
    """The JSON Schema of a scenario file."""
    dialect = "https://json-schema.org/draft/2020-12/schema"
    return {"$schema": dialect} | Scenario.model_json_schema()
