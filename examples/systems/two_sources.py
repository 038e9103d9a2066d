"""Two covert sources on one frequency, with the users' association chosen in every slot.

While source i serves user k, the other source j interferes. With R(γ) = log2(1 + γ):

    R_ik = R(P_i·g_ik / (σ² + P_j·g_jk))

For the fraction a of a slot, source 1 serves user 1 and source 2 serves user 2. For the rest of the
slot they exchange users:

    R_1 = a·R_11 + (1 − a)·R_21
    R_2 = a·R_22 + (1 − a)·R_12

A warden receives the sum of both signals.

Run it from this folder:

    covert solve two_sources.yaml --physics two_sources.py:TwoSources
"""

from covert_cli import Power, System, Variable


class TwoSources(System):
    """Source 1 is the scenario's `source`, and source 2 is the first of its `uavs`."""

    def variables(self):
        return {"source2_w": Power(0.2), "association": Variable(0, 1)}  # P_2 and a

    def received_w(self, x, receiver):
        """The powers that reach a receiver from source 1 and from source 2."""
        first_w = x.power_w * self.link_gain(x.source, receiver)
        second_w = x.source2_w * self.link_gain(x.uavs[0], receiver)
        return first_w, second_w

    def link_rates(self, x, user):
        """A user's rate when source 1 serves it, and when source 2 does."""
        first_w, second_w = self.received_w(x, user)
        from_first = self.rate(first_w / (self.noise_w + second_w))
        from_second = self.rate(second_w / (self.noise_w + first_w))
        return from_first, from_second

    def rates(self, x):
        r11, r21 = self.link_rates(x, x.users[0])
        r12, r22 = self.link_rates(x, x.users[1])
        a = x.association
        return [a * r11 + (1 - a) * r21, a * r22 + (1 - a) * r12]

    def at_warden(self, x, warden):
        first_w, second_w = self.received_w(x, warden)
        jamming_w = x.jammer_power_w[0] * self.link_gain(x.jammers[0], warden)
        return first_w + second_w, jamming_w
