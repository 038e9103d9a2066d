"""Projecting a batch of paths onto the limits of flight, with the solver's own projection."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.learning.candidates import (
    AXES,
    LARGEST,
    Candidates,
    node_groups,
    planned_names,
    standard_name,
)
from covert_cli.model.fleet import fleet
from covert_cli.solver.variables.paths import paths_of


def projected(given: Mapping[str, Any], candidates: Candidates) -> dict[str, Any]:
    """The mapping with each path replaced by a flyable one, under the same name."""
    paths = _flyable_paths(candidates)
    groups = node_groups(candidates.scenario)
    columns = {
        f"{node}_{suffix}": path[..., axis]
        for node, path in paths.items()
        for axis, suffix in enumerate(AXES)
    }
    result = {}
    for given_name, values in given.items():
        name = standard_name(given_name)
        if given_name in candidates.variables:
            result[given_name] = values
        elif name in paths:
            result[given_name] = paths[name][..., : np.shape(values)[-1]]
        elif groups.get(name):
            group = np.stack([paths[node] for node in groups[name]], axis=-3)
            result[given_name] = group[..., : np.shape(values)[-1]]
        else:
            result[given_name] = columns.get(name, values)
    return result


def _flyable_paths(candidates: Candidates) -> dict[str, Floats]:
    """Every node's paths by its name, each (..., slots, 3) in m."""
    scenario = candidates.scenario
    limits = paths_of(scenario, fleet(scenario))
    paths = {}
    for name, limit in zip(planned_names(scenario), limits, strict=True):
        path = np.tile(limit.first, (candidates.size, 1, 1))
        candidates.fill_path(path, name, slice(None), required=False)
        path = np.where(np.abs(path) < LARGEST, path, limit.first)
        flyable = limit.project(path)
        paths[name] = flyable.reshape(*candidates.batch_shape, *limit.first.shape)
    for name in node_groups(scenario)["jammers"]:
        paths.setdefault(name, paths["source"])  # it is carried
    return paths
