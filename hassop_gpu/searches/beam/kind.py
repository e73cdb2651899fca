"""What the plan decides for the beam."""

from dataclasses import dataclass
from typing import NamedTuple

from .memory import Room


class Brief(NamedTuple):
    """In a very short run, the beam makes one pass without prices. It only goes on if that leaves a proof near."""

    width: int
    work: float  # after so much, no other pass begins


@dataclass(frozen=True)
class BeamPlan:
    """Narrow passes run on a thread of the host, beside the ants. Wide ones take turns with them on the back end."""

    width: int | None = None  # the user's, for exactly one wide pass
    brief: Brief | None = None
    wide_from: int = 1 << 62
    tails_share: float = 0.0  # of the time: it is kept for reordering the best order's last jobs
    most_share: float = 1.0  # of the time
    free_width: int = 1  # a narrower pass takes the back end no less time,
    least_tick_seconds: float = 0.0  # which is this for each layer
    worth: float = 1.0  # the back end's, in threads, until it has been measured
    warps: int = 1  # or shares of a phase, for CPU threads
    host_bytes: float = 1 << 28  # for a narrow pass
    wide_bytes: float = 1 << 28  # and for a wide one
    place: str = "this machine"  # whose memory that is

    def refusal(self, room: Room) -> str | None:
        """Why a wide pass does not fit, if it does not."""
        fitting = room.within(self.wide_bytes).width
        if fitting == room.width:
            return None
        return (
            f"a beam of width {room.width:,} on {room.n:,} nodes needs at least {room.bytes / 2**20:,.0f} MiB, and "
            f"{self.place} has {max(self.wide_bytes, 0) / 2**20:,.0f} MiB free for it; the widest is about {fitting:,}"
        )
