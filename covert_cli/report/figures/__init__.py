"""Figures, from plans and stored tables. None of them needs a Matplotlib back end."""

import os
import sys
from contextlib import suppress

# A notebook hands its MPLBACKEND down to commands, and Matplotlib refuses to load where that back
# end is not installed. So the setting is applied here instead, where it may fail.
if "matplotlib" not in sys.modules and (_backend := os.environ.pop("MPLBACKEND", None)):
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = _backend
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = _backend
