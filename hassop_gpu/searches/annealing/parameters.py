"""The tuned numbers of the annealing search. They follow from the problem and the ants, so all back ends agree."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from ...kernels.annealing.layout import MOST_ENTRIES, AnnealingField, Saving
from ...kernels.layout import Field
from ..trials import TrialParameters

UNLIMITED = 1 << 30
FEWEST_STEPS = 48  # A colony's ants make about this many steps in an iteration, at least.
MOST_STEPS_PER_TURN = 1000  # A warp takes some tens of milliseconds for these, and no launch should take much longer.
FEW_MEMBERS = 4  # In a smaller colony, one ant's best order is likely to be the colony's.
CPU_JOURNAL_ENTRIES = 1 << 18  # Where the ants are few, their journals have at most this many entries together.
LONGEST_SEGMENT = 1536  # Where the ants are many, a whole launch waits for the longest move.
LONGEST_ERRATIC_TURN = 3072
LONGEST_ROUND_WORK = 300_000  # A warp takes under 0.1 s for this much work. An interrupt waits for a round on a GPU.
JOBS_PER_GPU_ITERATION = 400  # The host takes in this many jobs of an order while a GPU makes one iteration.


class Traits(NamedTuple):
    """What the plan has found out about the problem and its ants."""

    has_many_ants: bool = False  # Whether the ants are so many that their steps often conflict, as on a GPU.
    is_large: bool = False
    has_few_rules: bool = False
    is_erratic: bool = False  # Whether the reverse of a cheap arc is no cheaper than any other, as with random costs.
    keeps_few_steps: bool = False  # Whether it is erratic with so much slack that few steps find cheap arcs.


@dataclass(frozen=True)
class AnnealingParameters:
    """The tuned numbers. The defaults are for few ants, and for costs that are like distances."""

    # A step. `AnnealingField` explains those that have a field of the same name.
    kind_by_iteration: bool = False
    rebuilds: int = 116
    swaps: int = 230
    samples: int = 8
    swap_length: int = 80
    descent_slack: int = 2
    step_work_limit: int = 520
    usual_segment: int = 150
    threshold_share: int = 220
    few_rules: int = 256  # A step can afford to look at this many rules on one side of a job.

    # A turn.
    step_work: int = 150  # The work of a usual step.
    least_turn_work: int = 420  # With less, a GPU would finish an iteration before Python had launched the next.
    extra_turn_work: int = 80  # How much longer than the others' one ant's turn may last.
    short_turn_work: int | None = None  # A turn has this much work if a colony has more ants than it can use.
    journal_entries: int = 512

    # The colonies.
    jobs_per_ant: int = 16  # With more ants on one order, most of their steps conflict.
    jobs_per_step: int = 16  # A colony makes one step in an iteration for this many jobs.
    most_colonies: int = 32
    spare_jobs: int = 1600  # Colonies with this many jobs together are worth having even with one ant each.
    replaced: float = 0  # The share of the colonies that take better ones' orders in each round.

    # The temperature is the median rise in cost that a step may make, in units of an arc's mean excess over its job's
    # cheapest arc.
    hot: float = 9.0
    cold: float = 0.08
    unit_share: int = 256
    largest_excess: int = 8  # The few long arcs between clusters must not raise the temperature within them.
    quench_until: float = 0  # Until this point of a run, the temperature is `cold`.
    return_at: float = math.inf  # At this point, the best order replaces the costliest colony's if it is cheaper.
    cycle_work: int = 600_000  # The work of each colony for each job, in the first cycle of annealing.
    open_ended_speed: int = 30  # That cycle is this many times shorter if the run's length is not known.

    # The trials.
    trials: TrialParameters = TrialParameters(trials_until=0.7, rebuilt_shares=(0.1, 0.4))
    trial_work: int = 1200  # The work of each colony for each job, in one trial.
    trial_temperature: float = 0.25  # A trial begins at this share of `hot`.

    # A round.
    round_work: int = 1 << 18  # The work of all ants together, in a counted run.
    least_round: int = 0  # The fewest iterations in a counted run.
    longest_round_work: int = UNLIMITED  # The most work of one ant.

    def colonies(self, n: int, ants: int) -> int:
        """Return the number of colonies. It is a power of two, unless each ant is one."""
        wanted = max(self.jobs_per_ant * ants // n, self.spare_jobs // n, 1)
        power_of_two = 1 << (wanted.bit_length() - 1)
        return min(power_of_two, ants, self.most_colonies)

    def cycle_length(self, n: int, work: int, is_open_ended: bool) -> float:
        """Return the iterations of the first cycle, if a colony does this much work in each."""
        iterations = self.cycle_work * n / work
        return iterations / self.open_ended_speed if is_open_ended else iterations

    def header(self, n: int, ants: int) -> dict[int, int]:
        """Return the fields of a block's header that follow from these parameters."""
        colonies = self.colonies(n, ants)
        colony_size = -(-ants // colonies)
        wanted_steps = max(n // self.jobs_per_step, FEWEST_STEPS) // colony_size
        usual_turn_work = max(self.step_work * min(wanted_steps, MOST_STEPS_PER_TURN), self.least_turn_work)
        saving = Saving.EACH_ITERATION
        if wanted_steps > MOST_STEPS_PER_TURN:
            saving = Saving.EACH_ROUND
        elif colony_size < FEW_MEMBERS:
            saving = Saving.EACH_STEP
        turn_work = usual_turn_work
        if self.short_turn_work and colony_size * self.jobs_per_step > n:
            turn_work = self.short_turn_work
        return {
            Field.ANTS: ants,
            Field.COLONIES: colonies,
            AnnealingField.REPLACED: math.ceil(colonies * self.replaced) if colonies > 2 else 0,
            AnnealingField.UNIT_SHARE: self.unit_share,
            AnnealingField.LARGEST_EXCESS: self.largest_excess,
            AnnealingField.TURN_WORK: turn_work,
            AnnealingField.TURN_LIMIT: usual_turn_work + self.extra_turn_work if colony_size > 1 else UNLIMITED,
            AnnealingField.SAVING: saving,
            AnnealingField.THRESHOLD_SHARE: self.threshold_share,
            AnnealingField.KIND_BY_ITERATION: self.kind_by_iteration,
            AnnealingField.REBUILDS: self.rebuilds,
            AnnealingField.SWAPS: self.swaps,
            AnnealingField.SAMPLES: self.samples,
            AnnealingField.SWAP_LENGTH: min(self.swap_length, n // 2),
            AnnealingField.DESCENT_SLACK: self.descent_slack,
            AnnealingField.STEP_WORK_LIMIT: self.step_work_limit,
            AnnealingField.USUAL_SEGMENT: self.usual_segment,
            AnnealingField.LONGEST_SEGMENT: self.journal_entries // 2,
            AnnealingField.MOST_LINKS: UNLIMITED,
        }


DEFAULTS = AnnealingParameters()


def tuned(traits: Traits, n: int, ants: int, is_symmetric: bool) -> AnnealingParameters:
    """Return the parameters for a problem of n nodes. Symmetric costs are taken to be like distances."""
    parameters = DEFAULTS
    if not is_symmetric:
        parameters = _for_asymmetric_costs(parameters, traits, n)
    if traits.has_many_ants:
        return _for_many_ants(parameters, traits, n, ants, is_symmetric)
    return replace(parameters, journal_entries=min(CPU_JOURNAL_ENTRIES // ants, MOST_ENTRIES, 512 + 8 * n))


def _for_asymmetric_costs(parameters: AnnealingParameters, traits: Traits, n: int) -> AnnealingParameters:
    """Adjust for costs where a rebuild leaves arcs that only a descent can mend, and a few costly arcs matter most."""
    parameters = replace(
        parameters, samples=24, swap_length=400, descent_slack=25, largest_excess=256, threshold_share=192
    )
    if traits.is_large:
        parameters = replace(parameters, rebuilds=56, swaps=130)
    else:
        parameters = replace(parameters, rebuilds=96, swaps=192, hot=5.0)
    if traits.keeps_few_steps:  # A run may well be too short to get back to its first order's cost.
        parameters = replace(parameters, quench_until=0.1, return_at=0.8, cycle_work=30 * parameters.cycle_work)
    if traits.is_large and traits.has_few_rules:  # Most moves are long here.
        parameters = replace(parameters, step_work_limit=2 * n, usual_segment=n // 4, hot=3.0)
    return parameters


def _for_many_ants(
    parameters: AnnealingParameters, traits: Traits, n: int, ants: int, is_symmetric: bool
) -> AnnealingParameters:
    """Adjust for as many ants as a GPU has. The shares of the kinds of step are then shares of the time."""
    parameters = replace(
        parameters,
        kind_by_iteration=True,
        replaced=1 / 4,
        trial_work=12_000,
        least_round=max(32, n // JOBS_PER_GPU_ITERATION),
        longest_round_work=LONGEST_ROUND_WORK,
    )
    if traits.is_large:  # Much of the work is lost in the merge, and a long order gains more from time than restarts.
        parameters = replace(parameters, cycle_work=4 * parameters.cycle_work)
    if is_symmetric:
        return _for_many_ants_on_distances(parameters, traits, n, ants)
    return _for_many_ants_on_asymmetric_costs(parameters, traits, n, ants)


def _for_many_ants_on_distances(
    parameters: AnnealingParameters, traits: Traits, n: int, ants: int
) -> AnnealingParameters:
    parameters = replace(parameters, short_turn_work=340)  # A few whole steps beat many that are cut short.
    if parameters.colonies(n, ants) > 1:  # Larger gains win the merge, which acts like cooling.
        parameters = replace(parameters, hot=1.5 * parameters.hot)
    if traits.has_few_rules:  # Rebuilds are most useful for moving the jobs of a rule together.
        segment = min(n // 8, LONGEST_SEGMENT)
        parameters = replace(parameters, rebuilds=40, swaps=220)
        if 2 * segment > parameters.journal_entries:
            return _with_long_turns(replace(parameters, journal_entries=2 * segment), segment // 2, 2 * segment // 3)
    return parameters


def _for_many_ants_on_asymmetric_costs(
    parameters: AnnealingParameters, traits: Traits, n: int, ants: int
) -> AnnealingParameters:
    parameters = replace(parameters, rebuilds=65, swaps=196, samples=8, threshold_share=64)
    if traits.is_erratic and traits.has_few_rules:
        parameters = replace(parameters, rebuilds=20, swaps=100, samples=24)
        if n > parameters.journal_entries:  # Steps need long descents here, but longer segments gain nothing.
            turn_work = min(n // 2, LONGEST_ERRATIC_TURN)
            parameters = _with_long_turns(parameters, turn_work, turn_work)
    if traits.keeps_few_steps:  # Hardly any conflict, and one order needs all the steps that it can get.
        return replace(parameters, jobs_per_ant=1)
    if traits.is_large:
        parameters = replace(parameters, jobs_per_ant=8)
    if parameters.colonies(n, ants) == 1:
        return parameters

    # Each order now has all the ants that it can use. Larger gains win the merge, which acts like cooling.
    heating = 1.8 if traits.is_large else 1.3
    return replace(parameters, hot=heating * parameters.hot)


def _with_long_turns(parameters: AnnealingParameters, turn_work: int, move_work: int) -> AnnealingParameters:
    """Give a turn at least `turn_work`, and let its last move take `move_work` more."""
    return replace(
        parameters,
        least_turn_work=max(parameters.least_turn_work, turn_work),
        extra_turn_work=move_work,
        short_turn_work=None,
        step_work_limit=max(parameters.step_work_limit, move_work),
    )
