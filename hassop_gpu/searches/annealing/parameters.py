"""The default search's tuned numbers. They follow from the ants and the problem, so all back ends agree."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from ...kernels.annealing.layout import GuidedField
from ...kernels.layout import Field
from ..trials import Recipe


class Traits(NamedTuple):
    """What the plan has found the problem and its ants to be."""

    is_crowd: bool = False  # so many ants that they get in each other's way, as on a GPU
    is_small: bool = False
    is_large: bool = False
    is_loose: bool = False  # a very large matrix with so few rules that most moves are long


@dataclass(frozen=True)
class Parameters:
    """The guided search's tuned numbers, for few ants and distances. `GuidedField` explains a step's and a turn's."""

    rebuilds: int = 116
    swaps: int = 230
    samples: int = 8
    swap_reach: int = 80
    descent_slack: int = 2
    effort: int = 520
    reach: int = 150
    allowance_share: int = 220
    few_rules: int = 256  # on one side of a job: a step can afford to look at so many

    step_work: int = 150  # of a usual step
    least_turn: int = 420  # so that a GPU takes longer for an iteration than Python does to launch it
    overtime: int = 80  # by which an ant's turn may outlast the others'
    crowded_turn: int | None = None  # where an order has more ants than it can use
    journal_entries: int = 512

    jobs_per_ant: int = 16  # more ants on one order mostly get in each other's way
    jobs_per_step: int = 16  # of an order, for each step that its ants make in an iteration
    most_colonies: int = 32
    spare_jobs: int = 1600  # in all colonies together: so many are worth having even with one ant each
    replaced: float = 0  # the share of the colonies that go on from better ones' orders in each round
    guards_best: bool = False

    hot: float = 9.0
    cold: float = 0.08  # the median loss that a step may make at the end, in an arc's mean excess over the cheapest
    unit_share: int = 256
    largest_excess: int = 8  # the few long arcs between clusters must not heat the clusters
    cycle_work: int = 600_000  # of each colony for each job, in the first cycle of annealing
    open_ended_speed: int = 30  # times shorter is that where the run's length is not known

    trials: Recipe = Recipe(trials_until=0.7, rebuilt_shares=(0.1, 0.4))
    trial_work: int = 1200  # of each colony for each job
    trial_temperature: float = 0.25  # of `hot`

    round_work: int = 1 << 18  # of all ants, in a round of a repeatable run
    least_round: int = 0  # its iterations

    def colonies(self, n: int, ants: int) -> int:
        wanted = max(self.jobs_per_ant * ants // n, self.spare_jobs // n, 1)
        return min(1 << (wanted.bit_length() - 1), ants, self.most_colonies)

    def cycle_length(self, n: int, work: int, is_open_ended: bool) -> float:
        """The iterations of the first cycle, if a colony does so much work in each."""
        return self.cycle_work * n / work / (self.open_ended_speed if is_open_ended else 1)

    def header(self, n: int, ants: int) -> dict[int, int]:
        colonies = self.colonies(n, ants)
        team = -(-ants // colonies)
        steps = min(max(n // self.jobs_per_step // team, 48 // team), 2000)
        work = max(self.step_work * steps, self.least_turn)
        is_overrun = team * self.jobs_per_step > n
        return {
            Field.ANTS: ants,
            Field.COLONIES: colonies,
            GuidedField.REPLACED: math.ceil(colonies * self.replaced) if colonies > 2 else 0,
            GuidedField.TURN_WORK: (is_overrun and self.crowded_turn) or work,
            GuidedField.TURN_LIMIT: work + self.overtime if team > 1 else 1 << 30,
            GuidedField.GUARDS_BEST: self.guards_best and team < 4,
            GuidedField.SWAP_REACH: min(self.swap_reach, n // 2),
            GuidedField.LONGEST: self.journal_entries // 2,
            GuidedField.MOST_LINKS: 1 << 30,
            GuidedField.REBUILDS: self.rebuilds,
            GuidedField.SWAPS: self.swaps,
            GuidedField.SAMPLES: self.samples,
            GuidedField.DESCENT_SLACK: self.descent_slack,
            GuidedField.EFFORT: self.effort,
            GuidedField.REACH: self.reach,
            GuidedField.ALLOWANCE_SHARE: self.allowance_share,
            GuidedField.UNIT_SHARE: self.unit_share,
            GuidedField.LARGEST_EXCESS: self.largest_excess,
        }


DEFAULTS = Parameters()


def tuned(traits: Traits, n: int, ants: int, is_symmetric: bool) -> Parameters:
    """The parameters for n nodes. Costs that are symmetric are taken to be like distances."""
    own = replace(DEFAULTS, guards_best=traits.is_small)
    if not is_symmetric:
        # A rebuild leaves arcs that only a descent can mend, and the few costly arcs are the problem.
        own = replace(own, samples=24, swap_reach=400, descent_slack=25, largest_excess=256, allowance_share=192)
        own = replace(own, rebuilds=56, swaps=130) if traits.is_large else replace(own, rebuilds=96, swaps=192, hot=5.0)
        if traits.is_loose:
            own = replace(own, effort=2 * n, reach=n // 4, hot=3.0)
    if not traits.is_crowd:
        return replace(own, journal_entries=min((1 << 18) // ants, 512 + 8 * n))

    # The host needs about as long to take in 400 jobs as a GPU does for an iteration.
    own = replace(own, replaced=1 / 4, trial_work=12_000, least_round=max(32, n // 400))
    if is_symmetric:
        own = replace(own, crowded_turn=320)  # few whole steps beat many that are cut short
    else:  # few steps are kept here
        own = replace(own, rebuilds=30, swaps=100, samples=8, allowance_share=64)
        own = replace(own, jobs_per_ant=8) if traits.is_large else own
    if own.colonies(n, ants) == 1:
        return own
    if is_symmetric:  # larger gains win a merge, which acts like cooling
        return replace(own, rebuilds=165, swaps=240, hot=2.2 * own.hot)
    return replace(own, hot=(1.8 if traits.is_large else 1.3) * own.hot)
