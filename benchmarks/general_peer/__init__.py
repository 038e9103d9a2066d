"""Every option of a scenario as one non-convex problem in IPOPT, under the scheme `proposed`.

It is the reference for the quality of our plans. It is never timed, as `ipopt_peer` is faster.
"""
