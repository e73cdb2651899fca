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
    completion_seconds: float = 0.3  # Completing a pass that an interrupt or a failure has cut short takes this long.
    completion_share: float = 0.005  # If the time limit has cut it short, it takes this share of that limit.
    completion_width: int = 16  # It is at least this wide.

    # The forecast of a wider pass's cost
    first_expected_gain: float = 0.2  # This is assumed until the first pass has ended.
    exponent_part: float = 0.5  # This part of the measured exponent is used,
    exponent_limits: tuple[float, float] = (0.01, 0.05)  # and kept within these limits.
    farthest_forecast: float = 4096  # The forecast looks at most this factor ahead in width.

    # After the last pass
    tail_lengths: tuple[int, ...] = (300, 180, 100, 60)  # in jobs
    tail_seconds: float = 0.3  # for each, at most, since it cannot be interrupted
    tails_share: float = 0.04  # of the run, at most
    level_with_ants: float = 0.97  # They are left out if the ants are below this share of the beam's own cost.

    # Shares of the time
    work_per_second: float = 3e8  # of a thread, until it has been measured
    least_slice: int = 1 << 19  # of a narrow pass, at a time: about a millisecond, of which Python takes a tenth
    longest_round: int = 160  # ticks. A GPU's queue holds two rounds' launches.
    provable_slack: float = 45  # with so few places for each job, a proof is likely, even if narrow passes lose
    proof_work: int = 1 << 28  # and it is given this much work to come, about a second


DEFAULTS = Parameters()
