"""Runs experiments: solves what is not yet stored, for one scenario or for a grid of them.

A `Request` says what to run. It gives one `Task` for each scheme at each scenario. A `RunStore`
says which tasks have a stored run that is current. A `Worker` turns each other task into an
`Outcome`, which the store then saves. `solve.py` does this in the command's own process, and
`sweep.py` on an `Executor`.
"""
