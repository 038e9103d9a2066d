"""The class with which the runs beside this file were made. Never edit it."""

import numpy as np

from covert_cli import Physics


class Gap(Physics):
    gap = 4.0

    def rate(self, sinr):
        return np.log2(1 + sinr / self.gap)
