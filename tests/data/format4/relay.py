"""A covert relay: a UAV decodes a ground source's signal and forwards it to the user.

The first hop takes the fraction τ of each slot, and the second hop takes the rest. With g the gain
of a link, and R(γ) = log2(1 + γ):

    rate = min(τ·R(P_S·g_SR / σ²), (1 − τ)·R(P_R·g_RU / σ²))

A warden hears the source during the first hop, and the relay during the second.

Run it from this folder:

    covert solve relay.yaml --physics relay.py:Relay
"""

from covert_cli import Power, System, Variable


class Relay(System):
    """Half-duplex decode-and-forward relaying by the first of the scenario's `uavs`."""

    def variables(self):
        return {"relay_w": Power(0.2), "first_hop": Variable(0, 1)}  # P_R and τ

    def rates(self, x):
        relay, user = x.uavs[0], x.users[0]
        to_relay = self.rate(x.power_w * self.link_gain(x.source, relay) / self.noise_w)
        to_user = self.rate(x.relay_w * self.link_gain(relay, user) / self.noise_w)
        # A tuple stands for the minimum of its entries.
        return [(x.first_hop * to_relay, (1 - x.first_hop) * to_user)]

    def at_warden(self, x, warden):
        from_source_w = x.power_w * self.link_gain(x.source, warden)
        from_relay_w = x.relay_w * self.link_gain(x.uavs[0], warden)
        jamming_w = x.jammer_power_w[0] * self.link_gain(x.jammers[0], warden)
        # One pair for each phase of the slot. Each phase must be covert.
        return [(from_source_w, jamming_w), (from_relay_w, jamming_w)]
