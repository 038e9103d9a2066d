"""Keeps the mean over the jamming exact where a custom detector has a kink or a jump.

That mean is a sum over a lattice of jamming powers, whose points are called *columns*. A kink that
moves with the signal is smoothed by the signal's fading. A *breakpoint* at one fixed jamming power,
as in max(jamming, noise), is not. So near a breakpoint, a column does not hold the detector's value
there. It holds the detector's integral against that column's interpolation polynomial.
"""

from collections.abc import Callable

import numpy as np

from covert_cli.arrays import Floats, Indices
from covert_cli.model.fading.smoothing import LOBATTO, ROUGHNESS

_NEIGHBOURS = 4  # The density between two columns is interpolated from this many on each side.
_TOLERANCE = 1e-7  # about the error in the DEP that a breakpoint may leave
_HALVINGS = 22  # of the gap between two columns, towards a jump
_GAUSS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(5)
_KNOTS = np.arange(1.0 - _NEIGHBOURS, _NEIGHBOURS + 1)
_LAGRANGE = np.linalg.inv(np.vander(_KNOTS)).T  # row k: the polynomial that is 1 at knot k alone


class Breakpoints:
    """Finds the breakpoints as they are needed. Gap i lies between the columns i and i + 1."""

    def __init__(self, contours: Callable[[Floats], Floats]) -> None:
        """`contours` maps positions on the lattice to some curves, along a new first axis.

        The curves must have a kink or a jump where the DEP has one, and of about the same size.
        """
        self._contours = contours
        self._searched: Indices = np.zeros(0, int)
        # For each gap with a breakpoint, its smooth pieces: their middles and their half-widths.
        self._pieces: dict[int, list[tuple[float, float]]] = {}

    def quadrature(self, columns: Indices) -> tuple[Indices, Floats, Floats]:
        """The terms whose weighted sums are these columns' entries.

        For each term it gives its index in `columns`, its position on the lattice and its weight.
        """
        gaps = columns[:, None] - _KNOTS.astype(int)
        self._search(np.setdiff1d(gaps, self._searched))
        near_breakpoint = np.isin(gaps, list(self._pieces)).any(axis=1)
        plain = np.flatnonzero(~near_breakpoint)
        terms = [(plain, columns[plain].astype(float), np.ones(len(plain)))]
        for index in np.flatnonzero(near_breakpoint):
            for gap, polynomial in zip(gaps[index], _LAGRANGE, strict=True):
                middle, half = np.transpose(self._pieces.get(gap, [(0.5, 0.5)]))[..., None]
                nodes = middle + half * _GAUSS
                weights = half * _GAUSS_WEIGHTS * np.polyval(polynomial, nodes)
                terms.append((np.full(nodes.size, index), gap + nodes.ravel(), weights.ravel()))
        indices, positions, weights = map(np.concatenate, zip(*terms, strict=True))
        return indices, positions, weights

    def _search(self, gaps: Indices) -> None:
        """Halves each gap that no polynomial fits, until its pieces are smooth."""
        self._searched = np.append(self._searched, gaps)
        middle = np.full(len(gaps), 0.5)
        for depth in range(_HALVINGS + 1):
            if not len(gaps):
                break
            half = 0.5 ** (depth + 1)
            values = self._contours((gaps + middle)[:, None] + half * LOBATTO)
            roughness = 2 * half * np.abs(values @ ROUGHNESS).sum(axis=-1).max(axis=0)
            rough = (roughness > _TOLERANCE) & (depth < _HALVINGS)
            if depth > 0:  # A gap that is smooth as a whole needs no record.
                for gap, piece_middle in zip(gaps[~rough], middle[~rough], strict=True):
                    self._pieces.setdefault(int(gap), []).append((piece_middle, half))
            gaps = gaps[rough].repeat(2)
            middle = (middle[rough, None] + [-half / 2, half / 2]).ravel()
