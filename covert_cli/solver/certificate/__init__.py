"""The upper bound that `--certify` proves. docs/internals/certificate.md has the argument.

It is a Lagrangian relaxation. The constraints that link the slots are dropped, or priced by
multipliers, and branch and bound then bounds the best value of each slot alone. Start at `bound`.

These terms hold in the whole package:

- A *group* is a run of consecutive slots that is bounded as one slot.
- A *point* is one choice for a slot. It is a column with the x, y and height of each planned node,
  and then ln(power / peak power) of each jammer that is on.
- A *box* is a set of points, given by its middle and its half-widths.
- The *normalised SINR* is a warden's SINR per watt over its limit, so 1 over it is a covert power.
- The *multipliers* are a weight for each user's rate, and then a price for each budget.
"""
