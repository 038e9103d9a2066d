"""A covert beam: the source steers a linear array, so that the wardens fall into its nulls.

The M antennas lie along the x axis, half a wavelength apart. Let c be the cosine of the angle
between that axis and the direction to a receiver. The beam points at c_user + s, where the offset s
is chosen in every slot. The array multiplies the source's gain by

    G(c) = floor + |Σ_m exp(jπm·(c − c_user − s))|² / M,    m = 0, ..., M − 1

The nearest point of a warden's disc need not be the worst, so the whole disc is searched.

Run it from this folder:

    covert solve beam.yaml --physics beam.py:Beam
"""

import numpy as np

from covert_cli import System, Variable


class Beam(System):
    """A uniform linear array on the source, which serves one user."""

    antennas = 8  # M. A scenario can change it, with the key physics.antennas.
    floor = 0.01  # no real null is perfect

    def variables(self):
        return {"steering_offset": Variable(-0.5, 0.5)}  # s

    def beam_gain(self, x, receiver):
        """The gain from the source to a receiver, with the array's G(c)."""
        pointing = axis_cosine(x.source, x.users[0]) + x.steering_offset
        phase_step = np.exp(1j * np.pi * (axis_cosine(x.source, receiver) - pointing))
        field = np.polyval(np.ones(self.antennas), phase_step)  # Σ_m phase_step^m
        array_gain = self.floor + np.abs(field) ** 2 / self.antennas
        return array_gain * self.link_gain(x.source, receiver)

    def rates(self, x):
        return [self.rate(x.power_w * self.beam_gain(x, x.users[0]) / self.noise_w)]

    def at_warden(self, x, warden):
        signal_w = x.power_w * self.beam_gain(x, warden)
        jamming_w = x.jammer_power_w[0] * self.link_gain(x.jammers[0], warden)
        return signal_w, jamming_w


def axis_cosine(origin, target):
    """The cosine of the angle between the x axis and the direction from origin to target."""
    offset = target - origin  # (x, y, height) is the last axis of a position
    return offset[..., 0] / np.linalg.norm(offset, axis=-1)
