# Fig. 10 of Lei et al. (arXiv:2310.13932): rate against the wardens' antennas.
# At Table I's noise the jamming dominates, so the curves are flat from two antennas on.
# Other keys are Table I's. The paper gives no range, so this one is ours.
#
#   covert sweep configs/paper/fig10-table1.yaml --out results/paper
#   covert plot results/paper

sweep:
  K: [1, 2, 4, 8, 16]         # antennas of each warden
  I: [10, 30, 60]             # samples that a warden takes in a slot
  eps: [0.05, 0.1]            # the DEP must be at least 1 - eps
