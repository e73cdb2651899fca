"""What the plan decides for the beam."""

from dataclasses import dataclass

from ..search import NEVER
from .memory import PassCapacity


@dataclass(frozen=True)
class BeamPlan:
    """The beam's limits on one machine.

    Attributes:
        host_bytes: The memory for a pass on the host.
        backend_bytes: The memory for a pass on the back end.
        place: The owner of the back end's memory, as a message names it.
        warps: The warps or threads among which the back end divides a layer.
        measures_backend: Whether measured speeds decide where each pass runs.
        backend_from: The width from which passes run on the back end, if speeds do not decide.
        width: The width that the user has asked for, if any. Exactly one pass has that width.
        tails_share: The share of the time limit that is kept for reordering the best order's last jobs.
    """

    host_bytes: float
    backend_bytes: float
    place: str = "this machine"
    warps: int = 1
    measures_backend: bool = False
    backend_from: int = NEVER
    width: int | None = None
    tails_share: float = 0.0

    def refusal(self, capacity: PassCapacity) -> str | None:
        """Return why a pass does not fit on the back end, or None if it does."""
        fitting = capacity.within(self.backend_bytes).width
        if fitting == capacity.width:
            return None
        free = max(self.backend_bytes, 0) / 2**20
        return (
            f"a beam of width {capacity.width:,} on {capacity.n:,} nodes "
            f"needs at least {capacity.bytes / 2**20:,.0f} MiB, and "
            f"{self.place} has {free:,.0f} MiB free for it; the widest is about {fitting:,}"
        )
