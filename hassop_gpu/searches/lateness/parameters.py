"""The tuned numbers of the lateness search."""

import math
from dataclasses import dataclass, replace

from ...kernels.lateness.layout import LatenessField
from ...kernels.sections import SectionField
from ..search import MOST_ITERATIONS
from ..sections import Sections, section_counts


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
    allowance: int = 1 << 15

    first_island: int | None = None  # Tournaments begin within islands of this many ants, which merge during the run.
    island_power: float = 2  # The number of mergers so far follows this power of the run's progress.

    # With many ants, these replace their namesakes.
    many_perturbations: int = 4
    many_tournament_size: int = 4
    many_tournament_chance: int = 96
    many_first_island: int = 16

    # Several ants divide a long order into sections.
    sections_from: int = 500
    shortest_section: int = 160
    longest_section: int = 2000  # Jobs with a low price may have to move a long way.
    epoch_length: int = 32
    selective_epoch_length: int = 4  # Many replicas gain more from frequent selection.
    many_replicas: int = 16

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

    def island_size(self, ants: int, progress: float) -> int:
        """Return the number of ants among which tournaments take place, at this point of the run."""
        first = min(self.first_island or ants, ants)
        return first << round(progress**self.island_power * math.log2(ants / first))

    def sections(self, n: int, ants: int) -> Sections:
        """Return the sections for `n` nodes. A single ant has none."""
        if n < self.sections_from or ants == 1:
            return Sections()
        sections = Sections(section_counts(n, ants, self.shortest_section, self.longest_section), self.epoch_length)
        if sections.mean_replicas(ants) >= self.many_replicas:
            return sections._replace(epoch_length=self.selective_epoch_length)
        return sections

    def moves_per_scan(self, n: int) -> int:
        """Return an upper bound on the relocations and swaps that one scan tries."""
        return 2 * min(self.reach, n) * (self.segments + 1)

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
            SectionField.ALLOWANCE: self.allowance,
        }


DEFAULTS = LatenessParameters()
# Where going from job to job takes time or has a cost, far perturbations fail.
WITH_LEGS = LatenessParameters(perturbation_reach=10, hot=0.2, tournament_chance=32)
WITH_RUNS = LatenessParameters(
    segments=4, reach=120, perturbations=3, many_perturbations=8, run_chance=192, hot=3.0, cold=0.1
)


def tuned(has_legs: bool, has_runs: bool, has_many_ants: bool) -> LatenessParameters:
    """Return the parameters for a problem.

    Many ants gain by selection, so they get short rounds and more of it. To keep them from all settling on the first
    good order, they form islands, and they can afford stronger perturbations.
    """
    parameters = DEFAULTS
    if has_runs:
        parameters = WITH_RUNS
    elif has_legs:
        parameters = WITH_LEGS
    if has_many_ants:
        return replace(
            parameters,
            perturbations=parameters.many_perturbations,
            tournament_size=parameters.many_tournament_size,
            tournament_chance=parameters.many_tournament_chance,
            first_island=parameters.many_first_island,
            counted_round=2,
            longest_round=2,
        )
    return parameters
