"""The covertness of many warden links on a random channel (fading, or random line of sight).

Two things differ from a deterministic channel.

Users that share an uplink slot fade independently, so the warden may detect any one of them.
By the union bound, its advantage 1 − DEP on the whole slot is at most the sum of its advantages on
each user, as if that user filled the slot. So the users that send split ε between them.

The covert signal is the root of an integral, which is slow to find. So it is found exactly only for
the wardens that can limit a sender's power. A cheaper bound shows that the others cannot.
"""

from dataclasses import dataclass

import numpy as np

from covert_cli.arrays import TINY, Floats, Indices
from covert_cli.model import equations
from covert_cli.model.nodes import SENDERS
from covert_cli.model.receivers import WardenModel

_USUAL_ODDS = 1.5  # times the median over the senders


def epsilon_parts(share: Floats) -> Floats:
    """Each user's part of ε in each slot, (users, slots).

    The parts follow the shares, which gives the highest sum rate at a high SINR. A user without a
    share does not send. It gets the whole of ε, so its power is what it could use if it were alone.
    """
    share = np.maximum(share, 0)
    return np.where(share > 0, share / np.maximum(share.sum(axis=0), TINY), 1.0)


@dataclass(frozen=True, eq=False)
class RandomLinks:
    """The worst-case states of the links to the wardens, with one case in each slot."""

    model: WardenModel
    gain: Floats  # (senders, wardens, 1, slots), from each sender
    los: Floats  # (features − 1, senders, wardens, 1, slots), the LoS odds of those links
    jamming: Floats  # (features, jammers, 1, wardens, 1, slots), with the powers in watts
    slots: int

    def normalised_sinr(self, epsilon_part: Floats) -> Floats:
        """Each link's SINR per watt over its limit, (senders, wardens, slots).

        `epsilon_part` is (senders, slots). The highest value of each sender and slot is exact.
        The other values may be upper bounds, which lie below that highest value.
        """
        senders, wardens = self.gain.shape[:2]
        # One bound for each warden serves all the senders whose LoS odds are not unusually high.
        common_los = self.los.max(axis=SENDERS, keepdims=True)
        if len(self.los):
            usual = _USUAL_ODDS * np.median(self.los, axis=SENDERS, keepdims=True)
            common_los = np.where(self.los <= usual, self.los, 0).max(axis=SENDERS, keepdims=True)
        safe_w = self.model.covert_signal_w(common_los, self.jamming, np.ones(1), tight=False)
        values = np.empty((senders, wardens, self.slots))
        values[:] = equations.normalised_sinr(self.gain, safe_w)[:, :, 0]

        def recompute(sender: Indices, warden: Indices, slot: Indices, *, tight: bool) -> None:
            model, gain, los, jamming = self._entries(sender, warden, slot)
            part = epsilon_part[sender, slot]
            signal_w = model.covert_signal_w(los, jamming, part, tight=tight)
            values[sender, warden, slot] = equations.normalised_sinr(gain, signal_w)

        unusual = (self.los > common_los).any(axis=0)[:, :, 0] | (epsilon_part[:, None] < 1)
        recompute(*np.broadcast_to(unusual, values.shape).nonzero(), tight=False)
        sender, slot = np.indices((senders, self.slots))
        likeliest = values.argmax(axis=1)
        recompute(sender, likeliest, slot, tight=True)
        may_be_higher = values > values[sender, likeliest, slot][:, None]
        recompute(*may_be_higher.nonzero(), tight=True)
        return values

    def shared_slot_dep(self, power_w: Floats, share: Floats) -> Floats:
        """A lower bound on each warden's mean DEP on each whole slot, (wardens, slots).

        It is 1 − Σ (1 − DEP_k) over the users k that send, and so exact where only one does. Both
        arguments are (users, slots).
        """
        wardens = self.gain.shape[1]
        sender, slot = ((share > 0) & (power_w > 0)).nonzero()
        entries = sender[:, None], np.arange(wardens), slot[:, None]
        model, gain, los, jamming = self._entries(*entries)
        signal = np.concatenate([[power_w[sender, slot, None] * gain], los])
        advantage = np.zeros((self.slots, wardens))
        np.add.at(advantage, slot, 1 - model.error(signal, jamming))
        return np.maximum(1 - advantage.T, 0)

    def _entries(
        self, sender: Indices, warden: Indices, slot: Indices
    ) -> tuple[WardenModel, Floats, Floats, Floats]:
        """The model, the gains, the LoS odds and the jamming of some links in some slots."""
        shape = (*self.gain.shape[:2], 1, self.slots)
        gain, los, jamming = (
            np.broadcast_to(array, array.shape[:-4] + shape)[..., sender, warden, 0, slot]
            for array in (self.gain, self.los, self.jamming)
        )
        return self.model.selected(warden), gain, los, jamming
