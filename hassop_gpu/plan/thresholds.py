"""Every size, density, time or share at which a run changes its method, each with its reason.

A size counts jobs, or their modes where those fill a matrix. A rate is for each second of the time limit. The table
"What each mechanism gains" in docs/benchmarks.md shows what happens without each threshold.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Thresholds:
    # Sizes and densities that several methods share
    small_below: int = 100  # A smaller problem gets no optional method, as setting one up costs more than it gains.
    large_from: int = 500  # From here on, points get no matrix, and asymmetric costs need other steps.
    few_rules_per_job: float = 1 / 4  # With no more rules, ants need long moves.
    trapping_rules_per_job: float = 1 / 25  # With more rules and erratic costs, the beam beats the ants.
    many_rules_per_job: int = 8  # With more, the rules are reduced transitively, and the beam has a chance on points.

    # Where a problem runs
    gpu_from: int = 100  # With fewer jobs, the CPU often has a proof before CUDA has started.
    many_ants: int = 128  # From this many ants on, their parameters are those for a GPU.
    many_followers_up_to: int = 10_000  # On more jobs, most ants that follow an order gain, but only one is taken.
    stacked_up_to: int = 1000  # A stack's larger problems are solved one by one, which spares points their matrix.
    unstacked_seconds_per_job: float = 5e-4  # So are problems that suit the beam, if they have this much time.

    # The assignment problem and the beam
    assignment_first: int = 1024  # Up to here the assignment is quick, so the ants wait for its duals.
    cells_per_second: float = 1.2e7  # It is left out if its matrix is too large for the time limit at this rate.
    assignment_up_to: int = 4000  # Beyond this, no work on a whole matrix pays, unless the problem suits the beam.
    band_cells_per_second: float = 2e7  # Even then, a band of allowed arcs that is too large would overrun the limit.
    ants_cells_per_second: float = 4e6  # With a larger matrix, a beam that suits the problem runs before the ants.
    beam_seconds: float = 0.01  # In a shorter run, the beam pays only with dense rules.
    priced_cells_per_second: float = 5e5  # Nor does it pay on more points, where its prices take much of the run.
    beam_always_up_to: int = 20  # On this few jobs it always runs, since its proof comes at once.

    # First orders
    family_work_per_second: float = 2e7  # This much work may go into the sequence of the families.
    deadline_states_per_second: float = 8e4  # A first order on time may take about an eighth of the run.
    deadline_states_per_iteration: int = 16  # This is the same allowance in a counted run.

    # Time windows, loads and lateness
    timed_matrix_up_to: int = 2000  # With more points, travel times are computed, and there are no trials.
    few_late: float = 0.03  # A search at a low temperature can repair an order in which this share of jobs is late.
    cheap_lateness: float = 0.5  # Lateness that costs at most this share of the arcs' cost is ignored at first.
    hoped_for_speed: float = 2.0  # A good order may travel this many times less than the first one.
    untimed_share: float = 0.3  # They are ignored for at most this share of the run.
    least_late_share: float = 0.3  # This last share goes to the least late order, if none is on time.
    tried_starts: int = 5  # A round trip with no start tries this many.
    start_share: float = 0.06  # Each of those gets this share of the run.

    # Lower bounds, unless the user waits for a gap
    bounds_from_seconds: float = 0.15  # Most small problems are proved by then, with no need to compile more code.
    counted_bounds_from_seconds: float = 2.0  # They make a counted run longer, so they begin later there.
    lp_cells_per_second: float = 5e4  # The LP relaxation of a larger matrix would not get far, and may overrun.
    held_karp_jobs_per_second: float = 1e4  # With more points, even two spanning trees take too much of the run.

    # Limits that follow from a method's data structures, or from work that cannot be interrupted
    fewest_points: int = 33  # Without a matrix, each point needs twice its candidates to choose from.
    trials_up_to: int = 2500  # Building an order takes quadratic time, and counts its gaps in a few bits.
    most_family_work: int = 1 << 26
    most_deadline_states: int = 1 << 20
    exact_times_up_to: int = 12  # Dynamic programming with times has a state for each set of jobs.
    exact_modes_up_to: int = 62  # With modes, its sets are 64-bit masks.
    prefix_search_up_to: int = 1000  # Its back pointers have ten bits for a node.


THRESHOLDS = Thresholds()
