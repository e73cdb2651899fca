"""The tuned numbers of the search for lateness."""

from dataclasses import dataclass, replace

from ...kernels.lateness.layout import LatenessField
from ...runtime.pacing import MOST_ITERATIONS


@dataclass(frozen=True)
class Parameters:
    """Those of a step are as in `LatenessField`. Heats are in an ant's usual losses."""

    stretches: int = 12
    reach: int = 100
    deviations: int = 2
    deviation_reach: int = 25
    run_reach: int = 12
    run_chance: int = 0
    turn_work: int = 1 << 15  # the moves that an ant's turn may try

    hot: float = 0.3
    cold: float = 0.02
    hot_up_to: int = 130  # jobs. A longer order has more places at which it is spoilt at once.
    cycle_length: int = 4000  # scans for each job
    replaced: int = 8  # in 256ths: the chance that an ant looks at its rivals, as a round begins
    rivals: int = 1
    counted_round: int = 16  # iterations
    longest_round: int = MOST_ITERATIONS

    most_ants: int = 8  # on a CPU, if there is time for them:
    ant_seconds: float = 4e-3  # so much for each job

    def ants_for(self, n: int, seconds: float) -> int:
        return int(min(max(seconds / (self.ant_seconds * n), 1), self.most_ants))

    def scans(self, n: int) -> int:
        return max(self.turn_work // (2 * min(self.reach, n) * self.stretches), 2)

    def header(self, n: int) -> dict[int, int]:
        return {
            LatenessField.STRETCHES: self.stretches,
            LatenessField.REACH: self.reach,
            LatenessField.SCANS: self.scans(n),
            LatenessField.DEVIATIONS: self.deviations,
            LatenessField.DEVIATION_REACH: self.deviation_reach,
            LatenessField.RUN_REACH: self.run_reach,
            LatenessField.RUN_CHANCE: self.run_chance,
            LatenessField.RIVALS: self.rivals,
        }


DEFAULTS = Parameters()
WITH_LEGS = Parameters(deviation_reach=10, hot=0.2, replaced=32)  # where the way to a job matters, far deviations fail
WITH_RUNS = Parameters(stretches=4, reach=120, deviations=3, run_chance=192, hot=3.0, cold=0.1)


def tuned(has_legs: bool, has_runs: bool, is_crowd: bool) -> Parameters:
    """A crowd gains by selection, so its rounds are short."""
    parameters = WITH_RUNS if has_runs else WITH_LEGS if has_legs else DEFAULTS
    return replace(parameters, rivals=16, replaced=192, counted_round=2, longest_round=2) if is_crowd else parameters
