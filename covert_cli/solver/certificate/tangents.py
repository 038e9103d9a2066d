"""Straight lines that lie above a rate function, which need not be concave or smooth."""

from collections.abc import Callable

import numpy as np

from covert_cli.arrays import Floats, Indices

SPACING = 0.02  # nepers of SINR from one line to the next: between two, they overstate by 1e-4 bit
_LINES = 1600  # 139 dB below the highest SINR; lower ones take the last line, true but looser
_STEPS = 80  # of the staircase, for each line: it overstates the SINR by 0.025%
_AT_ONCE = 10_000  # SINRs in one call, in case a user's rate integrates over each


class Tangents:
    """rate(s) ≤ intercept + slope·s for each line and every s from 0 to `highest`.

    A rate never falls, so a staircase through its values lies above it. The lines touch the
    staircase's concave hull.
    """

    def __init__(self, rate: Callable[[Floats], Floats], highest: float) -> None:
        from scipy.optimize import isotonic_regression

        self._lowest = np.log(highest) - SPACING * _LINES
        sinr = np.exp(self._lowest + SPACING / _STEPS * np.arange(_LINES * _STEPS + 1))
        stairs = np.concatenate(
            [rate(part) for part in np.array_split(sinr, len(sinr) // _AT_ONCE)]
        )
        corners = np.append(0, sinr[:-1])  # the left end of each step
        widths = np.diff(corners)
        hull = isotonic_regression(np.diff(stairs) / widths, weights=widths, increasing=False)
        touched = hull.blocks[np.searchsorted(hull.blocks, _STEPS * np.arange(_LINES), "right") - 1]
        self.slopes = np.append(np.maximum(hull.x[touched], 0), 0)
        self.intercepts = np.append(
            stairs[touched] - self.slopes[:-1] * corners[touched], stairs.max()
        )

    def nearest(self, sinr: Floats) -> Indices:
        """The number of the line that touches near each SINR. Take it with `mode="clip"`."""
        return np.asarray((np.log(np.maximum(sinr, 1e-300)) - self._lowest) / SPACING).astype(int)
