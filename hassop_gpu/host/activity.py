"""The protocols between the scheduler and what it schedules.

An activity is anything that takes time and may improve the order or the bound. It works in slices, which usually take
16 ms or less. The scheduler asks what it wants (`claim`), gives it a slice (`start`), and later lets it take in the
result (`finish`). A workload is a set of activities with one budget.
"""

from collections.abc import Mapping, Sequence
from enum import IntEnum, auto
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from ..backends.rounds import Report, Round
from .speeds import Effort, Speed

if TYPE_CHECKING:
    from .budget import Budget


class Resource(IntEnum):
    """What a slice of work runs on."""

    HOST = auto()  # One thread, which runs Python and the compiled routines that it calls.
    BACKEND = auto()  # The GPU, or the team of all CPU threads, which runs rounds of a kernel.


class Claim(NamedTuple):
    """An activity's request for time.

    Attributes:
        resource: Where its next slice runs.
        nominal_speed: The units of its own work that a typical thread does in a second.
        expected_gain: The fraction of the cost that it expects to save. Its recent gains count if they are higher.
        reserved_share: The share of the machine that it needs whatever it gains, as for a bound or a proof.
    """

    resource: Resource
    nominal_speed: float
    expected_gain: float = 0.0
    reserved_share: float = 0.0


class Slice(NamedTuple):
    """The time that the scheduler grants, and what the activity needs to plan ahead.

    Attributes:
        seconds: How long the slice should take.
        speeds: The activity's speed on each resource.
        shares: The fraction of each resource's time that the activity gets while it claims that resource.
    """

    seconds: float
    speeds: Mapping[Resource, Speed]
    shares: Mapping[Resource, float]


class Work(NamedTuple):
    """A slice that has been started.

    Attributes:
        effort: On the host, the work that has been done; on the back end, the work that is planned.
        round: The round for the back end to run.
        result: Anything that the activity needs in order to finish the slice.
    """

    effort: Effort
    round: Round | None = None
    result: Any = None


class Outcome(NamedTuple):
    """The work that a slice has taken, and the fraction of the cost that it has saved."""

    effort: Effort
    gain: float = 0.0


class Activity(Protocol):
    """Work that the scheduler can divide into slices. A piece that cannot be interrupted may overrun its slice.

    Beside a GPU, `claim` and a `start` on the host may be called from a second thread, while other activities run. They
    may therefore change only the activity's own state and counts. The best order and the bound are changed in `finish`,
    which never runs at the same time as another `finish` of the same workload.
    """

    def claim(self) -> Claim | None:
        """Return the request for the next slice, or None if there is nothing to do at present."""

    def start(self, granted: Slice) -> Work | None:
        """Do a slice on the host, or plan one for the back end. Return None if a report has to arrive first."""

    def finish(self, work: Work, report: Report | None) -> Outcome:
        """Take in the result of a slice, with the back end's report if it ran there."""


class Workload(Protocol):
    """A problem, or a piece of a stack, whose activities share one budget."""

    @property
    def budget(self) -> "Budget": ...

    @property
    def activities(self) -> Sequence[Activity]:
        """The present activities. A workload that goes on to other work replaces this list."""

    @property
    def is_finished(self) -> bool: ...

    def is_overdue(self) -> bool:
        """Return whether the slices that are in progress should be cut short."""

    def review(self, is_waiting: bool) -> None:
        """Act on the results of a step. `is_waiting` says whether the back end still has a round of this workload."""

    def abandon(self) -> None:
        """Finish at once, since an interrupt has left rounds unread."""
