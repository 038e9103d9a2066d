"""The method of the stored sweep beside this file."""

import numpy as np


def bowed(scenario):
    slots = scenario.flight.slots
    source = np.linspace(scenario.source.start, scenario.source.end, slots)
    source[:, 1] += 100 * np.sin(np.linspace(0, np.pi, slots))
    jammer = np.linspace(scenario.jammer.start, scenario.jammer.end, slots)
    return {"source": source, "jammer": jammer}
