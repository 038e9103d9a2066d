# Fig. 6 of Lei et al. (arXiv:2310.13932): rate and power against the number of samples.
# Other keys are Table I's. The paper gives no range, so this one is ours.
#
#   covert sweep configs/paper/fig06.yaml --out results/paper
#   covert plot results/paper

sweep:
  I: 10..60:5                 # FIRST..LAST:STEP
