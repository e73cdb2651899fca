"""The tuned numbers of the time window search."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...kernels.sections import SectionField
from ...kernels.time_windows.ant import DRAW_WORK
from ...kernels.time_windows.layout import MoveKind, WindowsField
from ..search import MOST_ITERATIONS
from ..sections import Sections, section_counts
from ..trials import TrialParameters


@dataclass(frozen=True)
class WindowsParameters:
    """The tuned numbers. A length or a patience counts the moves that an ant draws for each job."""

    # These go into the block's header, and `kernels.time_windows.layout` explains them.
    draws: int = 512
    partner_tries: int = 4
    adoption_chance: int = 64
    weight_step: int = 32
    min_cost_weight: int = 40
    patience: int = 600

    # These are the chances of the kinds of move, in 256ths. The rest are shifts.
    pair_relocations: int = 90
    relocations: int = 40
    exchanges: int = 30
    swaps: int = 20
    reversals: int = 35

    # The ants divide a long order into sections.
    sections_from: int = 300
    shortest_section: int = 64
    longest_section: int = 4096
    section_range: int = 16  # The longest sections of a cycle are at most this many times as long as the shortest.
    section_per_overlap: int = 4  # A section needs only this many jobs for each window that overlaps a job's own.
    epoch_length: int = 32  # Long epochs let an ant pass through late orders.
    selective_epoch_length: int = 8  # Many replicas gain more from frequent selection.
    many_replicas: int = 16
    epoch_draws_per_job: int = 8  # An epoch is never shorter, so that copying the section takes little of it.
    heating_by_replicas: float = 0.35  # Selection cools, so each doubling of the replicas adds this share of `hot`.

    # These are the allowances of work for each draw, which keep long moves from making an iteration last long.
    section_work: int = 2 * DRAW_WORK  # The others wait for the slowest ant, so this is near the usual work.
    independent_work: int = 6 * DRAW_WORK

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

    def sections(self, n: int, ants: int, overlap: float) -> Sections:
        """Return the sections for `n` nodes, if a typical job's window overlaps those of `overlap` others."""
        if n < self.sections_from:
            return Sections()
        longest = min(self.section_per_overlap * overlap, self.longest_section, n)
        counts = section_counts(n, ants, max(self.shortest_section, longest / self.section_range), longest)
        sections = Sections(counts, self.epoch_length)
        if sections.mean_replicas(ants) >= self.many_replicas:
            return Sections(counts, self.selective_epoch_length)
        shortest_epoch = self.epoch_draws_per_job * n // min(counts) // self.draws
        return Sections(counts, min(max(self.epoch_length, shortest_epoch), MOST_ITERATIONS))

    def first_temperature(self, ants: int, sections: Sections) -> float:
        return self.hot * (1 + self.heating_by_replicas * math.log2(sections.mean_replicas(ants)))

    def iterations(self, length: int, n: int, sections: Sections) -> float:
        """Return the iterations in which `length` moves are drawn for each job of an order."""
        return length * n / (self.draws * sections.mean_count)

    def move_kinds(self, has_rules: bool) -> Array:
        """Return the table from which the ants draw a `MoveKind`."""
        chances = [self.pair_relocations, self.relocations, self.exchanges, self.swaps, self.reversals]
        kinds = np.repeat(list(MoveKind), [*chances, 256 - sum(chances)])
        return kinds if has_rules else np.maximum(kinds, MoveKind.RELOCATION)

    def header(self, n: int, sections: Sections) -> dict[int, int]:
        """Return the header fields that steer the search."""
        work_per_draw = self.section_work if sections.are_used else self.independent_work
        return {
            WindowsField.DRAWS: self.draws,
            SectionField.ALLOWANCE: self.draws * work_per_draw,
            WindowsField.PARTNER_TRIES: self.partner_tries,
            WindowsField.ADOPTION_CHANCE: self.adoption_chance,
            WindowsField.WEIGHT_STEP: self.weight_step,
            WindowsField.MIN_COST_WEIGHT: self.min_cost_weight,
            WindowsField.PATIENCE: math.ceil(self.iterations(self.patience, n, sections)),
        }


DEFAULTS = WindowsParameters()


def for_repair(parameters: WindowsParameters) -> WindowsParameters:
    """Return the parameters for repairing a cheap order, whose shape a hot annealing would destroy."""
    return replace(parameters, is_repair=True, hot=parameters.repair_hot)
