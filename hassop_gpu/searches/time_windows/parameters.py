"""The timed search's tuned numbers."""

from dataclasses import dataclass, replace

from ...kernels.time_windows.layout import TimedField
from ..trials import Recipe


@dataclass(frozen=True)
class Parameters:
    """The timed search's tuned numbers.

    Those of a move and a turn are as in `TimedField`. Lengths are in draws for each job.
    """

    draws: int = 512
    replaced: int = 64
    adaptation: int = 32
    least_penalty_weight: int = 40
    pairs: int = 90
    relocations: int = 130
    exchanges: int = 160
    swaps: int = 180
    reversals: int = 215
    patience: int = 600

    hot: float = 0.35
    hot_with_rules: float = 1.0  # jobs that are tied together have further to move
    cold: float = 0.015
    cycle_length: int = 3000
    counted_round: int = 32  # iterations

    trials: Recipe = Recipe(trials_until=0.9, rebuilt_shares=(0.05, 0.35))
    trial_length: int = 300
    trial_hot: float = 0.14
    trial_jobs: int = 1600  # in all the different orders that a trial begins with

    patch_sizes: tuple[int, int] = 15, 200  # places
    patch_temperatures: tuple[float, float] = 0.15, 3.0  # the first, for arcs of the usual cost
    patch_leniences: tuple[float, float] = 0.03, 3.0
    patch_cooling: int = 15  # the first heat over the last
    patch_length: int = 500  # for each of its own places
    before_late: float = 0.8  # the share of a patch's places that come before the late one
    whole_patience: int = 200  # within which the lateness must fall,
    patch_patience: int = 5000
    progress: float = 0.8  # to this share of what it was

    is_repair: bool = False
    repair_hot: float = 0.05
    repair_bits: int = 6  # by so many, its lenience begins above the usual limit
    repair_fall: float = 2.0**-18  # and it falls to this share of that,
    repair_share: float = 0.5  # in this share of the time left,
    repair_length: int = 50_000  # or at this length

    def header(self, n: int, has_rules: bool) -> dict[int, int]:
        return {
            TimedField.DRAWS: self.draws,
            TimedField.REPLACED: self.replaced,
            TimedField.ADAPTATION: self.adaptation,
            TimedField.LEAST_PENALTY_WEIGHT: self.least_penalty_weight,
            TimedField.PATIENCE: -(-self.patience * n // self.draws),
            TimedField.PAIRS: self.pairs * has_rules,
            TimedField.RELOCATIONS: self.relocations,
            TimedField.EXCHANGES: self.exchanges,
            TimedField.SWAPS: self.swaps,
            TimedField.REVERSALS: self.reversals,
        }


DEFAULTS = Parameters()


def for_repair(parameters: Parameters) -> Parameters:
    """Those for a cheap order, which must not be melted."""
    return replace(parameters, is_repair=True, hot=parameters.repair_hot)
