"""Random positions that are the same on every machine, for ever.

Each comes from SHA-256 of the seed, the kind and its own number. No library's generator is
involved, and no position depends on how many others are drawn.
"""

import hashlib
import struct

Place = tuple[float, float]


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
