"""The audit: it checks a plan against its scenario, independently of the planner.

Nothing here imports `solver` or `model`. Every formula is written a second time, by another method
where there is one, so that a fault in the planner cannot hide itself.

Start at `report.audit`, which runs every check. `constraints.violations` runs only the checks of
the constraints. Equation numbers are those of Lei et al., arXiv:2310.13932.

These conventions hold in the whole package:

- A horizontal position is a complex number, x + iy, in metres.
- A received power is the power on one antenna, divided by the receiver's noise power.
- The DEP is the detection error probability: false alarm plus missed detection.
- The *detection metric* is a number that rises as the DEP falls. It is the warden's SINR where one
  SINR decides the DEP. With a custom detector or a random channel, it is the negated DEP.
"""
