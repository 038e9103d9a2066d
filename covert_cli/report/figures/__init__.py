"""The figures of `covert plot`. None of them needs a Matplotlib back end.

`plans` has the figures of one scenario, and `sweep` those of a sweep. `drawing` has what they
share, and `gallery` writes them all into a folder with a web page.
"""

import os
import sys
from contextlib import suppress

# A notebook hands its MPLBACKEND down to commands, and Matplotlib refuses to load where that back
# end is not installed. So Matplotlib is loaded without the setting, which is then applied if it can
# be.
if "matplotlib" not in sys.modules and (_backend := os.environ.pop("MPLBACKEND", None)):
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = _backend
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = _backend
