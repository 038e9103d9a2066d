"""Fig. 10's trend appears at Table I's noise once the warden is a real array."""

import numpy as np
from helpers import SMALL, planned

ARRAY = {"covertness": {"receiver": "array", "null_depth_db": 30, "bound": "exact"}}


def test_each_doubling_of_the_antennas_halves_the_power_and_costs_most_of_a_bit():
    plans = [planned(SMALL | ARRAY | {"K": antennas}) for antennas in (2, 4, 8)]
    falls = -np.diff([plan.min_rate_bps_hz for plan in plans])
    assert ((falls > 0.8) & (falls < 1)).all()  # log2(1 + γ) − log2(1 + γ/2), for γ above 6
    powers = np.array([plan.mean_power_w for plan in plans])
    assert np.allclose(powers[:-1] / powers[1:], 2, rtol=0.1)
