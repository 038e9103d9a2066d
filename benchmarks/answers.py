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
class Guess:
    """Where IPOPT starts. What is left out is as high, or as even, as the rules allow."""

    paths: Array  # (the source and every jammer, slots, 3)
    power_w: Array | None = None  # (slots, senders)
    share: Array | None = None  # (slots, users)
    jamming_w: Array | None = None  # (slots, jammers)


@dataclass(frozen=True, kw_only=True)
class Answer(Guess):
    """One solve, as IPOPT leaves it. It counts only once it is made valid and scored."""

    claim: float  # the objective's value, by the peer's own model
    breach: float  # of its worst rule, in the peer's own units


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
