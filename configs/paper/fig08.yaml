# Fig. 8 of Lei et al. (arXiv:2310.13932): rate and power against the jamming power.
# Other keys are Table I's. The paper gives no range, so this one is ours.
#
#   covert sweep configs/paper/fig08.yaml --out results/paper
#   covert plot results/paper

sweep:
  PJ: 0.02..0.2:0.02          # FIRST..LAST:STEP, in watts
