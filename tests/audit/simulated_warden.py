"""A warden that is told only a plan's positions and powers, and uses none of the package's code.

It uses no worst case, bound or integral of the planner or the audit. The channel is drawn first.
The warden then tries real positions in its disc, and under `between_slots` real instants, and takes
the best for that draw. Arrays and pools get real channel vectors and a linear solve.
"""

import numpy as np
from scipy import stats

ENVIRONMENTS = {
    "suburban": (4.88, 0.43, 0.1, 21),
    "urban": (9.61, 0.16, 1.0, 20),
    "dense-urban": (12.08, 0.11, 1.6, 23),
    "high-rise": (27.23, 0.08, 2.3, 34),
}
RIM = np.exp(2j * np.pi * np.arange(12) / 12)


def linear(decibels):
    return 10 ** (decibels / 10)


def track(node, scenario):
    """A receiver's (x, y, height) in each slot."""
    time_s = scenario.flight.slot_s * np.arange(scenario.flight.slots)
    times, x, y = np.array(node.track or [(0, *node.position)], float).T
    columns = np.interp(time_s, times, x), np.interp(time_s, times, y), node.altitude_m
    return np.column_stack(np.broadcast_arrays(*columns))


class SimulatedWarden:
    def __init__(self, plan, physics=None, draws=4096, seed=0):
        self.plan, self.scenario = plan, plan.scenario
        self.channel, self.rule = plan.scenario.channel, plan.scenario.covertness
        self.custom = physics(plan.scenario) if physics else None
        self.random = np.random.default_rng(seed)
        is_random = self.channel.fading != "none" or self.channel.line_of_sight == "random"
        self.draws = draws if is_random else 1

    def transmitters(self, slot):
        """The senders and the jammers of a slot, each as (path, power in watts, flies)."""
        plan, scenario = self.plan, self.scenario
        flies = scenario.source.position is None
        senders = [
            (np.column_stack([plan.source_path, plan.source_altitude_m]), plan.power_w[slot], flies)
        ]
        if self.channel.direction == "uplink":
            users = zip(scenario.users, plan.user_power_w[slot], plan.share[slot], strict=True)
            senders = [(track(u, scenario), w * (share > 0), False) for u, w, share in users]
        jammers = zip(scenario.jammers, plan.jammer_paths, plan.jammer_power_w[slot], strict=True)
        return senders, [(p, w, flies if j.carried else j.position is None) for j, p, w in jammers]

    def displacements(self, paths, warden, slot):
        """From each position and instant that the warden tries to each node: (nodes, tries, 3)."""
        instants = np.linspace(0, 1, 7) if self.rule.between_slots else [0]
        relative = np.array(paths) - track(warden, self.scenario)
        now, then = relative[:, slot], relative[:, min(slot + 1, relative.shape[1] - 1)]
        tries = []
        for instant in instants:
            offsets = now + instant * (then - now)
            below = offsets[:, 0] + 1j * offsets[:, 1]
            towards = np.exp(1j * np.angle(below))
            points = np.concatenate(
                [
                    towards * np.minimum(abs(below), warden.radius_m),
                    warden.radius_m * np.append(-towards, RIM),
                ]
            )

            tries.append(
                offsets[:, None] - np.column_stack([points.real, points.imag, 0 * points.real])
            )
        return np.concatenate(tries, axis=1)

    def received_w(self, displacement, power_w, flies, uniforms):
        """One link's power in each draw and try. `uniforms` is (draws, 3)."""
        channel = self.channel
        ground_m = np.hypot(displacement[:, 0], displacement[:, 1])
        height_m = np.maximum(abs(displacement[:, 2]), 1)
        exponent = (not flies and channel.ground_path_loss_exponent) or channel.path_loss_exponent
        gain = linear(channel.reference_gain_db) / np.hypot(ground_m, height_m) ** exponent
        if channel.environment != "free-space":
            a, b, clear_db, blocked_db = ENVIRONMENTS[channel.environment]
            clear = 1 / (1 + a * np.exp(-b * (np.degrees(np.arctan2(height_m, ground_m)) - a)))
            if channel.line_of_sight == "random":
                clear = uniforms[:, :1] < clear
            gain = gain / linear(clear * clear_db + (1 - clear) * blocked_db)
        has_ground_law = not flies and channel.ground_path_loss_exponent
        if self.custom and "gain" in vars(type(self.custom)) and not has_ground_law:
            gain = self.custom.gain(ground_m, height_m)
        if channel.fading != "none":
            k = linear(channel.rician_k_db) if channel.fading == "rician" else 0
            scattered = np.sqrt(-np.log(uniforms[:, 1:2])) * np.exp(2j * np.pi * uniforms[:, 2:])
            gain = gain * abs(np.sqrt(k) + scattered) ** 2 / (k + 1)
        return np.broadcast_to(power_w * gain, (len(uniforms), len(ground_m)))

    def observe(self, warden, slot):
        """Signals and jamming, each (links, draws, tries), the displacements, and the noise."""
        senders, jammers = self.transmitters(slot)
        links = senders + jammers
        displacements = self.displacements([path for path, *_ in links], warden, slot)
        uniforms = stats.qmc.Sobol(3 * len(links), seed=self.random).random(self.draws)
        powers = np.array(
            [
                self.received_w(displacements[n], watts, flies, uniforms[:, 3 * n : 3 * n + 3])
                for n, (_, watts, flies) in enumerate(links)
            ]
        )
        noise_dbm = self.channel.noise_dbm if warden.noise_dbm is None else warden.noise_dbm
        return powers[: len(senders)], powers[len(senders) :], displacements, linear(noise_dbm - 30)

    def energy_dep(self, sinr):
        samples, sinr = self.rule.observations, np.maximum(sinr, 1e-20)
        threshold = samples * np.log1p(sinr) / sinr
        return stats.gamma.sf(threshold * (1 + sinr), samples) + stats.gamma.cdf(threshold, samples)

    def aligned(self, warden, slot):
        """The mean DEP of the paper's receiver in one slot, and its SINR in the first draw."""
        signal, jamming, _, noise_w = self.observe(warden, slot)
        signal, jamming, antennas = signal.max(axis=0), jamming.sum(axis=0), self.rule.antennas
        sinr = (antennas * signal / (noise_w + antennas * jamming)).max(axis=1)
        if self.custom and "detection_error" in vars(type(self.custom)):
            dep = self.custom.detection_error(signal, jamming).min(axis=1)
        elif self.rule.detector == "random-jamming":
            dep = 1 - (signal / np.maximum(jamming, 1e-300)).max(axis=1)
        elif self.rule.detector == "noise-uncertainty":
            rho = linear(self.rule.noise_uncertainty_db)
            dep = 1 - np.log1p(rho * antennas * signal.max(axis=1) / noise_w) / (2 * np.log(rho))
        else:
            dep = self.energy_dep(sinr)
        return np.maximum(dep, 0).mean(), sinr[0]

    def steered_sinr(self, wardens, slot):
        """The best SINR of some wardens' real arrays together, over random set-ups."""
        depth_db, antennas = self.rule.null_depth_db, self.rule.antennas
        leak, setups = 0 if depth_db is None else linear(-depth_db), 200
        instants = 7 if self.rule.between_slots else 1
        instant, columns = self.random.integers(instants, size=setups), []
        for warden in wardens:
            signal, jamming, displacements, noise_w = self.observe(warden, slot)
            per_instant = signal.shape[-1] // instants
            tries = instant * per_instant + self.random.integers(per_instant, size=setups)
            amplitude = np.sqrt(np.concatenate([signal, jamming])[:, 0, tries] / noise_w)
            towards = displacements[:, tries] / np.linalg.norm(
                displacements[:, tries], axis=-1, keepdims=True
            )
            axis = np.exp(2j * np.pi * self.random.random(setups))
            cosine = towards[..., 0] * axis.real + towards[..., 1] * axis.imag
            phase = np.pi * cosine[..., None] * np.arange(antennas)
            phase += 2 * np.pi * self.random.random((*cosine.shape, 1))
            columns.append(amplitude[..., None] * np.exp(1j * phase))
        vectors = np.concatenate(columns, axis=-1)  # (links, set-ups, antennas of all wardens)
        senders, jammers = vectors[: len(signal)], vectors[len(signal) :]
        covariance = (1 - leak) * np.einsum("jsa,jsb->sab", jammers, jammers.conj())
        covariance += (
            np.eye(vectors.shape[-1]) * (1 + leak * (abs(jammers) ** 2).sum(axis=0))[:, None]
        )
        solved = np.linalg.solve(covariance, senders[..., None])[..., 0]
        return (senders.conj() * solved).sum(axis=-1).real.max()

    def flight_dep(self, sinr):
        """E[min(1, L)] without the signal, for the likelihood ratio L of all slots' samples."""
        samples = self.rule.observations
        uniforms = stats.qmc.Sobol(len(sinr), seed=self.random).random(4096)
        energy = stats.gamma.ppf(uniforms, samples)
        return np.minimum(
            np.exp(energy @ (sinr / (1 + sinr)) - samples * np.log1p(sinr).sum()), 1
        ).mean()

    def lowest_dep(self):
        """The lowest DEP, or mean DEP, that any warden reaches."""
        wardens, slots, deps = self.scenario.wardens, range(self.scenario.flight.slots), [1.0]
        for group in [wardens] if self.rule.receiver == "pooled" else [[w] for w in wardens]:
            if self.rule.receiver == "aligned":
                dep, sinr = np.transpose([self.aligned(group[0], slot) for slot in slots])
            else:
                sinr = np.array([self.steered_sinr(group, slot) for slot in slots])
                dep = self.energy_dep(sinr)
            deps.append(self.flight_dep(sinr) if self.rule.horizon == "flight" else dep.min())
        return min(deps)
