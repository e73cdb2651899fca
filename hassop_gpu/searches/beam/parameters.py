"""The beam's tuned numbers. Work is counted as the kernels do, and costs in usual arcs."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    # Prices
    priced_width: int = 16  # a narrower pass takes less time than estimating them,
    priced_states: int = 8000  # and so does one with fewer states in all its layers
    repriced_at: float = 0.9  # of the cost that they were estimated for
    candidates: int = 24  # arcs out of each node, and into it
    sweeps: int = 25  # of Sinkhorn's method
    spread: float = 0.1  # of a node's place, as a share of the places that the rules leave it
    lateness: float = 0.66  # how far from its earliest place to its latest a node is due
    urgency: float = 0.15  # for being due earlier by the root of the typical node's places
    flow_weight: float = 0.7
    flow_focus: float = 10  # how surely a node waits last for the predecessor that is due last
    flow_steps: int = 30
    partner_weight: float = 2.5
    refund: float = 0.35  # of all that a node can be charged for its partners

    # Widths
    first_width: int = 4
    first_states: int = 2000  # at least, in all its layers: Python takes longer to start a smaller pass
    growth: int = 4  # from one pass to the next
    steered_from: int = 50  # a narrower pass says little about the work of a wider one
    last_pass_ends: float = 0.98  # of the run
    spare_width: float = 2  # how much wider than planned the last pass may become
    proving_layer: float = 0.015  # of the work that is left: the most for one layer, if it goes for a proof
    row_growth: float = 1.25  # of a pass's longest rows, over those of the passes before
    pricing_widths: tuple[int, ...] = (4, 16, 64)  # before a pass of the user's width
    landing_seconds: float = 0.3  # for finishing a pass that an interrupt or a failure has cut short
    landing_share: float = 0.005  # of the time limit, if that has
    landing_width: int = 16  # at least

    # After the last pass
    tail_lengths: tuple[int, ...] = (300, 180, 100, 60)  # in jobs
    tail_seconds: float = 0.3  # for each, at most, since it cannot be interrupted
    tails_share: float = 0.04  # of the run, at most
    last_tail_ends: float = 0.995

    # Shares of the time
    work_per_second: float = 3e8  # of a thread, until it has been measured
    work_per_iteration: int = 1 << 16  # in a repeatable run, at an even share. It does not grow with the ants.
    least_slice: int = 1 << 19  # of a narrow pass, at a time: about a millisecond, of which Python takes a tenth
    counted_round: int = 1 << 23  # work
    longest_round: int = 160  # ticks. A GPU's queue holds two rounds' launches.
    keeping_up: float = 0.97  # the best order's reduced cost, over that of the beam's own
    provable_room: float = 45  # with so few places for each job, a proof is likely, even if narrow passes lose
    proof_work: int = 1 << 28  # and it is given this much work to come, about a second
    small_nodes: int = 50  # the colonies need little time for so few


DEFAULTS = Parameters()
