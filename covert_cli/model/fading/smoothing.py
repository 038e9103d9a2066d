"""The mean of a rising function over the fading, as a piecewise polynomial.

In logarithms, that mean is the convolution of the function with the fading's density. The axis of
the logarithm is cut into *cells*, and the mean is one polynomial on each. It is smooth even where
the function has a kink or a jump. So only the function's Legendre moments on each cell need
adaptive quadrature, and each polynomial is a fixed linear sum of the moments of nearby cells.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from covert_cli.arrays import Floats, Indices
from covert_cli.model.fading.draws import Fading, support

TERMS = 8  # of each polynomial
_CELL = 0.7  # A cell is this many widths of the fading. The polynomials are then good to 1e-8.
_TAIL = 1e-10  # the probability of the fades that are left out at each end
_TOLERANCE = 1e-8  # of a cell's highest value
_HALVINGS = 30  # of a cell, towards a jump

_GAUSS = legendre.leggauss(TERMS)[0]
NODES = (_GAUSS + 1) / 2  # from 0 to 1
TO_COEFFICIENTS = np.linalg.inv(np.vander(NODES, increasing=True))  # from the values at the nodes
# Lobatto's nodes include both ends, so a jump cannot hide between a piece's last node and its edge.
LOBATTO = np.r_[-1, legendre.Legendre.basis(TERMS).deriv().roots(), 1]
_LOBATTO_WEIGHTS = 2 / (TERMS * (TERMS + 1) * legendre.Legendre.basis(TERMS)(LOBATTO) ** 2)
# From the values at Lobatto's nodes to the two highest Legendre coefficients, which are large only
# where no polynomial fits.
ROUGHNESS = np.linalg.inv(legendre.legvander(LOBATTO, TERMS))[-2:].T

# Several functions, called *rows*: from rows (pieces,) and logarithms (pieces, nodes) to values.
RowFunctions = Callable[[Indices, Floats], Floats]


class Smoother:
    """Cell i runs from i to i + 1 times `cell`. Its polynomial's variable runs from 0 to 1."""

    def __init__(self, fading: Fading) -> None:
        self.cell = _CELL * fading.width
        low, high = support(fading, _TAIL)
        self._cells_below = math.ceil(-low / self.cell)
        # The number of cells that enter one cell's mean.
        self.window = self._cells_below + math.ceil(high / self.cell) + 1
        cells_apart = np.arange(self.window)[:, None, None] - self._cells_below
        density = (
            fading.density(self.cell * (cells_apart + (_GAUSS[:, None] - _GAUSS) / 2))
            * self.cell
            / 2
        )
        to_legendre = np.linalg.inv(legendre.legvander(_GAUSS, TERMS - 1))
        self._kernel = to_legendre @ density @ TO_COEFFICIENTS.T  # (window, moments, coefficients)

    def means(
        self, function: RowFunctions, firsts: Indices, count: int, rounding: float, max_pieces: int
    ) -> Floats:
        """The polynomials of `count` cells from each row's first, (coefficients, rows × count).

        Differences below `rounding` are ignored. So is the roughness of a cell that is rough in
        more than `max_pieces` places at once, since that is rounding noise too.
        """
        cells = firsts[:, None] - self._cells_below + np.arange(count + self.window - 1)
        moments = self._moments(function, cells, rounding, max_pieces)
        means = sum(moments[:, lag : lag + count] @ part for lag, part in enumerate(self._kernel))
        return np.ascontiguousarray(np.reshape(means, (-1, TERMS)).T)

    def _moments(
        self, function: RowFunctions, cells: Indices, rounding: float, max_pieces: int
    ) -> Floats:
        """∫ function · P_k over each cell, by halving each piece that no polynomial fits."""
        moments = np.zeros((cells.size, TERMS))
        cell_of_piece, middle = np.arange(cells.size), np.zeros(cells.size)
        for depth in range(_HALVINGS + 1):
            half = 0.5**depth
            nodes = middle[:, None] + half * LOBATTO
            logs = self.cell * (cells.ravel()[cell_of_piece, None] + (nodes + 1) / 2)
            values = function(cell_of_piece // cells.shape[1], logs)
            if depth == 0:
                tolerance = _TOLERANCE * np.abs(values[:, -1]) + rounding
            rough = half * np.abs(values @ ROUGHNESS).sum(axis=1) > tolerance[cell_of_piece]
            allowed = max_pieces if depth < _HALVINGS else 0
            rough &= (np.bincount(cell_of_piece, rough) <= allowed)[cell_of_piece]
            weighted = values[~rough] * (half * _LOBATTO_WEIGHTS)
            if depth == 0:  # Whole cells share their nodes.
                moments[~rough] = weighted @ legendre.legvander(LOBATTO, TERMS - 1)
            else:
                basis = legendre.legvander(nodes[~rough], TERMS - 1)
                np.add.at(moments, cell_of_piece[~rough], np.einsum("pn,pnk->pk", weighted, basis))
            if not rough.any():
                break
            cell_of_piece = cell_of_piece[rough].repeat(2)
            middle = (middle[rough, None] + [-half / 2, half / 2]).ravel()
        return moments.reshape(*cells.shape, TERMS)


@lru_cache(maxsize=16)
def smoother(fading: Fading) -> Smoother:
    """The shared `Smoother` of this fading."""
    return Smoother(fading)


def evaluate(coefficients: Floats, index: Indices, variable: Floats) -> Floats:
    """The polynomials `coefficients[:, index]` at `variable`, by Horner's rule."""
    value = coefficients[-1].take(index)
    for row in coefficients[-2::-1]:
        value *= variable
        value += row.take(index)
    return np.asarray(value)
