# Fig. 9 of Lei et al. (arXiv:2310.13932): rate and power against the uncertainty radius.
# Other keys are Table I's. The paper gives no range, so this one is ours.
#
#   covert sweep configs/paper/fig09.yaml --out results/paper
#   covert plot results/paper

sweep:
  radius: 0..60:10            # FIRST..LAST:STEP, in metres, for every warden
