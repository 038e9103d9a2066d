"""The physical model, in plain NumPy. Start with `equations`, which is Section II of the paper.

equations                    gain, SINR, rate, DEP, worst case and covert power
channels, rates, detectors   the alternatives that the scenario's keys select
physics                      the four functions that a user may replace
nodes, links, network        those functions, applied to all links and slots at once
worst_case, horizons         where and for how long a warden listens
flight, reach, propulsion    the geometry and the energy of a flight
objectives                   what is optimised
fading/                      means over fading and random line of sight
system/                      a user's own system model
"""
