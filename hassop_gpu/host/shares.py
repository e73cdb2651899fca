"""The shares of the machine that the activities of one run get.

Each activity first gets the share that it has reserved. The rest of the machine goes to the activities in proportion to
the squares of their gains, so that a clear leader gets nearly all of it. The `ledger` enforces the shares.
"""

from typing import NamedTuple

from .activity import Activity, Claim, Resource, Slice
from .budget import Budget

MOST_HOST_LOAD = 0.97  # The host's thread needs the rest of its time to keep the back end supplied with rounds.


class Capacity(NamedTuple):
    """The part of the machine that one run can use.

    Attributes:
        backend: The number of threads that the back end is worth.
        host: The fraction of one thread of the host, which is below 1 if the runs of a batch take turns on it.
        runs: The number of runs that share the machine.
    """

    backend: float
    host: float
    runs: int = 1


class Account:
    """The scheduler's record of one activity: its speeds, its recent gain and its credit in seconds."""

    def __init__(self, activity: Activity, claim: Claim, budget: Budget, backend_threads: float) -> None:
        self.activity = activity
        self.speeds = {
            Resource.HOST: budget.new_speed(claim.nominal_speed),
            Resource.BACKEND: budget.new_speed(claim.nominal_speed * backend_threads),
        }
        self.credit = 0.0
        self.has_earned = False
        self._gain = 0.0
        self._gained_at = 0.0

    def note_gain(self, gain: float, now: float) -> None:
        if gain:
            self._gain = self.recent_gain(now) + gain
            self._gained_at = now

    def recent_gain(self, now: float) -> float:
        """Return the sum of the activity's gains. Each counts for a quarter once the run is twice as old."""
        if now <= self._gained_at:
            return self._gain
        return self._gain * (self._gained_at / now) ** 2


class Shares:
    """The shares of the activities that want time at one moment."""

    def __init__(self, claims: dict[Account, Claim], capacity: Capacity, now: float) -> None:
        self._claimants: dict[Resource, list[Account]] = {Resource.HOST: [], Resource.BACKEND: []}
        for account, claim in claims.items():
            self._claimants[claim.resource].append(account)
        self._capacity = capacity
        weights = {
            account: max(claim.expected_gain, account.recent_gain(now)) ** 2 for account, claim in claims.items()
        }
        total_weight = sum(weights.values())
        reserved = sum(claim.reserved_share for claim in claims.values())
        self._of_machine = {account: claim.reserved_share / max(reserved, 1) for account, claim in claims.items()}
        for account, weight in weights.items():
            if weight and reserved < 1:
                self._of_machine[account] += (1 - reserved) * (weight / total_weight)

    def claiming(self, resource: Resource) -> list[Account]:
        """Return the accounts of the activities that want a resource, the one with the most credit first."""
        return sorted(self._claimants[resource], key=lambda account: -account.credit)

    def step_seconds(self, round_seconds: float) -> float:
        """Return how long a round takes beside the host's work, if it takes `round_seconds` on its own."""
        return round_seconds / (1 - self._host_load() / self._capacity.backend)

    def of_resource(self, account: Account, resource: Resource) -> float:
        """Return the fraction of a resource's time that an activity gets, or would get if it claimed that resource.

        The host's thread gets as much time as the activity's share of all threads comes to. The back end is never left
        idle, so the activities on it divide all the time that the host leaves.
        """
        among_rivals = self._among_rivals(account, resource)
        if resource is Resource.BACKEND:
            return among_rivals * (1 - self._host_load(without=account) / self._capacity.backend)
        wanted = self._of_machine[account] * self._capacity.backend
        return min(wanted, among_rivals * MOST_HOST_LOAD * self._capacity.host)

    def earned_by_overrun(self, account: Account, overrun: float) -> float:
        """Return the credit that a slice on the host earns while it runs for `overrun` seconds beyond the step.

        The activity is charged for one thread, though the other threads were idle. So it earns its share of that time.
        """
        idle_share = max(1 - 1 / self._capacity.backend, 0)
        return max(overrun, 0) * idle_share * self.of_resource(account, Resource.HOST)

    def slice_for(self, account: Account, seconds: float) -> Slice:
        host = self.of_resource(account, Resource.HOST)
        backend = self.of_resource(account, Resource.BACKEND)
        return Slice(seconds, account.speeds, {Resource.HOST: host, Resource.BACKEND: backend})

    def charge_among_rivals(self, account: Account, resource: Resource, seconds: float) -> None:
        """Charge an activity for a slice, and credit its time to all that claim the resource."""
        for rival in self.claiming(resource):
            rival.credit += seconds * self._among_rivals(rival, resource)
        account.credit -= seconds

    def _among_rivals(self, account: Account, resource: Resource) -> float:
        rivals = sum(self._of_machine[other] for other in self._claimants[resource] if other is not account)
        return self._of_machine[account] / (self._of_machine[account] + rivals)

    def _host_load(self, without: Account | None = None) -> float:
        """Return the fraction of a thread that the host's activities take. On a CPU, the back end loses that."""
        accounts = (account for account in self._claimants[Resource.HOST] if account is not without)
        return sum(self.of_resource(account, Resource.HOST) for account in accounts)
