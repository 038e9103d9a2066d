"""Proofs that the users' minimum rates (QoS) cannot be met, and the error when they are not."""

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.errors import InfeasibleError, Mistake, NoStartError
from covert_cli.model.network import Network
from covert_cli.model.objectives import QosFeasibility
from covert_cli.plan import rounded_up
from covert_cli.scenario.schema import User
from covert_cli.solver.certificate.bound import proves_below, upper_bound
from covert_cli.solver.variables.iterate import Iterate

_EFFORT = 0.05  # of a full certificate's: about a second, for a bound that is 1% looser
_SMALLEST_WEIGHT = 1e-6  # that a user may have; a proof leaves out lower minimum rates


def min_rate_error(
    network: Network, scheme: str, nearest: Iterate
) -> InfeasibleError | NoStartError:
    """The error that names the user who is farthest below its minimum rate in the nearest plan.

    It is an `InfeasibleError` only if an upper bound proves that no plan exists.
    """
    qos = QosFeasibility(network.physics.scenario)
    user = int(qos.ratios(nearest.average_rates).argmin())
    rate, required = float(nearest.average_rates[user]), float(qos.rate_weights[user])
    key = f"users.{user + 1}.min_rate_bps_hz"
    shortfall = (
        f"the nearest plan gives user {user + 1} {rate:.6g} of its {required:.6g} bit/s/Hz "
        f"({np.floor(1e4 * rate / required) / 100:g}%)"
    )
    proof = _infeasibility_proof(network, scheme, nearest)
    if proof is None:
        return NoStartError(
            f"no plan was found that meets the minimum rates, though one may exist: {shortfall}; "
            f"lower {key}, or raise solver.starts"
        )
    cause = f"cannot be met: {proof}, and {shortfall}; lower it, or loosen a constraint"
    return InfeasibleError([Mistake(key, cause)])


def ruled_out(network: Network, scheme: str, paths: Floats, fraction: float = 1.0) -> bool:
    """Whether a quick bound shows that no plan gives every user this fraction of its minimum rate.

    `paths`, of shape (nodes, slots, 3), are those of a good plan, near which the bound is tight.
    """
    weighted = _weighted_by_min_rates(network)
    if weighted is None:
        return False
    weights = 1 / np.array([user.weight for user in weighted.scenario.users])
    return proves_below(weighted, scheme, paths, fraction, weights)


def _infeasibility_proof(network: Network, scheme: str, nearest: Iterate) -> str | None:
    """The words for a bound that rules out the minimum rates, or None if no bound does."""
    if ruled_out(network, scheme, nearest.paths):
        return "an upper bound shows that no plan meets the minimum rates"
    weighted = _weighted_by_min_rates(network)
    if weighted is None:
        return None
    bound = upper_bound(weighted, scheme, nearest.paths, nearest.score, _EFFORT)
    if bound is None or bound >= 1:
        return None
    return f"no plan gives every user more than {rounded_up(100 * bound, 4)}% of its minimum rate"


def _weighted_by_min_rates(network: Network) -> Network | None:
    """The `min-rate` problem with the minimum rates as weights, if it can be bounded.

    Its objective is min(rate / minimum rate), so the minimum rates are met where it reaches 1.
    The result is None without minimum rates, and for a `System`, which has no upper bound.
    """
    users = tuple(
        User(dict(user.given) | {"weight": user.min_rate_bps_hz})
        for user in network.scenario.users
        if user.min_rate_bps_hz >= _SMALLEST_WEIGHT
    )
    if not users or network.system:
        return None
    keys = {"objective": "min-rate", "users": users}
    return network.coarsened(network.scenario.model_copy(update=keys))
