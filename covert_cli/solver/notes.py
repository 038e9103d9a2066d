"""The note in a plan's message, which explains a rate that is 0 or surprisingly low."""

import numpy as np

from covert_cli.solver.problem import Problem
from covert_cli.solver.slot_model.interface import Detection
from covert_cli.solver.variables.iterate import Iterate

_TINY_RATE_BPS_HZ = 1e-3  # a user that has less in its best slot gets a note
_LOW_RATE_BPS_HZ = 0.3  # the same, for an uplink user that stands beside a warden
_BESIDE_M = 10.0


def note_on(problem: Problem, at: Iterate, detection: Detection) -> str:
    """The note for an evaluated iterate, or an empty text if it needs none."""
    notes = [_weak_jamming(problem, at)]
    if at.level <= 0:
        notes.append(_why_zero(problem, at))
    elif not problem.is_system:
        notes.append(_useless_jamming(problem) or _why_tiny(problem, at, detection))
    return "; ".join(note for note in notes if note)


def _weak_jamming(problem: Problem, at: Iterate) -> str:
    """For a given plan, in which a jammer without power control sends less than its power."""
    network, jammers, notes = problem.network, problem.scenario.jammers, []
    for number, sent_w in zip(network.on, at.power_w[network.senders :], strict=True):
        jammer = jammers[number]
        if not jammer.plans_power and (sent_w < jammer.power_w * (1 - 1e-6)).any():
            name = f"jammer {number + 1}" if len(jammers) > 1 else "the jammer"
            notes.append(
                f"{name} sends less than its power_w of {jammer.power_w:g} W "
                f"({sent_w.mean():.3g} W on average), and the plan is judged at what it sends"
            )
    return "; ".join(notes)


def _useless_jamming(problem: Problem) -> str:
    scenario, keys = problem.scenario, problem.scenario.covertness
    if not (scenario.has_jammer and scenario.wardens) or problem.network.jamming_hides:
        return ""
    if keys.receiver != "aligned" and keys.null_depth_db is None:
        return (
            f"with covertness.receiver: {keys.receiver}, the wardens null the jammer wholly, "
            "so only noise hides the source; covertness.null_depth_db limits the null"
        )
    if keys.detector == "noise-uncertainty":
        return "steady jamming does not help against covertness.detector: noise-uncertainty"
    return ""


def _why_zero(problem: Problem, at: Iterate) -> str:
    network, best_rates = problem.network, problem.rates(at).max(axis=1)
    if best_rates.min() > 0:
        return "the rate is 0, because a user gets no share of any slot that could serve it"
    user = int(best_rates.argmin())
    if problem.is_system:
        return f"the rate is 0, because rates(x) gives user {user + 1} nothing in any slot"
    sinrs, leaks = network.sinrs(at.positions, at.power_w)
    if network.eavesdropper_links and (leak := leaks.reshape(at.share.shape)[user].min()) >= 1:
        return (
            "the secrecy rate is 0, because in every slot of the best plan found, an eavesdropper "
            f"hears as well as user {user + 1} or better, by at least {10 * np.log10(leak):.3g} dB"
        )
    short_blocks = problem.scenario.channel.decoding_error
    limit = "channel.decoding_error" if short_blocks else "the rate function"
    return (
        f"the rate is 0, because user {user + 1}'s SINR is "
        f"{sinrs.reshape(at.share.shape)[user].max():.3g} at best, too low for {limit} to carry "
        "any bits"
    )


def _why_tiny(problem: Problem, at: Iterate, detection: Detection) -> str:
    """The reason why the user that sets the objective has a tiny rate even in its best slot."""
    network, rates = problem.network, problem.rates(at)
    best_rates = rates.max(axis=1)
    user = int(best_rates.argmax() if problem.objective.is_a_sum else best_rates.argmin())
    if best_rates[user] >= _LOW_RATE_BPS_HZ:
        return ""
    slot = int(rates[user].argmax())
    sinr = network.sinrs(at.positions, at.power_w)[0].reshape(rates.shape)[user, slot]
    power_w = at.power_w[user if network.senders > 1 else 0, slot]
    result = f"{power_w:.3g} W in its best slot, which gives it an SINR of {sinr:.3g}"
    limiting_warden = detection.limiting_warden[slot]

    if problem.scenario.channel.direction == "uplink" and problem.scenario.wardens:
        warden, distance_m = _nearest_warden(problem, user, slot)
        if distance_m < _BESIDE_M and limiting_warden:
            where = f"{distance_m:.3g} m from" if distance_m else "inside"
            return (
                f"the rate is low, because user {user + 1} stands {where} the disc of warden "
                f"{warden + 1}, so covertness holds its power to {result}"
            )
    if best_rates[user] >= _TINY_RATE_BPS_HZ or sinr > 1:
        return ""
    if limiting_warden:
        return f"the rate is tiny, because covertness holds user {user + 1}'s signal to {result}"
    return f"the rate is tiny, because user {user + 1}'s signal is sent with {result}"


def _nearest_warden(problem: Problem, user: int, slot: int) -> tuple[int, float]:
    """The index of the warden whose disc is nearest to a user, and the distance in metres."""
    network, wardens = problem.network, problem.scenario.wardens
    centres = network.wardens.tracks(problem.slots)[:, slot]
    to_centres_m = np.abs(centres - network.users.tracks(problem.slots)[user, slot])
    ground_m = np.maximum(to_centres_m - [warden.radius_m for warden in wardens], 0)
    altitude_m = problem.scenario.users[user].altitude_m
    distances_m = np.hypot(ground_m, [warden.altitude_m - altitude_m for warden in wardens])
    return int(distances_m.argmin()), float(distances_m.min())
