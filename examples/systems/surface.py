"""A reflecting surface (RIS) on a wall helps two users whose direct links are obstructed.

The surface has M elements. M_1 = a·M of them add in phase with the direct path at user 1, and the
other M_2 = (1 − a)·M do so at user 2. With b the gain through the obstruction, and g the gain of a
link between the source S, the surface R and a user k or a warden W:

    h_k = (√(b·g_Sk) + M_k·√(g_SR·g_Rk))²    amplitudes add, since the phases are aligned
    h_W = g_SW + M·g_SR·g_RW                 powers add, since the phases are random

User k has the rate log2(1 + P·h_k / σ²). What the other user's elements scatter to it is left out.

Run it from this folder:

    covert solve surface.yaml --physics surface.py:Surface
"""

import numpy as np

from covert_cli import System, Variable

SURFACE = np.array([300.0, 320.0, 20.0])  # x, y and height, in metres


class Surface(System):
    """A fixed surface, whose elements are divided between two users in every slot."""

    elements = 512  # M
    obstruction_db = 20.0  # b = 10^(−obstruction_db / 10)

    def variables(self):
        return {"user1_fraction": Variable(0, 1)}  # a

    def reflected_gain(self, x, receiver):
        """The gain from the source to a receiver, by way of one element."""
        return self.link_gain(x.source, SURFACE) * self.link_gain(SURFACE, receiver, ground=True)

    def user_rate(self, x, user, fraction):
        """The rate of a user at whom this fraction of the elements is aimed."""
        direct = np.sqrt(10 ** (-self.obstruction_db / 10) * self.link_gain(x.source, user))
        reflected = fraction * self.elements * np.sqrt(self.reflected_gain(x, user))
        return self.rate(x.power_w * (direct + reflected) ** 2 / self.noise_w)

    def rates(self, x):
        return [
            self.user_rate(x, x.users[0], x.user1_fraction),
            self.user_rate(x, x.users[1], 1 - x.user1_fraction),
        ]

    def at_warden(self, x, warden):
        gain = self.link_gain(x.source, warden) + self.elements * self.reflected_gain(x, warden)
        jamming_w = x.jammer_power_w[0] * self.link_gain(x.jammers[0], warden)
        return x.power_w * gain, jamming_w
