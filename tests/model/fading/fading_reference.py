"""Mean DEPs and rates by slow, plain quadrature rules that share nothing with `model.fading`."""

import itertools

import numpy as np
from scipy import special, stats

from covert_cli import load_scenario

LOSSES_DB = {"suburban": (0.1, 21), "urban": (1, 20), "high-rise": (2.3, 34)}
GAUSS = np.polynomial.legendre.leggauss(12)


def scenario_of(k_db=None, environment=None, **keys):
    """`k_db` is None for no fading, and −inf for Rayleigh's. Other keys are of `covertness`."""
    overrides = {key if "." in key else f"covertness.{key}": value for key, value in keys.items()}
    if k_db == -np.inf:
        overrides["channel.fading"] = "rayleigh"
    elif k_db is not None:
        overrides |= {"channel.fading": "rician", "channel.rician_k_db": k_db}
    if environment:
        overrides |= {"channel.environment": environment, "channel.line_of_sight": "random"}
    return load_scenario(None, overrides)


def panels(edges):
    """Gauss's nodes and weights between the edges along the last axis."""
    middle, half = (edges[..., 1:] + edges[..., :-1]) / 2, np.diff(edges) / 2
    nodes, weights = middle[..., None] + half[..., None] * GAUSS[0], half[..., None] * GAUSS[1]
    return nodes.reshape(*edges.shape[:-1], -1), weights.reshape(*edges.shape[:-1], -1)


def fades(k_db, kinks=()):
    """Factors and their weights, on panels that also end at the `kinks` along the last axis."""
    if k_db is None:
        return np.ones(1), np.ones(1)
    k = 10 ** (k_db / 10)
    deepest = 2 * np.log(max(k**0.5 - 5.5, 1e-6) / (k + 1) ** 0.5)
    sizes = np.linspace(max(k**0.5 - 5.5, 0.4), k**0.5 + 5.8, 12)
    edges = 2 * np.log(sizes / (k + 1) ** 0.5)
    edges = np.union1d(edges, np.arange(deepest, edges[0], 1.5))
    extra = np.clip(np.log(np.maximum(kinks, 1e-300)), edges[0], edges[-1])
    edges = np.concatenate([np.broadcast_to(edges, (*extra.shape[:-1], len(edges))), extra], -1)
    logs, weights = panels(np.sort(edges))
    scaled = 2 * (k + 1) * np.exp(logs)
    density = stats.rice.pdf(scaled**0.5, (2 * k) ** 0.5) * scaled**0.5 / 2
    return np.exp(logs), weights * density


def states(environment, link):
    """(probability, mean power) in each state of a link, which is (power, odds) or (power,)."""
    if not environment:
        return [(1, link[0])]
    probabilities = link[1] / (1 + link[1]), 1 / (1 + link[1])
    return [
        (p, link[0] / 10 ** (db / 10))
        for p, db in zip(probabilities, LOSSES_DB[environment], strict=True)
    ]


def warden(scenario):
    """The advantage at an SINR, the SINR at which it reaches 1, and the interference."""
    keys, noise = scenario.covertness, 10 ** (scenario.channel.noise_dbm / 10 - 3)
    noise /= keys.antennas
    if keys.detector == "random-jamming":
        return lambda sinr: np.minimum(sinr, 1), 1, lambda jamming: jamming
    if keys.detector == "noise-uncertainty":
        rho = 10 ** (keys.noise_uncertainty_db / 10)
        return (
            lambda sinr: np.minimum(np.log1p(rho * sinr) / (2 * np.log(rho)), 1),
            rho - 1 / rho,
            lambda jamming: np.full(np.shape(jamming), noise),
        )

    def energy(sinr):
        count = keys.observations
        level = count * np.log1p(sinr) / sinr
        return special.gammainc(count, level * (1 + sinr)) - special.gammainc(count, level)

    return energy, 1, lambda jamming: noise + jamming


def advantage(scenario, k_db, environment, signal, jamming):
    """1 − the mean DEP at one point: `signal` is (features,), and `jamming` (features, jammers)."""
    of_sinr, kink, interference = warden(scenario)
    total = 0
    for draw in itertools.product(*(states(environment, link) for link in (signal, *jamming.T))):
        probabilities, (signal_w, *jamming_w) = zip(*draw, strict=True)
        if k_db == -np.inf and len(jamming_w) > 1:
            total += np.prod(probabilities) * by_survival(
                of_sinr, kink, interference, signal_w, jamming_w
            )
            continue
        b, b_weights = fades(k_db)
        sinr = (signal_w / interference(sum(jamming_w) * b))[:, None]
        a, a_weights = fades(k_db, kink / sinr)
        total += np.prod(probabilities) * b_weights @ (a_weights * of_sinr(sinr * a)).sum(axis=-1)
    return total


def by_survival(of_sinr, kink, interference, signal_w, jamming_w):
    """Under Rayleigh fading, P(γ > x) = exp(−x·σ²/S) / Π(1 + x·J/S): integrate by its density."""
    logs, weights = panels(np.log(kink) + np.arange(-40, 40.0))
    floor = np.exp(logs) * interference(0.0) / signal_w
    ratios = (
        np.exp(logs)[:, None]
        * np.array(jamming_w)
        * (interference(1.0) > interference(0.0))
        / signal_w
    )
    survival = np.exp(-floor - np.log1p(ratios).sum(axis=1))
    density = survival * (floor + (ratios / (1 + ratios)).sum(axis=1))
    return weights @ (density * of_sinr(np.exp(logs))) + survival[-1]
