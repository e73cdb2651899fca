"""The launches of a round of the time window search or the lateness search, with or without `sections`."""

import math
from enum import IntEnum, auto
from typing import Any

import numpy as np

from .cuda_launch import Kernel, Launch
from .layout import Command
from .sections import SectionField


class SectionPhase(IntEnum):
    """What a search's upkeep kernel does."""

    BEGIN_ROUND = 0
    PREPARE = auto()  # Each ant takes in the order from which its next turn begins.
    MERGE = auto()  # This and the next two end an epoch. Here each section has a warp,
    END_EPOCH = auto()  # and here one warp works for all.
    KEEP_BEST = auto()
    FINISH_ROUND = auto()


def round_launches(ants: Kernel, upkeep: Kernel, headers: Any, commands: Any, batch: int) -> list[Launch]:
    """Return the launches of one round. In each launch of `ants`, an ant makes up to `batch` iterations.

    Blocks with and without sections may share the launches, and some may need fewer of them than others.
    """
    begin, prepare, *merging, finish = (Launch(upkeep, phase) for phase in SectionPhase)
    play = Launch(ants, batch)
    iterations = commands[:, Command.LAST_ITERATION] - commands[:, Command.FIRST_ITERATION]
    epoch_lengths = headers[:, SectionField.EPOCH_LENGTH]
    if not iterations.any():
        return [finish]
    if not epoch_lengths.any():
        return [begin, prepare, *[play] * math.ceil(iterations.max() / batch), finish]
    epoch = [prepare, *[play] * math.ceil(min(epoch_lengths.max(), iterations.max()) / batch), *merging]
    epochs = math.ceil((iterations / np.where(epoch_lengths, epoch_lengths, batch)).max())
    if not commands[:, Command.FIRST_ITERATION].all():  # A first round may begin with the EMPTY_EPOCH.
        epochs += 1
    return [begin, *epoch * epochs, finish]
