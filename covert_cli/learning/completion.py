"""Filling in what a batch of candidates leaves out, with the values that `score` would choose."""

from typing import NamedTuple

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.learning.candidates import Candidates, node_groups, planned_names
from covert_cli.learning.radio import Radio
from covert_cli.learning.violations import LENGTH_M, largest
from covert_cli.model.decisions import Decisions
from covert_cli.model.fleet import carriers, fleet
from covert_cli.model.physics import Physics
from covert_cli.solver.given import as_plan


class Plans(NamedTuple):
    """Complete plans, with one batch axis."""

    decisions: Decisions
    share: Floats  # (users, batch or 1, slots)
    # The rates, (users, batch, slots), if the highest covert power was chosen here.
    covert_rates: Floats | None = None


class Completion:
    """Completes the candidates of one scenario."""

    def __init__(self, radio: Radio, physics: type[Physics] | None) -> None:
        self.radio = radio
        self.physics = physics
        self.scenario = radio.scenario
        self.nodes = fleet(self.scenario)
        self.names = planned_names(self.scenario)
        self.jammer_names = node_groups(self.scenario)["jammers"]

    def paths(self, candidates: Candidates, chunk: slice) -> Floats:
        """The planned nodes' paths, (nodes, batch, slots, 3) in m."""
        batch, slots = chunk.stop - chunk.start, self.scenario.flight.slots
        # Each coordinate is contiguous in memory, since the model takes them apart.
        paths = np.moveaxis(np.empty((3, len(self.nodes), batch, slots)), 0, -1)
        for name, node, path in zip(self.names, self.nodes, paths, strict=True):
            path[...] = *node.keys.start, node.keys.altitude_m
            if node.flies or node.keys.position is not None:  # else it is a jammer that is off
                candidates.fill_path(path, name, chunk, required=node.flies)
        return paths

    def carried_violations(
        self, candidates: Candidates, chunk: slice, paths: Floats
    ) -> dict[str, Floats]:
        """How far each carried jammer is put from the source, in m."""
        found = {}
        for name, jammer in zip(self.jammer_names, self.scenario.jammers, strict=True):
            if jammer.carried and jammer.power_w > 0:
                path = paths[0].copy()
                candidates.fill_path(path, name, chunk, required=False)
                distance_m = np.linalg.norm(path - paths[0], axis=-1)
                found[f"{name} carried"] = largest(distance_m, LENGTH_M)
        return found

    def plans(self, candidates: Candidates, chunk: slice, paths: Floats) -> Plans:
        """The whole plans on these paths."""
        scenario, network, shape = self.scenario, self.radio.network, paths.shape[1:3]
        sent_w = candidates.stacked(candidates.power_columns, chunk)
        share = candidates.stacked(candidates.user_columns("share_{}"), chunk)
        jamming_w = self._jamming_w(candidates, chunk)
        variables = {
            name: candidates.columns[name][chunk]
            for name in self.radio.variables
            if name in candidates.columns
        }
        if self._needs_solver(sent_w, jamming_w, share, variables):
            return self._solved(paths, sent_w, jamming_w, share, variables)

        power_w = np.broadcast_to(network.peaks_w[:, None], (len(network.peaks_w), *shape)).copy()
        if jamming_w is not None:
            power_w[network.senders :] = jamming_w[network.on]
        if share is None:
            share = np.ones((len(scenario.users), 1, scenario.flight.slots))
        decisions = Decisions(paths, power_w, np.reshape(list(variables.values()), (-1, *shape)))
        if sent_w is None:
            covert, rates = self.radio.at_covert_power(self.radio.within_domain(decisions), share)
            power_w[: network.senders] = covert.power_w[: network.senders]
            return Plans(decisions, share, rates)
        power_w[: network.senders] = sent_w
        return Plans(decisions, share)

    def _jamming_w(self, candidates: Candidates, chunk: slice) -> Floats | None:
        """All jammers' powers, (jammers, batch, slots); None if no jammer's power is given."""
        columns = [f"{name}_power_w" for name in self.jammer_names]
        if not any(column in candidates.columns for column in columns):
            return None
        jamming_w = np.empty((len(columns), chunk.stop - chunk.start, self.scenario.flight.slots))
        for row, (column, jammer) in enumerate(zip(columns, self.scenario.jammers, strict=True)):
            if column in candidates.columns:
                jamming_w[row] = candidates.columns[column][chunk]
            elif jammer.mean_power_w is None:
                jamming_w[row] = jammer.power_w
            else:
                jamming_w[row] = min(jammer.power_w, jammer.mean_power_w)
        return jamming_w

    def _needs_solver(
        self,
        sent_w: Floats | None,
        jamming_w: Floats | None,
        share: Floats | None,
        variables: dict[str, Floats],
    ) -> bool:
        """Whether something is left out whose best value is more than a function of its slot."""
        scenario, network = self.scenario, self.radio.network
        if share is None and scenario.channel.access == "tdma" and len(scenario.users) > 1:
            return True
        if jamming_w is None and any(scenario.jammers[n].plans_power for n in network.on):
            return True
        if len(variables) < len(self.radio.variables):
            return True
        return sent_w is None and (
            scenario.source.mean_power_w is not None
            or scenario.source.constant_power
            or scenario.covertness.horizon == "flight"
            or network.power_may_harm
            or network.system is not None
        )

    def _solved(
        self,
        paths: Floats,
        sent_w: Floats | None,
        jamming_w: Floats | None,
        share: Floats | None,
        variables: dict[str, Floats],
    ) -> Plans:
        """Lets the solver complete the plans, one at a time."""
        scenario, network = self.scenario, self.radio.network
        first_uav = len(paths) - len(scenario.uavs)
        powers, shares, values = [], [], []
        for n in range(paths.shape[1]):
            plan = as_plan(
                scenario,
                "candidate",
                paths[[0, *carriers(scenario)], n],
                None if sent_w is None else sent_w[:, n].T,
                None if jamming_w is None else jamming_w[:, n].T,
                None if share is None else share[:, n].T,
                self.physics,
                uav_paths=paths[first_uav:, n],
                variables={name: given[n] for name, given in variables.items()},
            )
            sent = plan.user_power_w[:, : network.senders]
            powers.append(np.hstack([sent, plan.jammer_power_w[:, network.on]]).T)
            shares.append(plan.share.T)
            own = [plan.variables[name] for name in self.radio.variables]
            values.append(np.reshape(own, (-1, scenario.flight.slots)))
        decisions = Decisions(paths, np.stack(powers, axis=1), np.stack(values, axis=1))
        return Plans(decisions, np.stack(shares, axis=1))
