"""The tuned numbers of the methods that improve a bound.

A unit of work takes a typical thread about a nanosecond. A name that ends in `_part` is a fraction of the rest of the
run.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class BoundParameters:
    # The LP relaxation
    initial_arcs: int = 5  # It starts with this many arcs out of each node, and as many into it.
    max_arcs_per_node: int = 12
    cuts_per_round: int = 60
    pivot_work: int = 4  # This is for each unit of the LP's size.
    round_work: int = 100  # This is for each cell of the cost matrix.
    trial_part: float = 0.04  # After this, the LP is given up unless the gap is below `hopeless_gap`.
    hopeless_gap: float = 0.4

    # The search over prefixes
    passes_part: float = 0.06
    close_part: float = 0.3  # This applies instead if the LP has left no more than `close_gap`.
    close_gap: float = 0.015
    proof_part: float = 0.7  # This applies if a proof seems to fit into it, or if the user waits for a gap.
    first_margin: float = 1 / 32  # The first pass's cutoff lies this fraction of the gap above the LP's bound.
    growth: float = 4  # Each pass aims at this many times the states of the one before.
    min_growth: float = 1.5
    max_proof_growth: float = 30  # A proof is tried at once if it seems to need no more growth than this.
    min_exponent: float = 2.5  # The number of states grows as a power of the cutoff's margin, within these limits.
    max_exponent: float = 20
    trial_states: int = 100_000  # Passes up to this size run in both directions.
    state_work: int = 500
    state_work_per_cut: int = 3

    # Held and Karp's ascent
    max_steps: int = 400
    first_step: float = 0.3  # A step's length is in units of a point's distance to a near neighbour.
    last_step: float = 0.002
    momentum: float = 0.7
    checkpoints: tuple[float, ...] = (0.15, 0.45, 1.0)  # A bound is evaluated after these fractions of the steps.
    min_steps_for_checkpoints: int = 51
    nearest_edges: int = 5  # Each point has this many edges, besides those into its empty quadrants.
    step_work: int = 300  # This and the next are for each point.
    search_work: int = 300


DEFAULTS = BoundParameters()
