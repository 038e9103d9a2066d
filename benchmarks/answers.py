"""What IPOPT answers, kept for later runs if COVERT_PEER_CACHE names a folder."""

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
class Answer:
    """One solve, as IPOPT leaves it. It counts only once it is made valid and scored."""

    source: Array  # (slots, 3)
    jammer: Array
    claim: float  # the rate, by the peer's own model
    breach: float  # of its worst rule, in the peer's own units
    power_w: Array | None = None
    share: Array | None = None


Search = Callable[[Scenario], list[Answer]]


def cached(search: Search) -> Search:
    """The key is the search's name and the scenario: empty the folder after changing a peer."""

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
