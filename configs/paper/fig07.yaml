# Fig. 7 of Lei et al. (arXiv:2310.13932): rate and power against the covertness level ε.
# Other keys are Table I's. The paper gives no range, so this one is ours.
#
#   covert sweep configs/paper/fig07.yaml --out results/paper
#   covert plot results/paper

sweep:
  eps: 0.01..0.1:0.01         # FIRST..LAST:STEP
