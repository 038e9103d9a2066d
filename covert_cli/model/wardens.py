"""Builds the wardens' receiver model that a scenario and its physics call for."""

import numpy as np

from covert_cli.model import fading
from covert_cli.model.physics import Physics, instance, overrides
from covert_cli.model.receivers import BuiltInWarden, CustomWarden, WardenGroups, WardenModel


def warden_models(
    physics: Physics, peak_signal_w: float, peak_jamming_w: float
) -> tuple[WardenModel, BuiltInWarden]:
    """The model of all the wardens, and that of a reference warden.

    The reference warden has the channel's noise and a deterministic channel. The two powers are
    the highest that a warden can receive. A custom detector is tabulated up to them.
    """
    scenario = physics.scenario

    def deterministic(warden_physics: Physics) -> BuiltInWarden:
        if scenario.wardens and overrides(physics, "detection_error"):
            return CustomWarden(warden_physics, peak_signal_w, peak_jamming_w)
        return BuiltInWarden(warden_physics)

    reference = deterministic(physics)
    noises_dbm = list(dict.fromkeys(warden.noise_dbm for warden in scenario.wardens))
    models: list[WardenModel] = []
    for noise_dbm in noises_dbm:
        warden_physics = _with_noise(physics, noise_dbm)
        if fading.has_random_channel(scenario):
            models.append(fading.FadingWarden(warden_physics, peak_signal_w, peak_jamming_w))
        elif noise_dbm is None:
            models.append(reference)
        else:
            models.append(deterministic(warden_physics))
    if not models:
        return reference, reference
    if len(models) == 1:
        return models[0], reference
    model_of = np.array([noises_dbm.index(warden.noise_dbm) for warden in scenario.wardens])
    return WardenGroups(models, model_of[:, None, None]), reference


def _with_noise(physics: Physics, noise_dbm: float | None) -> Physics:
    """The physics of a warden that has a noise power of its own."""
    if noise_dbm is None:
        return physics
    channel = physics.scenario.channel.model_copy(update={"noise_dbm": noise_dbm})
    return instance(type(physics), physics.scenario.model_copy(update={"channel": channel}))
