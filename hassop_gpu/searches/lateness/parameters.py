"""The tuned numbers of the lateness search."""

from dataclasses import dataclass, replace

from ...kernels.lateness.layout import LatenessField
from ..search import MOST_ITERATIONS


@dataclass(frozen=True)
class LatenessParameters:
    """The tuned numbers. The defaults are for problems in which going from job to job is free."""

    # These go to the kernels, and `kernels.lateness.layout` explains them.
    segments: int = 12
    reach: int = 100
    perturbations: int = 2
    perturbation_reach: int = 25
    run_chance: int = 0
    run_reach: int = 12
    tournament_size: int = 1
    tournament_chance: int = 8

    # The temperature falls from hot to cold in each cycle. Its unit is the median worsening of an ant's failed steps.
    hot: float = 0.3
    cold: float = 0.02
    hot_up_to: int = 130  # With more jobs, the search is cooler, since more parts of the order get worse at once.
    cycle_length: int = 4000  # A cycle makes this many scans for each job.

    moves_per_turn: int = 1 << 15  # An ant's turn may try about this many moves.
    counted_round: int = 16  # A round of a counted run has this many iterations.
    longest_round: int = MOST_ITERATIONS

    most_cpu_ants: int = 8
    seconds_per_job: float = 4e-3  # A CPU gets a further ant only if each then has this much time.

    def ants_for(self, n: int, seconds: float) -> int:
        """Return the number of ants for which a CPU has time."""
        return int(min(max(seconds / (self.seconds_per_job * n), 1), self.most_cpu_ants))

    def scans_per_turn(self, n: int) -> int:
        moves_per_scan = 2 * min(self.reach, n) * self.segments
        return max(self.moves_per_turn // moves_per_scan, 2)

    def header(self, n: int) -> dict[int, int]:
        """Return the header fields that steer the search."""
        return {
            LatenessField.SEGMENTS: self.segments,
            LatenessField.REACH: self.reach,
            LatenessField.SCANS: self.scans_per_turn(n),
            LatenessField.PERTURBATIONS: self.perturbations,
            LatenessField.PERTURBATION_REACH: self.perturbation_reach,
            LatenessField.RUN_CHANCE: self.run_chance,
            LatenessField.RUN_REACH: self.run_reach,
            LatenessField.TOURNAMENT_SIZE: self.tournament_size,
        }


DEFAULTS = LatenessParameters()
# Where going from job to job takes time or has a cost, far perturbations fail.
WITH_LEGS = LatenessParameters(perturbation_reach=10, hot=0.2, tournament_chance=32)
WITH_RUNS = LatenessParameters(segments=4, reach=120, perturbations=3, run_chance=192, hot=3.0, cold=0.1)


def tuned(has_legs: bool, has_runs: bool, has_many_ants: bool) -> LatenessParameters:
    """Return the parameters for a problem. Many ants gain by selection, so they get short rounds and more of it."""
    parameters = DEFAULTS
    if has_runs:
        parameters = WITH_RUNS
    elif has_legs:
        parameters = WITH_LEGS
    if has_many_ants:
        return replace(parameters, tournament_size=16, tournament_chance=192, counted_round=2, longest_round=2)
    return parameters
