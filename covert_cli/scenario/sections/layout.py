"""Random positions that are the same on every machine, for ever.

Each comes from SHA-256 of the seed, the kind and its own number. No library's generator is
involved, and no position depends on how many others are drawn.
"""

import hashlib
import struct
from typing import Annotated

from pydantic import BeforeValidator, Field

from covert_cli.scenario import values
from covert_cli.scenario.sections.fields import (
    Distance,
    Point,
    Section,
    whole,
)

MAX_USERS = 1_000
MAX_WARDENS = 200  # and as many eavesdroppers

Place = tuple[float, float]


class Layout(Section):
    """Random users, wardens and eavesdroppers, drawn evenly over a rectangle."""

    users: Annotated[int, whole(MAX_USERS)] | None = Field(
        default=None, description="how many users to draw, in place of the list"
    )
    wardens: Annotated[int, whole(MAX_WARDENS, 0)] | None = Field(
        default=None, description="how many wardens to draw, in place of the list"
    )
    radius_m: Distance = Field(
        default=15.0, description="radius of each drawn warden or eavesdropper"
    )
    area: Annotated[tuple[Point, Point], BeforeValidator(values.corners)] = Field(
        default=((0.0, 0.0), (600.0, 300.0)),
        description="two opposite corners of where they are drawn",
    )
    seed: Annotated[int, whole(2**53, 0)] = Field(
        default=1, description="the same seed always draws the same positions"
    )
    eavesdroppers: Annotated[int, whole(MAX_WARDENS, 0)] | None = Field(
        default=None, description="how many eavesdroppers to draw, in place of the list"
    )


def draw(kind: str, count: int, area: tuple[Place, Place], seed: int) -> tuple[Place, ...]:
    """`count` positions, uniform over the rectangle with the two corners of `area`."""
    (west, east), (south, north) = map(sorted, zip(*area, strict=True))
    places = []
    for number in range(1, count + 1):
        digest = hashlib.sha256(f"{seed} {kind} {number}".encode()).digest()
        x, y = struct.unpack_from(">QQ", digest)
        places.append((_between(west, east, x), _between(south, north, y)))
    return tuple(places)


def _between(low: float, high: float, bits: int) -> float:
    """To the millimetre, so that the stored list is fit to read."""
    return min(max(round(low + (high - low) * (bits / 2**64), 3), low), high) + 0.0
