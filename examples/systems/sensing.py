"""Integrated sensing and communication: the source's radar signal helps to hide its data.

The source sends a radar signal of power P_r beside the data. It jams the wardens in full. The users
know it and cancel it, except for a fraction β. With g_k the gain from the source to user k, and d
the distance from the source to the radar's target:

    R_k = log2(1 + P·g_k / (σ² + β·P_r·g_k))
    P_r / d² ≥ Γ    in every slot, so that the target is always illuminated

Run it from this folder:

    covert solve sensing.yaml --physics sensing.py:Sensing
"""

import numpy as np

from covert_cli import System, Variable

TARGET = np.array([300.0, 150.0, 0.0])  # x, y and height, in metres


class Sensing(System):
    """The paper's broadcast, with a radar on the source."""

    residual = 1e-3  # β
    min_illumination = 2e-6  # Γ, in W/m²

    def variables(self):
        # The radar signal is no secret, so it is a Variable. A Power is one that must stay covert.
        return {"radar_w": Variable(0.001, 1)}

    def rates(self, x):
        rates = []
        for user in x.users:
            gain = self.link_gain(x.source, user)
            interference_w = self.residual * x.radar_w * gain
            rates.append(self.rate(x.power_w * gain / (self.noise_w + interference_w)))
        return rates

    def at_warden(self, x, warden):
        gain = self.link_gain(x.source, warden)
        from_jammer_w = x.jammer_power_w[0] * self.link_gain(x.jammers[0], warden)
        return x.power_w * gain, from_jammer_w + x.radar_w * gain

    def constraints(self, x):
        squared_distance = np.sum((x.source - TARGET) ** 2, axis=-1)
        illumination = x.radar_w / squared_distance
        return {"illumination": illumination / self.min_illumination - 1}  # must be at least 0
