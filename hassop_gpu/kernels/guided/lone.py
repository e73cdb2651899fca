"""An ant that is a colony of its own, as in a stack. Nobody shares its order, so it plays a whole round in one go."""

from typing import NamedTuple

from ..integers import routine
from ..layout import Program
from ..views import View
from ..warp import lanes, sync
from .ant import Schedule, run_ant
from .memory import Tally, tally_of
from .merge import merge
from .upkeep import measure_segment, relabel_segment, segment_count


class Quota(NamedTuple):
    """Counted limits of one ant."""

    steps: int
    patience: int  # iterations without a better order


@routine
def play_alone(
    block: View, colony: int, schedule: Schedule, last_iteration: int, quota: Quota, scratch: View, journal: View
) -> bool:
    """Returns whether its quota lets it go on."""
    tally = tally_of(block, colony)
    for segment in lanes(0, segment_count(block)):
        measure_segment(block, colony, segment)
    sync()
    for segment in lanes(0, segment_count(block)):
        relabel_segment(block, colony, segment)
    sync()
    while tally[Tally.ITERATION] < last_iteration and may_go_on(tally, quota):
        run_ant(block, schedule, scratch, journal, colony, Program.MATRIX)
        merge(block, journal, colony)
        sync()
    return may_go_on(tally, quota)


@routine
def may_go_on(tally: View, quota: Quota) -> bool:
    has_just_improved = tally[Tally.COST] < tally[Tally.BEST_COST]
    is_patient = tally[Tally.ITERATION] - tally[Tally.BEST_ITERATION] < quota.patience
    return (tally[Tally.STEPS] < quota.steps) & (has_just_improved | is_patient)
