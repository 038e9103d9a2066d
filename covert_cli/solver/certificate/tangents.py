"""Straight lines that lie above a rate function, which need not be concave or smooth."""

from collections.abc import Callable

import numpy as np

from covert_cli.arrays import Floats, Indices

SPACING = 0.02  # in ln(SINR) between two lines, where they overstate the rate by 1e-4 bit/s/Hz
_LINES = 1600  # they span 139 dB; a lower SINR takes the last line, which is true but looser
_STEPS_PER_LINE = 80  # of the staircase, which so overstates the SINR by 0.025%
_SINRS_PER_CALL = 10_000  # a custom rate may compute an integral for each of them


class Tangents:
    """Lines with rate(γ) ≤ intercept + slope·γ for every γ from 0 to `highest`.

    A rate never falls as γ rises, so a staircase through its values lies above it. The lines touch
    the concave hull of that staircase. `slopes` and `intercepts` have shape (lines,).
    """

    def __init__(self, rate: Callable[[Floats], Floats], highest: float) -> None:
        from scipy.optimize import isotonic_regression  # slow to import

        self._log_lowest = np.log(highest) - SPACING * _LINES
        steps = np.arange(_LINES * _STEPS_PER_LINE + 1)
        right_ends = np.exp(self._log_lowest + SPACING / _STEPS_PER_LINE * steps)
        left_ends = np.append(0, right_ends[:-1])
        batches = np.array_split(right_ends, len(right_ends) // _SINRS_PER_CALL)
        heights = np.concatenate([rate(batch) for batch in batches])

        # The slopes of the concave hull are the falling isotonic regression of the slopes between
        # the steps' left corners. Each block of that regression is one edge of the hull.
        widths = np.diff(left_ends)
        hull = isotonic_regression(np.diff(heights) / widths, weights=widths, increasing=False)
        edges = np.searchsorted(hull.blocks, _STEPS_PER_LINE * np.arange(_LINES), "right") - 1
        corners = hull.blocks[edges]
        slopes = np.maximum(hull.x[corners], 0)
        intercepts = heights[corners] - slopes * left_ends[corners]
        self.slopes = np.append(slopes, 0)  # the last line is level, at the highest rate
        self.intercepts = np.append(intercepts, heights.max())

    def nearest(self, sinr: Floats) -> Indices:
        """The index of the line that touches near each SINR. It may be out of range; clip it."""
        log_sinr = np.log(np.maximum(sinr, 1e-300))
        return np.asarray((log_sinr - self._log_lowest) / SPACING).astype(int)
