"""Covert NOMA: the source sends two users' signals at once, each with its own power.

With g_k the gain from the source to user k, and R(γ) = log2(1 + γ):

    R_1 = min over k of R(P_1·g_k / (σ² + P_2·g_k))    both users must decode signal 1
    R_2 = R(P_2·g_2 / σ²)                              user 2 has cancelled signal 1

A warden receives P_1 + P_2.

Run it from this folder:

    covert solve noma.yaml --physics noma.py:Noma
"""

from covert_cli import Power, System


class Noma(System):
    """Downlink NOMA with successive interference cancellation at user 2."""

    def variables(self):
        return {"user2_w": Power(0.2)}  # P_2. The source's own x.power_w is P_1.

    def rates(self, x):
        gain1, gain2 = (self.link_gain(x.source, user) for user in x.users)
        signal1_at_user1 = self.rate(x.power_w * gain1 / (self.noise_w + x.user2_w * gain1))
        signal1_at_user2 = self.rate(x.power_w * gain2 / (self.noise_w + x.user2_w * gain2))
        signal2_at_user2 = self.rate(x.user2_w * gain2 / self.noise_w)
        # A tuple stands for the minimum of its entries.
        return [(signal1_at_user1, signal1_at_user2), signal2_at_user2]

    def at_warden(self, x, warden):
        signal_w = (x.power_w + x.user2_w) * self.link_gain(x.source, warden)
        jamming_w = x.jammer_power_w[0] * self.link_gain(x.jammers[0], warden)
        return signal_w, jamming_w
