"""A rising function's mean over a fade, as one polynomial on each cell of its argument's logarithm.

The mean is smooth even where the function has a kink or a jump. So only the function's Legendre
moments on each cell need an adaptive rule. The mean is a fixed sum of its neighbours' moments.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from covert_cli.arrays import Floats, Indices
from covert_cli.model.fading.draws import Fade, span

TERMS = 8  # of each polynomial
_CELL = 0.7  # of the fade's width: the polynomials are then good to about 1e-8
_TAIL = 1e-10  # the chance of the fades that are left out at each end
_TOLERANCE = 1e-8  # of a cell's highest value
_HALVINGS = 30  # of a cell, towards a jump

_GAUSS = legendre.leggauss(TERMS)[0]
NODES = (_GAUSS + 1) / 2  # from 0 to 1
TO_POWERS = np.linalg.inv(np.vander(NODES, increasing=True))  # the polynomial through them
# Lobatto's nodes include both ends, so a jump cannot hide between a piece's last node and its edge.
LOBATTO = np.r_[-1, legendre.Legendre.basis(TERMS).deriv().roots(), 1]
_LOBATTO_WEIGHTS = 2 / (TERMS * (TERMS + 1) * legendre.Legendre.basis(TERMS)(LOBATTO) ** 2)
ROUGHNESS = np.linalg.inv(legendre.legvander(LOBATTO, TERMS))[-2:].T  # the last two terms

Values = Callable[[Indices, Floats], Floats]  # of rows (pieces,) and logarithms (pieces, nodes)


class Smoother:
    """Cell i runs from i to i + 1 times `cell`. Its polynomial's variable runs from 0 to 1."""

    def __init__(self, fade: Fade) -> None:
        self.cell = _CELL * fade.width
        low, high = span(fade, _TAIL)
        self._below = math.ceil(-low / self.cell)
        self.reach = self._below + math.ceil(high / self.cell) + 1  # the cells under one mean
        apart = np.arange(self.reach)[:, None, None] - self._below + (_GAUSS[:, None] - _GAUSS) / 2
        density = fade.density(self.cell * apart) * self.cell / 2
        to_terms = np.linalg.inv(legendre.legvander(_GAUSS, TERMS - 1))
        self._kernel = to_terms @ density @ TO_POWERS.T  # (reach, moments, powers)

    def means(
        self, values: Values, firsts: Indices, count: int, noise: float, most_pieces: int
    ) -> Floats:
        """(powers, rows × count): the polynomials of `count` cells from each row's first.

        Differences below `noise` are rounding. A cell that is rough in over `most_pieces` places
        at once is taken for noisy too.
        """
        cells = firsts[:, None] - self._below + np.arange(count + self.reach - 1)
        moments = self._moments(values, cells, noise, most_pieces)
        means = sum(moments[:, at : at + count] @ part for at, part in enumerate(self._kernel))
        return np.ascontiguousarray(np.reshape(means, (-1, TERMS)).T)

    def _moments(self, values: Values, cells: Indices, noise: float, most_pieces: int) -> Floats:
        """∫ value · P_k over each cell, by halving each piece that no polynomial fits."""
        moments = np.zeros((cells.size, TERMS))
        owner, middle = np.arange(cells.size), np.zeros(cells.size)
        for depth in range(_HALVINGS + 1):
            half = 0.5**depth
            nodes = middle[:, None] + half * LOBATTO
            logs = self.cell * (cells.ravel()[owner, None] + (nodes + 1) / 2)
            found = values(owner // cells.shape[1], logs)
            if not depth:
                tolerance = _TOLERANCE * np.abs(found[:, -1]) + noise
            rough = half * np.abs(found @ ROUGHNESS).sum(axis=1) > tolerance[owner]
            rough &= (np.bincount(owner, rough) <= most_pieces * (depth < _HALVINGS))[owner]
            weighted = found[~rough] * (half * _LOBATTO_WEIGHTS)
            if depth:
                basis = legendre.legvander(nodes[~rough], TERMS - 1)
                np.add.at(moments, owner[~rough], np.einsum("pn,pnk->pk", weighted, basis))
            else:  # whole cells share their nodes
                moments[~rough] = weighted @ legendre.legvander(LOBATTO, TERMS - 1)
            if not rough.any():
                break
            owner = owner[rough].repeat(2)
            middle = (middle[rough, None] + [-half / 2, half / 2]).ravel()
        return moments.reshape(*cells.shape, TERMS)


@lru_cache(maxsize=16)
def smoother(fade: Fade) -> Smoother:
    """One for each fade."""
    return Smoother(fade)


def evaluate(powers: Floats, index: Indices, part: Floats) -> Floats:
    """The polynomials `powers[:, index]` at `part`, by Horner's rule."""
    value = powers[-1].take(index)
    for row in powers[-2::-1]:
        value *= part
        value += row.take(index)
    return np.asarray(value)
