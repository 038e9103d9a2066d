"""Proofs that no plan has the users' least rates, and what to say when none was found."""

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.errors import InfeasibleError, Mistake, NoStartError
from covert_cli.model.network import Network
from covert_cli.model.objectives import QosFeasibility
from covert_cli.plan import rounded_up
from covert_cli.scenario.schema import User
from covert_cli.solver.certificate.bound import proves_below, upper_bound
from covert_cli.solver.variables.iterate import Iterate

_EFFORT = 0.05  # of a certificate's: about a second, for a bound that is 1% looser
_LEAST_WEIGHT = 1e-6  # that a user may have; a proof leaves out those who ask for less


def unmet(network: Network, scheme: str, nearest: Iterate) -> InfeasibleError | NoStartError:
    """How near the nearest plan came, and for whom. It is infeasible only with a proof."""
    asked = QosFeasibility(network.physics.scenario)
    user = int(asked.ratios(nearest.average_rates).argmin())
    rate, least = float(nearest.average_rates[user]), float(asked.rate_weights[user])
    near = (
        f"the nearest plan gives user {user + 1} {rate:.6g} of its {least:.6g} bit/s/Hz "
        f"({np.floor(1e4 * rate / least) / 100:g}%)"
    )
    if not (proof := _proof(network, scheme, nearest)):
        return NoStartError(
            f"no plan was found that meets the least rates, though one may exist: {near}; lower "
            f"users.{user + 1}.min_rate_bps_hz, or raise solver.starts"
        )
    cause = f"cannot be met: {proof}, and {near}; lower it, or loosen a constraint"
    return InfeasibleError([Mistake(f"users.{user + 1}.min_rate_bps_hz", cause)])


def ruled_out(network: Network, scheme: str, paths: Floats, part: float = 1.0) -> bool:
    """Whether a quick bound shows that no plan of that scheme has this part of the least rates."""
    if (asking := _asking(network)) is None:
        return False
    weights = 1 / np.array([user.weight for user in asking.scenario.users])
    return proves_below(asking, scheme, paths, part, weights)


def _proof(network: Network, scheme: str, nearest: Iterate) -> str:
    if ruled_out(network, scheme, nearest.paths):
        return "an upper bound shows that no plan meets the least rates"
    asking = _asking(network)
    bound = upper_bound(asking, scheme, nearest.paths, nearest.score, _EFFORT) if asking else None
    if bound is None or bound >= 1:
        return ""
    return f"no plan gives every user more than {rounded_up(100 * bound, 4)}% of its least rate"


def _asking(network: Network) -> Network | None:
    """The least rates are met where the worst rate, with them as the weights, reaches 1."""
    kept = [user for user in network.scenario.users if user.min_rate_bps_hz >= _LEAST_WEIGHT]
    users = tuple(User(dict(user.given) | {"weight": user.min_rate_bps_hz}) for user in kept)
    keys = {"objective": "min-rate", "users": users}
    return network.coarsened(network.scenario.model_copy(update=keys)) if users else None
