# The simulation section of a paper, from one file:
#
#   covert sweep configs/study.yaml
#   covert plot results/
#   covert table results/ --wide --format latex
#
# `covert solve configs/study.yaml` before the plot adds the figures of one point. Among them is
# `dep`, which shows the slots in which the non-robust plan is not covert.
#
# Keys that are not given here are those of Table I. `covert init` writes a file with all of them.

source:
  altitude_range_m: [50, 150]   # the source optimises its altitude too

# Each baseline runs beside the four built-in schemes, under its own label.
# `set` changes keys for planning and for judging. `assume` changes them for planning only, so its
# plan may violate a true constraint. It is then stored and marked as violating.
baselines:
  No jammer: {set: {PJ: 0}}
  2-D: {set: {source.altitude_range_m: null}}
  Constant power: {set: {source.constant_power: true}}
  Non-robust: {assume: {radius: 0}}     # it trusts the estimated positions of the wardens

# Every combination of these values is solved. Run the command again to add values or to resume.
sweep:
  eps: [0.01, 0.02, 0.05, 0.1]          # the DEP must be at least 1 - eps
  # For averages over random layouts, with confidence intervals, add these two lines:
  # layout.users: 4
  # layout.seed: 1..20
