"""Columns of a lattice that stay exact where a user's detector has a kink or a jump in the jamming.

One that moves with the signal is smoothed by the signal's fade. One at a fixed jamming power, as in
max(jamming, noise), is not. A column near such a *crease* is the detector's integral against that
column's share of an interpolated density, in place of its value there.
"""

from collections.abc import Callable

import numpy as np

from covert_cli.arrays import Floats, Indices
from covert_cli.model.fading.smoothing import LOBATTO, ROUGHNESS

_REACH = 4  # the density between two columns is interpolated from so many on each side
_TOLERANCE = 1e-7  # about the error in the DEP that a crease may leave
_HALVINGS = 22  # of the gap between two columns, towards a jump
_GAUSS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(5)
_KNOTS = np.arange(1.0 - _REACH, _REACH + 1)
_LAGRANGE = np.linalg.inv(np.vander(_KNOTS))  # column k: the polynomial that is 1 at knot k alone


class Creases:
    """Gap i lies between columns i and i + 1."""

    def __init__(self, contours: Callable[[Floats], Floats]) -> None:
        """`contours` gives, on a new first axis, values that crease where the DEP does, as much."""
        self._contours = contours
        self._seen: Indices = np.zeros(0, int)
        self._pieces: dict[int, list[tuple[float, float]]] = {}  # of creased gaps: middle, half

    def rule(self, columns: Indices) -> tuple[Indices, Floats, Floats]:
        """For each term of these columns: which it belongs to, its place, and its weight."""
        gaps = columns[:, None] - _KNOTS.astype(int)
        self._search(np.setdiff1d(gaps, self._seen))
        creased = np.isin(gaps, list(self._pieces)).any(axis=1)
        plain = np.flatnonzero(~creased)
        terms = [(plain, columns[plain].astype(float), np.ones(len(plain)))]
        for owner in np.flatnonzero(creased):
            for gap, share in zip(gaps[owner], _LAGRANGE.T, strict=True):
                middle, half = np.transpose(self._pieces.get(gap, [(0.5, 0.5)]))[..., None]
                parts = middle + half * _GAUSS
                weights = half * _GAUSS_WEIGHTS * np.polyval(share, parts)
                terms.append((np.full(parts.size, owner), gap + parts.ravel(), weights.ravel()))
        owners, positions, weights = map(np.concatenate, zip(*terms, strict=True))
        return owners, positions, weights

    def _search(self, gaps: Indices) -> None:
        self._seen, middle = np.append(self._seen, gaps), np.full(len(gaps), 0.5)
        for depth in range(_HALVINGS + 1):
            if not len(gaps):
                break
            half = 0.5 ** (depth + 1)
            values = self._contours((gaps + middle)[:, None] + half * LOBATTO)
            roughness = 2 * half * np.abs(values @ ROUGHNESS).sum(axis=-1).max(axis=0)
            rough = (roughness > _TOLERANCE) & (depth < _HALVINGS)
            for gap, at in zip(gaps[~rough], middle[~rough], strict=True) if depth else ():
                self._pieces.setdefault(int(gap), []).append((at, half))
            gaps, middle = (
                gaps[rough].repeat(2),
                (middle[rough, None] + [-half / 2, half / 2]).ravel(),
            )
