"""Every size, density or time at which the method changes, with its reason. Each is a cliff until it is measured."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Thresholds:
    """Sizes are in jobs, or in their ways where those fill a matrix."""

    # Where it runs
    gpu_from: int = 100  # with fewer, the CPU often has a proof before CUDA has started
    many_ants: int = 128  # ants: from here on they are tuned for a GPU
    stacked_up_to: int = 400  # a stack's larger problems are solved one by one, which spares points their matrix.
    dense_stacked_up_to: int = 1000  # With dense rules, its quick pass of the beam pays for longer.
    priced_seconds: float = 0.03  # Problems that suit the beam also go one by one if each has time for its prices:
    priced_job_seconds: float = 2e-4  # so much more for each job

    # The costs
    matrix_up_to: int = 400  # for points: their matrix is small, and quicker than the metric
    fewest_listed: int = 33  # points are searched without a matrix only if each has twice its candidates to choose from
    graded_up_to: int = 4000  # grading or levelling forbidden arcs takes a search from each job, and a matrix

    # The first order
    swept_rules: float = 1 / 20  # for each job: with more, going to the nearest point leaves stragglers
    families_from: int = 100  # a smaller matrix has no long runs, so its families are not looked for
    families_seconds: float = 0.03  # nor are they in a shorter run, of which that would take too much
    family_work_per_second: float = 2e7  # of the time limit: what may go into the families' sequence,
    most_family_work: int = 1 << 26  # and at most

    # The ants
    small: int = 1600  # an ant can afford to save each new best order
    large: int = 500  # on asymmetric costs, ants do better with more heat, and with more new arcs among their steps
    loose: int = 2000  # and from here on with longer moves,
    loose_rules: float = 1 / 4  # if there are at most so many rules for each job
    trials_from: int = 60  # steps alone change the shape of a shorter order
    trials_up_to: int = 2500  # building takes quadratic time, and counts gaps in GAP_BITS
    tied_rules: float = 1 / 8  # for each job: with more, the timed search needs more heat
    patches_from: int = 100  # a shorter late order has few hard spots

    # Windows and loads. Shares are of the run.
    timed_matrix_up_to: int = 2000  # for points: beyond, computing a leg is as quick as fetching it
    untimed_from: int = 100  # on a shorter order, the timed search is as good as the default one
    deadline_states_per_second: float = 8e4  # of the limit, or about an eighth of it, for a first order on time;
    deadline_states_per_iteration: int = 16
    most_deadline_states: int = 1 << 20  # a pass cannot be interrupted
    few_late: float = 0.03  # of the jobs, and so many more: a cold search can repair such an order
    always_few: int = 5
    cheap_lateness: float = 0.5  # of the arcs' cost: up to here, a search that ignores lateness finds cheaper orders
    hoped_for_speed: float = 2.0  # a good order may travel half as long as the first
    untimed_trial: float = 0.1  # by when few must be late at the true speed
    untimed_share: float = 0.7  # at most,
    least_untimed_share: float = 0.3
    repair_begins: float = 0.82  # and so that the repair's set-up ends by here,
    timed_cells_per_second: float = 1.5e7  # at this rate
    least_late_share: float = 0.3  # of what is left
    tried_starts: int = 5  # the likeliest of a round trip's, which each get a share
    start_share: float = 0.06
    run_length: int = 4  # jobs in a family, on average: with fewer, moves of whole runs do not pay

    # Bounds and proofs
    dense_rules: int = 8  # for each job: with more, the rules are reduced, and the beam has a chance on points
    assignment_first: int = 1024  # the assignment is quick enough for the ants to wait for its duals,
    cells_per_second: float = 1.2e7  # unless the time limit is shorter than its matrix's cells take
    assignment_up_to: int = 4000  # beyond, its matrix and its time no longer pay,
    band_cells_per_second: float = 8e6  # unless it suits the beam, and the arcs that can be taken are set up in time
    beam_seconds: float = 0.05  # in a shorter run, the beam only pays with dense rules,
    beam_always_up_to: int = 20  # or where its proof comes at once.
    priced_cells_per_second: float = 5e5  # of the limit. Among more points, its prices alone take too much of a run.
    erratic_from: int = 150  # on a smaller matrix with few rules, the ants beat the beam once they have cooled
    ants_cells_per_second: float = 4e6  # of the limit. With more, ants only follow a beam that suits the problem.
    tails_from: int = 200  # a shorter order is little more than its tail, and its passes are wide
    exact_times_up_to: int = 12  # dynamic programming has a state for each set of jobs
    exact_modes_up_to: int = 62  # its sets are 64-bit masks
    exact_rows_up_to: int = 1024  # and it adds whole rows of the ways' matrix

    # Raising the bound while the search goes on. "Wanted" is for a run with a gap to reach.
    raising_seconds: float = 0.4  # a shorter run is mostly one of a batch, whose bounds nobody reads
    raising_from: float = 0.15  # seconds: most small problems are proved by then, with no need for more code
    counted_raising_from: float = 2.0  # a counted run gets longer by it, so it only begins in a long one
    programme_up_to: int = 500  # a larger one does not get far in seconds
    programme_cells_per_second: float = 5e4  # of the limit, likewise
    wanted_programme_up_to: int = 1024
    passes_up_to: int = 1000  # their trail has ten bits for a node
    pass_bytes: int = 1 << 28  # it serves a pass of some ten seconds
    wanted_pass_bytes: int = 1 << 32
    least_pass_bytes: int = 1 << 20
    trees_from: int = 200  # for fewer points, the programme is as quick, and knows the rules
    tree_jobs_per_second: float = 1e4  # of the limit: with more, even two trees take too much of it


THRESHOLDS = Thresholds()
