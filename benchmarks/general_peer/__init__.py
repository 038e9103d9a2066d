"""Every option of a scenario as one non-convex problem in IPOPT, under the scheme `proposed`.

It judges the quality of our plans, and is never timed: `ipopt_peer` is the one to race.
"""
