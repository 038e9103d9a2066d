"""The section `layout`: random positions that are the same on every machine and in every release.

Each position comes from the SHA-256 hash of the seed, the kind of node and the node's number. No
library's random generator is involved, and no position depends on how many others are drawn.
"""

import hashlib
import struct
from typing import Annotated

from pydantic import BeforeValidator, Field

from covert_cli.scenario import values
from covert_cli.scenario.sections.fields import Distance, Point, Section, whole

MAX_USERS = 1_000
MAX_WARDENS = 200  # and as many eavesdroppers


class Layout(Section):
    """Random users, wardens and eavesdroppers, uniformly distributed over a rectangle."""

    users: Annotated[int, whole(MAX_USERS)] | None = Field(
        default=None, description="number of random users, instead of the list"
    )
    wardens: Annotated[int, whole(MAX_WARDENS, 0)] | None = Field(
        default=None, description="number of random wardens, instead of the list"
    )
    radius_m: Distance = Field(
        default=15.0, description="uncertainty radius of each random warden or eavesdropper"
    )
    area: Annotated[tuple[Point, Point], BeforeValidator(values.corners)] = Field(
        default=((0.0, 0.0), (600.0, 300.0)),
        description="two opposite corners of the rectangle that they lie in",
    )
    seed: Annotated[int, whole(2**53, 0)] = Field(
        default=1, description="the same seed always gives the same positions"
    )
    eavesdroppers: Annotated[int, whole(MAX_WARDENS, 0)] | None = Field(
        default=None, description="number of random eavesdroppers, instead of the list"
    )

    def draw(self, kind: str, count: int) -> list[tuple[float, float]]:
        """The (x, y) of `count` nodes of one kind: "user", "warden" or "eavesdropper"."""
        (x1, y1), (x2, y2) = self.area
        positions = []
        for number in range(1, count + 1):
            digest = hashlib.sha256(f"{self.seed} {kind} {number}".encode()).digest()
            x_bits, y_bits = struct.unpack_from(">QQ", digest)
            positions.append((_uniform(x1, x2, x_bits), _uniform(y1, y2, y_bits)))
        return positions


def _uniform(one_end_m: float, other_end_m: float, bits: int) -> float:
    """A coordinate between two ends, from 64 random bits. Whole millimetres are easier to read."""
    low, high = sorted((one_end_m, other_end_m))
    coordinate = round(low + (high - low) * (bits / 2**64), 3)
    return min(max(coordinate, low), high) + 0.0  # adding zero turns -0.0 into 0.0
