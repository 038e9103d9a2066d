"""IPOPT's starts and answers. If COVERT_PEER_CACHE names a folder, answers are cached there."""

import hashlib
import json
import os
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import wraps
from pathlib import Path

import numpy as np

from benchmarks.formulas import Array
from covert_cli import Scenario

CACHE = "COVERT_PEER_CACHE"


@dataclass(frozen=True)
class Guess:
    """A start for IPOPT. By default, powers are as high as allowed and shares are equal."""

    paths: Array  # (the source and every jammer, slots, 3)
    power_w: Array | None = None  # (slots, senders)
    share: Array | None = None  # (slots, users)
    jamming_w: Array | None = None  # (slots, jammers)


@dataclass(frozen=True, kw_only=True)
class Answer(Guess):
    """The point at which IPOPT stopped. It counts only after it is made valid and scored."""

    claimed_value: float  # the objective's value, by the peer's own model
    violation: float  # of the most violated constraint, in the peer's own units


Search = Callable[[Scenario], list[Answer]]


def cached(search: Search) -> Search:
    """Cache a search by its name and the scenario. Empty the folder after changing a peer."""

    @wraps(search)
    def recall(scenario: Scenario) -> list[Answer]:
        if not (folder := os.environ.get(CACHE)):
            return search(scenario)
        keys = json.dumps(scenario.model_dump(mode="json", exclude_defaults=True), sort_keys=True)
        digest = hashlib.sha256(keys.encode()).hexdigest()[:16]
        file = Path(folder).expanduser() / f"{search.__name__}-{digest}.json"
        if not file.exists():
            text = json.dumps(list(map(asdict, search(scenario))), default=np.ndarray.tolist)
            file.parent.mkdir(parents=True, exist_ok=True)
            (partial := file.with_suffix(f".{os.getpid()}")).write_text(text)
            partial.replace(file)
        return [
            Answer(**{key: np.array(v) if isinstance(v, list) else v for key, v in fields.items()})
            for fields in json.loads(file.read_text())
        ]

    return recall
