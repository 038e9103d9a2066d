"""What the wardens receive under a `System`, and where in each disc they receive it best.

`...` stands for the batch axes and the slot axis of the `Decisions`. A point of a disc is an offset
from its centre, as a complex number in metres.
"""

from typing import NamedTuple

import numpy as np

from covert_cli.arrays import TINY, Complexes, Floats, Indices, as_complex
from covert_cli.model import equations
from covert_cli.model.decisions import Decisions
from covert_cli.model.receivers import WardenModel
from covert_cli.model.system.calls import SystemCalls
from covert_cli.model.system.disc_search import search_discs
from covert_cli.model.system.rim import COARSE_RING, DENSE_RING, guard_rims

# The dense grid has this spacing, as a part of the distance to the nearest transmitter. A side lobe
# of 64 antennas at half a wavelength is 1/32 of that distance wide, so it gets three points.
_DENSE_SPACING = 1 / 100
_FARTHEST_M = 200.0  # A transmitter counts as no farther, since a surface may stand anywhere.
_GRID_SIZES = np.array([4, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192])  # points along each side
_FEWEST_DENSE = 16
_DENSE_TOLERANCE, _TOLERANCE = 1e-9, 1e-6  # nepers of SINR
# Where the search did not settle, as on the edge of a sector antenna, the SINR is taken to be this
# much higher. That is about the most that it changes between two points of the dense grid.
_UNSETTLED_MARGIN = 1.02
_NO_LOS = np.empty((0, 1))


class WorstPoints(NamedTuple):
    """The worst point of each quadrant of each disc. Both are (phases, wardens, 4, ...)."""

    offsets: Complexes
    normalised_sinr: Floats  # the signal over the highest covert signal; covert is at most 1


class SystemWardens:
    """The wardens of a system, on one scenario's slots."""

    def __init__(self, calls: SystemCalls, model: WardenModel, phases: int) -> None:
        self.calls, self.model, self.phases = calls, model, phases
        wardens = calls.scenario.wardens
        self.radii_m = np.array([warden.radius_m for warden in wardens], float)
        self._heights_m = np.array([warden.altitude_m for warden in wardens], float)
        self._centres = np.empty((len(wardens), len(calls.times_s)), complex)
        for number, warden in enumerate(wardens):
            self._centres[number] = as_complex(warden.at(calls.times_s))

    def received(
        self, decisions: Decisions, wardens: Indices, offsets: Complexes
    ) -> tuple[Floats, Floats]:
        """The signal and the jamming in watts, each (phases, leading axes, ...).

        The wardens' indices and the offsets broadcast to (leading axes, ...).
        """
        ground = self._centres[wardens, decisions.slot_indices] + offsets
        coordinates = np.empty((3, *ground.shape))
        coordinates[0], coordinates[1] = ground.real, ground.imag
        coordinates[2] = self._heights_m[wardens]
        return self.calls.at_warden(
            decisions.with_axes(ground.ndim), np.moveaxis(coordinates, 0, -1)
        )

    def normalised_sinr(
        self, decisions: Decisions, wardens: Indices, offsets: Complexes, *, exact: bool = False
    ) -> Floats:
        """The signal over the highest covert signal, with the shapes of `received`.

        Unless it is `exact`, a custom detector's limit comes from a smooth table.
        """
        signal_w, jamming_w = self.received(decisions, wardens, offsets)
        model = self.model.selected(wardens)
        limit = model.max_signal_w if exact else model.approximate_max_signal_w
        return equations.normalised_sinr(signal_w, limit(_NO_LOS, jamming_w[None, None]))

    def at_points(self, decisions: Decisions, offsets: Complexes, *, exact: bool = False) -> Floats:
        """`normalised_sinr` of each phase at its own points, (phases, wardens, points, ...)."""
        wardens = np.arange(len(self.radii_m)).reshape(-1, *[1] * (offsets.ndim - 2))
        values = self.normalised_sinr(decisions, wardens, offsets, exact=exact)
        if len(offsets) == 1:  # The phases share their points.
            return values[:, 0]
        return values[np.arange(self.phases), np.arange(self.phases)]

    def dep(self, decisions: Decisions, offsets: Complexes, margin: Floats) -> Floats:
        """Each warden's lowest DEP of all phases and points, (wardens, ...).

        The signal is raised by half of each point's `margin`. The other half keeps the DEP of a
        covert plan above its target, though a second search may end at slightly other points.
        """
        wardens = np.arange(len(self.radii_m)).reshape(-1, *[1] * (offsets.ndim - 2))
        signal_w, jamming_w = self.received(decisions, wardens, offsets)
        dep = self.model.selected(wardens).error(
            (np.sqrt(margin) * signal_w)[None], jamming_w[None, None]
        )
        # A point outside its disc limits the power (see `rim`), but no warden stands there.
        in_disc = np.abs(offsets) <= self.radii_m[wardens] * (1 + 1e-9)
        return np.asarray(np.where(in_disc, np.nan_to_num(dep), 1).min(axis=(0, 1, 3)))

    def search(self, decisions: Decisions, coarseness: float) -> tuple[WorstPoints, Floats]:
        """The worst points for decisions with no batch axis, and the margin that each includes.

        The grid is `coarseness` times as wide as the dense one, so 1 is the dense search.
        """
        wardens, count = len(self.radii_m), decisions.shape[-1]

        def log_sinr(discs: Indices, points: Complexes) -> Floats:
            warden, slot = np.divmod(discs, count)
            values = self.normalised_sinr(
                decisions.of_slots(slot), warden, self.radii_m[warden] * points
            )
            return np.log(np.maximum(values, TINY))

        dense = coarseness == 1
        sizes = self._grid_sizes(decisions, coarseness).ravel()
        found = search_discs(
            log_sinr, sizes, self.phases, _DENSE_TOLERANCE if dense else _TOLERANCE
        )
        guard_rims(log_sinr, found, np.flatnonzero(sizes > 1), DENSE_RING if dense else COARSE_RING)
        shape = (*found.points.shape[:2], wardens, count)
        offsets = found.points.reshape(shape).swapaxes(1, 2) * self.radii_m[:, None, None]
        unsettled = found.unsettled.reshape(shape).swapaxes(1, 2)
        margin = np.where(unsettled & dense, _UNSETTLED_MARGIN, 1.0)
        return WorstPoints(offsets, margin * self.at_points(decisions, offsets, exact=True)), margin

    def _grid_sizes(self, decisions: Decisions, coarseness: float) -> Indices:
        """The number of points along each side of each disc's grid, (wardens, slots)."""
        radii_m = self.radii_m[:, None]
        wanted = np.zeros((len(radii_m), decisions.shape[-1]))
        if coarseness < np.inf:
            paths = decisions.paths[:, None]
            to_centre_m = np.abs(as_complex(paths) - self._centres[:, decisions.slots])
            ground_m = equations.worst_case_distance_m(to_centre_m, radii_m, equations.NEAREST)
            distance_m = np.hypot(ground_m, paths[..., 2] - self._heights_m[:, None]).min(axis=0)
            spacing_m = _DENSE_SPACING * distance_m.clip(1, _FARTHEST_M)
            wanted += np.maximum(2 * radii_m / spacing_m, _FEWEST_DENSE) / coarseness
        sizes = _GRID_SIZES.take(_GRID_SIZES.searchsorted(wanted), mode="clip")
        return np.where(radii_m > 0, sizes, 1)
