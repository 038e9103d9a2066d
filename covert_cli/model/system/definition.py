"""What a researcher subclasses to plan a system of their own. See docs/how-to/systems.md."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from covert_cli.arrays import Floats
from covert_cli.model import equations
from covert_cli.model.channels import noise_w, residual_jamming
from covert_cli.model.equations import CENTRE, FARTHEST, NEAREST
from covert_cli.model.guarded import guarded
from covert_cli.model.links import MIN_HEIGHT_M
from covert_cli.model.physics import Physics

METHODS = ("variables", "rates", "at_warden", "constraints", "mean_constraints")

Value = Floats | float  # anything that broadcasts against the arrays of a `Slot`


@dataclass(frozen=True)
class Variable:
    """A further decision variable of a `System`. It has one value in each slot.

    Args:
        low: Its lowest value.
        high: Its highest value.
    """

    low: float
    high: float


class Power(Variable):
    """A transmit power that must stay covert. It runs from 0 to `max_w`, in watts.

    To make a slot covert, the planner scales `x.power_w` and every `Power` down by one common
    factor. A power that helps to hide, such as artificial noise, is better a `Variable`.
    """

    def __init__(self, max_w: float) -> None:
        super().__init__(0.0, max_w)


class Slot:
    """The argument `x` of a `System`'s methods: the positions and decisions of a time slot.

    The arrays hold many slots at once, along leading axes that the planner chooses. So write the
    equations element by element, and reduce only over an axis that you count from the end.

    Attributes:
        source: The source's position in metres, with (x, y, height) on the last axis.
        jammers: A list with each jammer's position.
        uavs: A list with the position of each UAV of the scenario's key `uavs`.
        users: A list with each user's position.
        eavesdroppers: A list with the centre of each eavesdropper's disc.
        time_s: The time since the first slot.
        power_w: The source's transmit power.
        jammer_power_w: A list with each jammer's power.

    Each of the system's own variables is an attribute too.
    """

    source: Floats
    jammers: list[Floats]
    uavs: list[Floats]
    users: list[Floats]
    eavesdroppers: list[Floats]
    time_s: Floats
    power_w: Floats
    jammer_power_w: list[Floats]

    def __init__(self, **values: Any) -> None:
        vars(self).update(values)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"x has no {name}; it has {', '.join(vars(self))}")


def broadcast_slot(x: Slot, shape: tuple[int, ...]) -> Slot:
    """The same `x`, with each number broadcast to this shape and each position to (*shape, 3)."""
    values: dict[str, Any] = {}
    for name, value in vars(x).items():
        is_position = name in ("source", "jammers", "uavs", "users", "eavesdroppers")
        wanted = (*shape, 3) if is_position else shape
        if isinstance(value, list):
            values[name] = [np.broadcast_to(each, wanted) for each in value]
        else:
            values[name] = np.broadcast_to(value, wanted)
    return Slot(**values)


class System(Physics):
    """A system model, given by the equations of one time slot.

    Subclass it, override any of `variables`, `rates`, `at_warden`, `constraints` and
    `mean_constraints`, and pass the class as `physics=` or with `--physics`. What is not overridden
    is the paper's. The planner supplies trajectories, powers and each warden's worst position.

    The argument `x` has the positions `source`, `jammers`, `uavs`, `users` and `eavesdroppers`,
    each with (x, y, height) on its last axis; all but `source` are lists. It also has `time_s`,
    `power_w`, the list `jammer_power_w`, and each of your variables. Its arrays hold many slots at
    once, so write the equations element by element.

    There is one rule. Scaling `x.power_w` and every `Power` down by a common factor must never
    lower a warden's detection error probability, and at 0 nothing may be detected.

    Example:
        A UAV decodes and forwards, and the two hops share each slot::

            class Relay(System):
                def variables(self):
                    return {"relay_w": Power(0.2), "first_hop": Variable(0, 1)}

                def rates(self, x):
                    up = x.power_w * self.link_gain(x.source, x.uavs[0]) / self.noise_w
                    down = x.relay_w * self.link_gain(x.uavs[0], x.users[0]) / self.noise_w
                    return [(x.first_hop * self.rate(up), (1 - x.first_hop) * self.rate(down))]

                def at_warden(self, x, warden):
                    jamming = x.jammer_power_w[0] * self.link_gain(x.jammers[0], warden)
                    return [
                        (x.power_w * self.link_gain(x.source, warden), jamming),
                        (x.relay_w * self.link_gain(x.uavs[0], warden), jamming),
                    ]
    """

    def variables(self) -> Mapping[str, Variable]:
        """The further decision variables, by name. Each is a `Variable` or a `Power`."""
        return {}

    def rates(self, x: Slot) -> list[Value | tuple[Value, ...]]:
        """A list with each user's rate in bit/s/Hz.

        A tuple stands for the minimum of its entries. Write a tuple and not `np.minimum`, because
        the planner then sees each entry. Under TDMA, give the rate for a whole slot. A negative
        rate counts as 0.
        """
        scenario = self.scenario
        overheard = [
            self.__decoding_rate(x, position, keys.noise_dbm, 1.0, keys.radius_m)
            for keys, position in zip(scenario.eavesdroppers, x.eavesdroppers, strict=True)
        ]
        rates: list[Value | tuple[Value, ...]] = []
        for user, position in zip(scenario.users, x.users, strict=True):
            rate = self.__decoding_rate(x, position, user.noise_dbm, residual_jamming(scenario), 0)
            secrecy_rates = tuple(np.maximum(rate - other, 0) for other in overheard)
            rates.append(secrecy_rates or rate)
        return rates

    def at_warden(self, x: Slot, warden: Floats) -> tuple[Value, Value] | list[tuple[Value, Value]]:
        """The pair (signal_w, jamming_w) on one antenna of a warden at the position `warden`.

        A list of pairs stands for the phases of a slot. Each phase must be covert as if it filled
        the slot.
        """
        return x.power_w * self.__source_gain(x, warden, 0), self.__jamming_w(x, warden, 0)

    def constraints(self, x: Slot) -> Mapping[str, Value]:
        """Named values that must be at least 0 in every slot."""
        return {}

    def mean_constraints(self, x: Slot) -> Mapping[str, Value]:
        """Named values whose mean over the slots must be at least 0."""
        return {}

    @property
    def noise_w(self) -> float:
        """The channel's noise power σ², in watts."""
        return noise_w(self.scenario)

    def link_gain(self, a: ArrayLike, b: ArrayLike, ground: bool = False) -> Floats:
        """The power gain between two positions, each with (x, y, height) on its last axis.

        It is `gain`, or `ground_gain` for a link on the `ground`. A link's height is the difference
        between the two heights, and at least 1 m.
        """
        return self.__gain_to_disc(a, b, ground, 0, CENTRE)

    def __gain_to_disc(
        self, a: ArrayLike, b: ArrayLike, ground: bool, radius_m: float, point: int
    ) -> Floats:
        """The gain from `a` to the nearest or the farthest point of a disc round `b`."""
        a, b = np.asarray(a, float), np.asarray(b, float)
        if a.shape[-1:] != (3,) or b.shape[-1:] != (3,):
            raise ValueError("link_gain takes two positions, with (x, y, height) on the last axis")
        east, north = a[..., 0] - b[..., 0], a[..., 1] - b[..., 1]
        ground_m = np.sqrt(east * east + north * north)
        if radius_m:
            ground_m = equations.worst_case_distance_m(ground_m, radius_m, point)
        height_m = np.maximum(np.abs(a[..., 2] - b[..., 2]), MIN_HEIGHT_M)
        return self.__functions["ground_gain" if ground else "gain"](ground_m, height_m)

    def __source_gain(self, x: Slot, receiver: Floats, radius_m: float) -> Floats:
        on_ground = not self.scenario.source.flies
        return self.__gain_to_disc(x.source, receiver, on_ground, radius_m, NEAREST)

    def __jamming_w(self, x: Slot, receiver: Floats, radius_m: float) -> Floats:
        total_w: Floats = np.zeros(())
        for keys, position, power_w in zip(
            self.scenario.jammers, x.jammers, x.jammer_power_w, strict=True
        ):
            if keys.power_w:
                flies = self.scenario.source.flies if keys.carried else keys.flies
                gain = self.__gain_to_disc(position, receiver, not flies, radius_m, FARTHEST)
                total_w = total_w + power_w * gain
        return total_w

    def __decoding_rate(
        self, x: Slot, receiver: Floats, noise_dbm: float | None, residual: float, radius_m: float
    ) -> Floats:
        """The rate of a user or an eavesdropper, which is left with that part of the jamming."""
        jamming_w = self.__jamming_w(x, receiver, radius_m) if residual else np.zeros(())
        noise = np.asarray(noise_w(self.scenario, noise_dbm))
        interference_w = equations.decoder_interference_w(jamming_w, noise, residual)
        gain = self.__source_gain(x, receiver, radius_m)
        return self.__functions["rate"](equations.user_sinr(x.power_w, gain, interference_w))

    @cached_property
    def __functions(self) -> dict[str, Callable[..., Floats]]:
        return {name: guarded(self, name) for name in ("gain", "ground_gain", "rate")}
