"""The beam search's tuned numbers. Work is in the unit that the kernels count, and costs are in typical arcs."""

from dataclasses import dataclass


@dataclass(frozen=True)
class BeamParameters:
    """The tuned numbers of the prices, the widths of the passes, and their place in a run."""

    # These decide when prices are estimated.
    priced_width: int = 16  # A narrower pass takes less time than estimating them.
    priced_states: int = 8000  # So does a pass with fewer states in all its layers.
    repriced_at: float = 0.9  # They are estimated again if the cost to expect has changed by this factor either way.
    usual_exponent: float = 0.03  # That cost falls as this power of the width,
    steep_width: float = 3  # and at this width it is twice as high as the power says.

    # These shape the prices, which `prices` explains.
    sweeps: int = 25  # Sinkhorn's method makes this many sweeps.
    spread: float = 0.1  # A node's position is uncertain by this share of its slack.
    due_position: float = 0.66  # A node is due this far from its earliest position towards its latest.
    urgency: float = 0.15  # This is the price of being due earlier by the square root of the typical slack.
    flow_weight: float = 0.7  # This is the weight of the price that a node passes on to its predecessors.
    flow_focus: float = 10  # The higher it is, the more of that goes to the predecessor that is due last.
    flow_steps: int = 30  # A price is passed on along at most this many rules.
    partner_weight: float = 2.5  # This is the weight of the charge for taking another node's likely arcs.
    refund: float = 0.35  # A node gets back this share of all that it can be charged for those.

    # These choose the widths of the passes.
    first_width: int = 4
    first_states: int = 2000  # The first pass has at least this many states, as Python takes long to start a pass.
    growth: int = 4  # Each pass is this many times as wide as the last.
    narrow_below: int = 50  # The *narrow* passes mainly serve to find the cost that the prices should be for.
    narrow_overhead: float = 2  # They take about this many times the work for each state that wider passes take.
    longest_narrow_pass: float = 0.05  # One that would delay a final pass by more than this share is left out.
    last_pass_ends: float = 0.98  # The final pass is planned to end at this share of the run.
    spare_width: int = 4  # It may become this many times as wide as planned, once it has measured its own speed.
    proving_layer: float = 0.015  # If it tries for a proof, one layer may take this share of the work that is left.
    least_proving_width: int = 2  # It tries only if that allows this many times the planned width.
    row_growth: float = 1.25  # A pass's rows may be this many times as long as those of the passes before.
    pricing_widths: tuple[int, ...] = (4, 16, 64)  # These passes come before one of the user's width.

    # The host completes a pass that an interrupt or a failure of the device has cut short.
    completion_seconds: float = 0.15
    completion_width: int = 16  # The completing pass is at least this wide.

    # These forecast the cost that a wider pass would find.
    first_expected_gain: float = 0.2  # This gain is assumed until the first pass has ended.
    exponent_part: float = 0.5  # This part of the measured exponent is used.
    exponent_limits: tuple[float, float] = (0.01, 0.05)
    farthest_forecast: float = 4096  # The forecast looks ahead by at most this factor in width.

    # After the beam, the *tails* of the best order, which are its last jobs, are reordered.
    tail_lengths: tuple[int, ...] = (300, 210, 150, 100, 70, 50)
    tail_pricing: float = 1.5  # A tail has few cheap arcs left, and is priced for this many times its present cost.
    tails_share_by_slack: float = 0.8  # Their share of the final pass's work is this times the mean slack over n,
    tails_share_limits: tuple[float, float] = (0.02, 0.3)  # but within these limits.
    tails_end: float = 0.985  # They end by this share of the run, which leaves the rest to the ants.
    narrowest_tail: float = 1 / 16  # A tail's pass must have this share of the width of the last whole pass.
    near_ants: float = 0.75  # They are left out if the ants are below this share of the beam's own cost.

    # These size the slices of work that the beam asks the scheduler for.
    work_per_second: float = 3e8  # This is the nominal speed of one thread.
    least_slice: int = 1 << 19  # A slice on the host does this much work, of which Python then takes a tenth.
    longest_round: int = 160  # A round has at most this many layers, so that a GPU's queue holds two rounds.
    provable_slack: float = 45  # With this little slack a proof is likely, even if narrow passes lose to the ants.
    proof_work: int = 1 << 28  # The beam then reserves time for this much work, which takes about a second.


DEFAULTS = BeamParameters()
