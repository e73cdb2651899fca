"""The tuned numbers of the methods that raise a bound. Work is in nanoseconds of a usual thread."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    # Shares are of the time while a method is at work, and parts are of the whole run.
    share: float = 0.25
    proving_share: float = 0.7  # while a proof seems to be within reach, or the user waits for a gap

    # The linear programme. Arcs are for each node.
    first_arcs: int = 5  # out of it, and into it
    most_arcs: int = 12
    new_cuts: int = 60  # in a round
    pivot_work: int = 4  # for each unit of the programme's size
    round_work: int = 100  # for each cell of the costs
    trial_part: float = 0.04  # by then,
    hopeless_gap: float = 0.4  # the gap must be below this

    # The passes over prefixes
    passes_part: float = 0.06  # unless a proof is in reach,
    close_gap: float = 0.015  # or the programme has left no more than this gap:
    close_part: float = 0.3
    first_rise: float = 1 / 32  # of the ceiling, as a share of the gap
    growth: float = 4  # in states, from pass to pass
    least_growth: float = 1.5
    leap: float = 30  # a proof is tried at once if it seems to take at most so many times the last pass's states
    least_power: float = 2.5  # of the rise, with which the states grow
    most_power: float = 20
    trial_states: int = 100_000  # smaller passes run in both directions
    state_work: int = 500
    state_cut_work: int = 3

    # Held and Karp's ascent. Steps are in a point's distance to a near neighbour.
    ascent_part: float = 0.06
    most_steps: int = 400
    first_step: float = 0.3
    last_step: float = 0.002
    momentum: float = 0.7
    stages: tuple[float, ...] = (0.15, 0.45, 1.0)  # after each, a bound is taken, whose tree adds its edges
    nearest: int = 5  # edges for each point, beside those into its empty quadrants
    step_work: int = 300  # for each point
    search_work: int = 300


DEFAULTS = Parameters()
