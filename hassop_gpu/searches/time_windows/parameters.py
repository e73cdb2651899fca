"""The tuned numbers of the time window search."""

import math
from dataclasses import dataclass, replace

from ...kernels.time_windows.layout import WindowsField
from ..trials import TrialParameters


@dataclass(frozen=True)
class WindowsParameters:
    """The tuned numbers. A length or a patience counts the moves that an ant draws for each job."""

    # These go into the block's header, and `kernels.time_windows.layout` explains them.
    draws: int = 512
    adoption_chance: int = 64
    weight_step: int = 32
    min_cost_weight: int = 40
    patience: int = 600
    pair_relocations: int = 90
    relocations: int = 130
    exchanges: int = 160
    swaps: int = 180
    reversals: int = 215

    # The temperature falls from hot to cold in each cycle. Its unit is the cost of a good candidate arc.
    hot: float = 0.35
    cold: float = 0.015
    cycle_length: int = 3000
    counted_round: int = 32  # A round of a counted run has this many iterations.

    # Trials are short annealings from partly rebuilt orders.
    trials: TrialParameters = TrialParameters(trials_until=0.9, rebuilt_shares=(0.05, 0.35))
    trial_length: int = 300
    trial_hot: float = 0.14
    trial_jobs: int = 1600  # The different orders with which a trial begins have this many jobs in all.

    # A *repair* removes the lateness from a cheap order. `search.CostWeightRamp` explains how.
    is_repair: bool = False
    repair_hot: float = 0.05
    repair_bits: int = 6  # In a repair, each cost weight counts for 2 to this power times as much.
    repair_fall: float = 2.0**-18  # The cost weight falls to this fraction of its maximum.
    repair_share: float = 0.5  # It takes this share of the remaining time to do so.
    repair_length: int = 50_000  # It takes no longer than this.

    def iterations(self, length: int, jobs: int) -> float:
        """Return the iterations in which an ant draws `length` moves for each of `jobs` jobs."""
        return length * jobs / self.draws

    def header(self, n: int, has_rules: bool) -> dict[int, int]:
        """Return the header fields that steer the search."""
        return {
            WindowsField.DRAWS: self.draws,
            WindowsField.ADOPTION_CHANCE: self.adoption_chance,
            WindowsField.WEIGHT_STEP: self.weight_step,
            WindowsField.MIN_COST_WEIGHT: self.min_cost_weight,
            WindowsField.PATIENCE: math.ceil(self.iterations(self.patience, n)),
            WindowsField.PAIR_RELOCATIONS: self.pair_relocations if has_rules else 0,
            WindowsField.RELOCATIONS: self.relocations,
            WindowsField.EXCHANGES: self.exchanges,
            WindowsField.SWAPS: self.swaps,
            WindowsField.REVERSALS: self.reversals,
        }


DEFAULTS = WindowsParameters()


def for_repair(parameters: WindowsParameters) -> WindowsParameters:
    """Return the parameters for repairing a cheap order, whose shape a hot annealing would destroy."""
    return replace(parameters, is_repair=True, hot=parameters.repair_hot)
