"""The built-in model, or a custom `Physics`, behind the solver's interface.

Here each sender's best power follows from the positions: it is the highest that is covert, within
the peak and any budget.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from covert_cli.arrays import TINY, Floats
from covert_cli.model.decisions import Decisions
from covert_cli.model.horizons import WholeFlight
from covert_cli.model.links import ReceiverLinks
from covert_cli.model.network import POWER_BACKOFFS, Network, Rate
from covert_cli.model.nodes import CASES, Positions
from covert_cli.model.power import within_mean
from covert_cli.model.worst_case import AtSlots, Cases, Gather
from covert_cli.solver.slot_model.coordinates import (
    Coordinates,
    Freedom,
    jamming_blocks,
    position_blocks,
)
from covert_cli.solver.slot_model.differences import RowIndex, SlotFunction, Stencil
from covert_cli.solver.slot_model.interface import Detection, SlotModel
from covert_cli.solver.slot_model.shifted_links import MaxSignal, Received, received
from covert_cli.solver.variables.iterate import Iterate
from covert_cli.solver.variables.powers import Powers

# The widths of the central differences. A wider one biases the gradient by its square. A narrower
# one takes a kink in a custom function for a wall, and magnifies the error of a lookup table.
_LOG_WIDTH = 0.03
_POSITION_WIDTH, _POSITION_WIDTH_WITH_TABLES = 0.005, 0.02  # in the lowest link's height
_LOWEST = 0.1  # of a unit: a link that is lower still is rarely short as well
# A warden limits the power if it receives this part of its limit. A root is found less exactly.
_AT_LIMIT, _AT_ROOT = 1 - 1e-8, 1 - 1e-4


class BuiltInModel(SlotModel):
    """`rate` is the network's rate function, or a smooth surrogate for it."""

    power_damping = 0.015  # only to bound a power that no warden limits

    def __init__(self, network: Network, rate: Rate, freedom: Freedom, powers: Powers) -> None:
        self.network, self.rate, self.freedom, self.powers = network, rate, freedom, powers
        nodes = len(freedom.dimensions)
        blocks = (*position_blocks(freedom), (3 * nodes,), *jamming_blocks(freedom))
        self.coordinates = Coordinates(nodes, len(network.on), 0, blocks)
        self.has_single_sinr = not network.eavesdropper_links
        self.power_may_harm = network.power_may_harm
        self.search_is_exact = not network.horizon.exact
        spreads_power = bool(powers.budgets_w) or isinstance(network.horizon, WholeFlight)
        self.needs_search = spreads_power or self.power_may_harm or bool(freedom.controlled_jammers)
        self.widths = self._widths()
        users = filter(None, [network.user_links, network.eavesdropper_links])
        self._rate_stencils = self._stencils(self._coordinates_of(users))
        self._covertness_stencils = self._stencils(self._coordinates_of([network.warden_links]))

    def _widths(self) -> tuple[float, ...]:
        network = self.network
        signals = network.user_links.signal, network.warden_links.signal
        lowest_m = min(links.heights_m[0].min(initial=np.inf) for links in signals)
        width = _POSITION_WIDTH_WITH_TABLES if network.needs_root_search else _POSITION_WIDTH
        width *= min(max(lowest_m / self.freedom.unit_m, _LOWEST), 1.0)
        return (width,) * self.coordinates.sender_power + (_LOG_WIDTH,) * (1 + len(network.on))

    def rates(self, decisions: Decisions) -> SlotFunction:
        """With eavesdroppers, a user has one term for each: its secrecy rate against that one."""
        network, positions = self.network, _positions(decisions)
        power_w, jamming_w = self._split_powers(decisions)
        users, eavesdroppers = network.user_links, network.eavesdropper_links

        def gains(links: ReceiverLinks, stencil: Stencil) -> tuple[Floats, Floats]:
            """The SINR for each watt, and the odds of a line of sight."""
            cases = AtSlots(links).cases(positions, jamming_w)
            found = self._received(cases, jamming_w, links.receiver_model.max_signal_w, stencil)
            return found.gain / found.max_signal_w, found.los_odds

        def sample(stencil: Stencil) -> Floats:
            sinr_per_w, los_odds = gains(users, stencil)
            sinr = _power_factors(stencil) * power_w[:, None] * sinr_per_w
            if eavesdroppers:
                overheard = gains(eavesdroppers, stencil)[0][:, :, None]
                leak = overheard / np.maximum(sinr_per_w, TINY)[:, :, :, None]
                rates = self.rate(sinr[:, :, :, None], leak[None])
            else:
                rates = self.rate(sinr, los_odds)
            return rates.reshape(len(rates), len(network.users), -1, *power_w.shape[1:])

        return SlotFunction(self._rate_stencils, sample)

    def covertness(self, decisions: Decisions) -> SlotFunction:
        """The paper's worst case at the slots' positions, with the covert limit from a table."""
        links = self.network.warden_links
        power_w, jamming_w = self._split_powers(decisions)
        cases = AtSlots(links).cases(_positions(decisions), jamming_w)
        limit = links.receiver_model.screening_max_signal_w
        return self._covertness(cases, power_w, jamming_w, limit)

    def worst_case_covertness(self, at: Iterate) -> SlotFunction:
        """The rows are wardens × the cases of the worst-case model.

        On a large uplink, they are only those of each slot's senders and nearest wardens.
        """
        network, gather = self.network, self.network.horizon.combining.gather
        worst, power_w = network.worst, at.power_w[: network.senders]
        highest = at.worst_case  # the exact normalised SINR per watt at the worst warden
        if highest is None:
            highest = network.normalised_sinr(at.positions, at.power_w).max(axis=1)
        highest = highest * power_w
        binding = None
        if not self.powers.constant:  # which is limited in the slots where its user is idle too
            binding = network.binding_links(at.positions, at.power_w, at.share)
        if binding is not None:
            worst = binding.worst
            power_w = np.take_along_axis(power_w, binding.senders, axis=0)
            highest = np.take_along_axis(highest, binding.senders, axis=0)

        jamming_w = network.jamming_w(at.power_w)
        cases = worst.cases(at.positions, jamming_w, gather)
        limit = worst.receiver_links.receiver_model.approximate_max_signal_w
        function = self._covertness(cases, power_w[:, None], jamming_w, limit)
        if not (binding or network.needs_root_search or cases.normalised_sinr is not None):
            return function

        def exact(values: Floats) -> Floats:
            """Otherwise the error of a table, or a reduced ε, would be taken for room."""
            if cases.normalised_sinr is not None:
                bounds = power_w[:, None, None] * gather(cases.normalised_sinr)
                values = _log(bounds).reshape(values.shape)
            error = values.max(axis=1) - _log(highest)[:, None]
            return np.asarray(values - error[:, None])

        index = None
        if binding is not None:
            count = max(leg.displacement.offset.shape[CASES] for leg in cases.legs)
            rows = binding.wardens[:, None] * count + np.arange(count)[:, None]
            full_shape = network.senders, len(network.wardens) * count, power_w.shape[1]
            index = RowIndex(binding.senders, rows.reshape(-1, power_w.shape[1]), full_shape)
        return replace(function, exact=exact, instants=_instants(cases, gather), index=index)

    def scaled(self, decisions: Decisions, factor: Floats) -> Decisions:
        power_w = decisions.power_w.copy()
        power_w[: self.network.senders] *= factor
        return decisions._replace(power_w=power_w)

    def headroom(self, decisions: Decisions) -> Floats:
        power_w = decisions.power_w[: self.network.senders]
        return np.asarray(self.network.horizon.peak_w / np.maximum(power_w, TINY))

    def slot_rates(self, at: Iterate) -> Floats:
        return self.rate(*self.network.sinrs(at.positions, at.power_w)).reshape(at.share.shape)

    def with_first_powers(self, guess: Iterate) -> Iterate:
        """Where less power may give more secrecy, each slot takes the best power on a grid."""
        network, power_w = self.network, guess.power_w.copy()
        power_w[: network.senders] = network.horizon.initial_requested_w(
            lambda: network.normalised_sinr(guess.positions, power_w)
        )
        guess = guess.updated(power_w=power_w)
        if not network.power_may_harm:
            return guess
        power_w = self._at_highest_power(guess, final=False).power_w
        sinrs, leaks = network.sinrs(guess.positions, power_w)
        rates = self.rate(np.multiply.outer(POWER_BACKOFFS, sinrs), leaks[:, None])
        fairness = np.log(rates + 1e-3 * rates.max() + TINY).sum(axis=(2, 3))
        if self.powers.constant:
            fairness = fairness.sum(axis=-1, keepdims=True)
        power_w[: network.senders] *= POWER_BACKOFFS[fairness.argmax(axis=0)]
        return guess.updated(power_w=power_w)

    def made_covert(self, guess: Iterate, *, final: bool, share: Floats | None) -> list[Iterate]:
        """The highest power comes first. The second candidate sends no more than the guess."""
        highest = self._at_highest_power(guess, final=final, share=share)
        if not (self.power_may_harm or self.powers.may_be_held):
            return [highest]
        held_w = self.powers.levelled(np.minimum(highest.power_w, guess.power_w))
        return [highest, highest.updated(power_w=held_w)]

    def lowered(self, given: Iterate, share: Floats | None) -> Iterate:
        most_w = given.power_w[: self.network.senders]
        return self._at_highest_power(given, final=True, share=share, most_w=most_w)

    def detection(self, at: Iterate) -> Detection:
        network, source = self.network, self.network.scenario.source
        if not network.scenario.wardens:
            return Detection.without_wardens(at.share.shape[1])
        power_w, horizon = at.power_w[: network.senders], network.horizon
        warden_dep = network.warden_dep(at.positions, at.power_w, at.share)
        used = power_w[:, None] * network.normalised_sinr(at.positions, at.power_w, at.share)
        below_limits = power_w[0] < _AT_LIMIT * source.max_power_w
        below_limits &= power_w.mean() < _AT_LIMIT * (source.mean_power_w or np.inf)
        closeness = _AT_ROOT if network.needs_root_search else _AT_LIMIT
        is_limited = horizon.limits_power(used, below_limits, closeness)
        if used.shape[1] == len(warden_dep):
            nearest = used.max(axis=0).argmax(axis=0)
        else:  # the wardens pool their samples
            nearest = warden_dep.argmin(axis=0)
        limiting_warden = np.where(is_limited, nearest + 1, 0)
        return Detection(warden_dep, horizon.deps(warden_dep, used), limiting_warden)

    def _at_highest_power(
        self,
        guess: Iterate,
        *,
        final: bool,
        share: Floats | None = None,
        most_w: Floats | float = np.inf,
    ) -> Iterate:
        """The guess with each sender at its highest covert power, up to `most_w`.

        Where the slots share a budget, of mean power or of a whole flight's covertness, it is
        spread in proportion to the guess's own power.
        """
        network, senders, horizon = self.network, self.network.senders, self.network.horizon
        requested_w = self.powers.levelled(guess.power_w)
        power_w = self.powers.jamming_within(requested_w)
        normalised_sinr = network.normalised_sinr(guess.positions, power_w, share)
        power_w[:senders] = np.minimum(horizon.cap_w(normalised_sinr), most_w)
        power_w = self.powers.levelled(power_w)
        requested_w, budget_w = requested_w[:senders], self.powers.budgets_w.get(0)
        capped_w = np.minimum(requested_w, power_w[:senders])
        power_w[0] = within_mean(power_w[0], requested_w[0], budget_w)
        power_w[:senders] = horizon.covert_together_w(
            normalised_sinr, power_w[:senders], capped_w, final=final
        )
        return guess.updated(power_w=power_w, worst_case=normalised_sinr.max(axis=1, initial=0))

    def _covertness(
        self, cases: Cases, power_w: Floats, jamming_w: Floats, max_signal_w: MaxSignal
    ) -> SlotFunction:
        """`power_w` is (senders, batch, slots). Either the batch or the cases have length 1."""
        gather = self.network.horizon.combining.gather

        def sample(stencil: Stencil) -> Floats:
            gain, limit_w, _ = self._received(cases, jamming_w, max_signal_w, stencil)
            logs = _log(gather(gain / limit_w) * (_power_factors(stencil) * power_w[:, None]))
            return logs.reshape(len(logs), len(power_w), -1, *power_w.shape[1:])

        return SlotFunction(self._covertness_stencils, sample)

    def _received(
        self, cases: Cases, jamming_w: Floats, max_signal_w: MaxSignal, stencil: Stencil
    ) -> Received:
        steady = not self.network.random_channel
        unit_m = self.freedom.unit_m
        return received(
            cases.legs, jamming_w, max_signal_w, stencil, unit_m, only_sum_matters=steady
        )

    def _split_powers(self, decisions: Decisions) -> tuple[Floats, Floats]:
        """The senders' powers and the jammers', each (nodes, batch, slots)."""
        senders = self.network.senders
        return decisions.power_w[:senders], decisions.power_w[senders:]

    def _coordinates_of(self, receivers: Iterable[ReceiverLinks]) -> list[int]:
        """The free coordinates that change what these receivers get."""
        nodes: set[int] = set()
        blocks: list[tuple[int, ...]] = [(self.coordinates.sender_power,)]
        for links in receivers:
            nodes.update(row for rows, _ in links.signal.ends for row in rows)
            if len(links.jamming.senders):
                nodes.update(row for rows, _ in links.jamming.ends for row in rows)
                blocks += jamming_blocks(self.freedom)
        blocks += [block for block in position_blocks(self.freedom) if block[0] // 3 in nodes]
        return sorted({coordinate for block in blocks for coordinate in block})


def _positions(decisions: Decisions) -> Positions:
    paths = decisions.paths
    return Positions(paths[..., 0] + 1j * paths[..., 1], paths[..., 2], decisions.slots)


def _power_factors(stencil: Stencil) -> Floats:
    """(points, 1, 1, 1, 1): the factor on the senders' power at each point."""
    return stencil.power_factors[0, :, None, None, None, None]


def _log(values: Floats) -> Floats:
    return np.asarray(np.log(np.maximum(values, TINY)))


def _instants(cases: Cases, gather: Gather) -> dict[int, Floats]:
    """When each node's links are at their worst, from 0 at a slot to 1 at the next.

    Each array is (senders, rows, slots). A node that sends and jams takes its signal's instant, and
    wardens that pool their samples take the mean of their instants.
    """
    instants = {}
    for leg in reversed(cases.legs):
        if leg.time is not None:
            times = gather(leg.time) / gather(np.ones_like(leg.time))
            for nodes, _ in leg.links.ends:
                for node, time in zip(nodes, times, strict=True):
                    instants[node] = time.reshape(len(time), -1, time.shape[-1])
    return instants
