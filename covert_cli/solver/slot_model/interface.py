"""What the solver needs to know of the radio system. It never sees the equations themselves."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from functools import partial
from typing import ClassVar, NamedTuple

import numpy as np

from covert_cli.arrays import Floats, Indices
from covert_cli.model.decisions import Decisions
from covert_cli.model.network import Network
from covert_cli.solver.slot_model.coordinates import Coordinates
from covert_cli.solver.slot_model.differences import Order, SlotFunction, Stencil, stencil_of
from covert_cli.solver.variables.iterate import Iterate


class Detection(NamedTuple):
    """How well the wardens detect a plan, in the worst case."""

    warden_dep: Floats  # (wardens, slots): each warden's own DEP on one slot's samples
    dep: Floats  # (slots,): the DEP that the covertness constraint is about
    limiting_warden: Indices  # (slots,): numbered from 1, and 0 where no warden limits the power

    @classmethod
    def without_wardens(cls, slots: int) -> "Detection":
        return cls(np.ones((0, slots)), np.ones(slots), np.zeros(slots, int))


class SlotModel(ABC):
    """The rates, the covertness and the further constraints in each slot.

    Every `Decisions` here has one batch axis, so that many flights can be evaluated at once.
    """

    # The damping of a sender's power over that of a move, for each unit of the gradients' size.
    power_damping: ClassVar[float]

    network: Network
    coordinates: Coordinates
    widths: tuple[float, ...]  # of the central differences, for each coordinate
    has_constraints = False  # whether `constraints` or `mean_constraints` has any rows
    holds_powers = False  # whether some covert power is given, so that a slot may stay detectable
    needs_search = True  # whether there is anything to optimise once the paths are fixed
    search_is_exact = False  # whether `made_covert` is the same with and without `final`
    power_may_harm = True  # whether a rate may fall as the covert powers rise
    # Whether each rate is a function of one SINR, which is in proportion to the sender's power.
    has_single_sinr = False

    @abstractmethod
    def rates(self, decisions: Decisions) -> SlotFunction:
        """(users, terms, batch, slots), in bit/s/Hz. A user's rate is the minimum of its terms."""

    @abstractmethod
    def covertness(self, decisions: Decisions) -> SlotFunction:
        """(senders, rows, batch, slots): ln of a warden's signal over the highest covert signal.

        A slot is covert where no row is above 0. These rows are cheap, and only rank guesses.
        """

    @abstractmethod
    def worst_case_covertness(self, at: Iterate) -> SlotFunction:
        """The same rows for a step from `at`. The highest agrees with the exact evaluation."""

    def constraints(self, decisions: Decisions) -> SlotFunction:
        """(constraints, 1, batch, slots): values of order 1 that must be at least 0."""
        return self._no_rows(decisions)

    def mean_constraints(self, decisions: Decisions) -> SlotFunction:
        """The same, for values whose mean over the slots must be at least 0."""
        return self._no_rows(decisions)

    @abstractmethod
    def scaled(self, decisions: Decisions, factor: Floats) -> Decisions:
        """The decisions with the covert powers times a (senders, batch, slots) factor."""

    @abstractmethod
    def headroom(self, decisions: Decisions) -> Floats:
        """(senders, batch, slots): the factor that takes the first covert power to its peak."""

    @abstractmethod
    def slot_rates(self, at: Iterate) -> Floats:
        """(users, slots): each user's exact rate in bit/s/Hz, if it had the whole slot."""

    def with_first_powers(self, guess: Iterate) -> Iterate:
        """A new guess, whose powers are at their peaks, with better powers to start from."""
        return guess

    @abstractmethod
    def made_covert(self, guess: Iterate, *, final: bool, share: Floats | None) -> list[Iterate]:
        """The guess with powers that are covert and inside their limits: one or two candidates.

        `final` asks for the exact constraint wherever the search uses a cheaper one. `share` holds
        the users' shares if they are fixed already.
        """

    @abstractmethod
    def lowered(self, given: Iterate, share: Floats | None) -> Iterate:
        """`given` with its covert powers lowered as far as the exact constraint needs."""

    @abstractmethod
    def detection(self, at: Iterate) -> Detection:
        """The exact DEPs of `at`, with its powers and shares as they are."""

    def violation(self, at: Iterate) -> float:
        """By how much `at` misses `constraints` and `mean_constraints`, in all."""
        return 0.0

    def _stencils(self, shifted: Iterable[int]) -> Callable[[Order], Stencil]:
        """For `SlotFunction.stencil`: the stencils that shift these coordinates."""
        return partial(stencil_of, self.coordinates, tuple(sorted(shifted)), self.widths)

    def _no_rows(self, decisions: Decisions) -> SlotFunction:
        stencils = self._stencils([self.coordinates.sender_power])
        shape = (0, 1, *decisions.shape)
        return SlotFunction(stencils, lambda stencil: np.zeros((stencil.points, *shape)))
