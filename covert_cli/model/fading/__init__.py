"""Random channels: fading and random line of sight (LoS). See docs/how-to/fading.md.

A warden's *advantage* is 1 − DEP. Its mean over all the draws must be at most ε.

    draws         the distributions of the fading and of the line of sight
    warden        the covert signal and the mean DEP; start here
    expectation   the mean advantage over all draws, and its root
    advantage     the mean advantage over the signal's fading alone
    jamming       quadrature rules for the received jamming
    lookup        a table of approximate roots
    rates         the ergodic rate
    smoothing, tables, breakpoints   means over one fading factor, as piecewise polynomials
"""

from covert_cli.model.fading.draws import LineOfSight, has_random_channel, line_of_sight_of
from covert_cli.model.fading.rates import ergodic
from covert_cli.model.fading.warden import FadingWarden

__all__ = ["FadingWarden", "LineOfSight", "ergodic", "has_random_channel", "line_of_sight_of"]
