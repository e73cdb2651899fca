"""The rows of the ablation suite: each optional mechanism and each threshold, with an instance on which it matters.

A row gives what it is, its switches, the instance, the limit, the number of seeds and, unless that is the cost, what it
measures. A threshold that separates two useful methods has a row for each side.
"""

from hassop_gpu.plan.bound_methods import BoundMethods
from hassop_gpu.plan.facts import Facts
from hassop_gpu.plan.plan import Construction, Plan, SetupPlan
from hassop_gpu.searches.annealing.kind import AnnealingKind
from hassop_gpu.searches.annealing.parameters import AnnealingParameters
from hassop_gpu.searches.beam.kind import BeamPlan
from hassop_gpu.searches.beam.memory import LayerParameters
from hassop_gpu.searches.beam.parameters import BeamParameters
from hassop_gpu.searches.lateness.parameters import LatenessParameters
from hassop_gpu.searches.time_windows.kind import WindowsKind
from hassop_gpu.searches.time_windows.parameters import WindowsParameters

from .ablation import Ablation as Row
from .ablation import Figure
from .cases import Case, Record, measure_batch, measure_solve, measure_stack
from .switches import HUGE, Stub, fixed, threshold

COST = Figure.COST
LATENESS = Figure.LATENESS
GAP = Figure.GAP
PROOFS = Figure.PROOFS
NO_ORDER = Figure.NO_ORDER
TIME = Figure.TIME
MEMORY = Figure.MEMORY

# These thresholds have no row.
GPU_THRESHOLDS = {"gpu_from", "many_ants"}
HARD_LIMITS = {
    "fewest_points",
    "trials_up_to",
    "most_family_work",
    "most_deadline_states",
    "exact_times_up_to",
    "exact_modes_up_to",
    "prefix_search_up_to",
}

# The search for lateness is left out for small problems. So is the first order on time, which this switch puts back.
NO_MOVES_OF_RUNS = fixed(Facts, is_small=True) + fixed(Construction, deadline_states=40_000)


def _ants(ants: int, iterations: int) -> dict[str, float]:
    """Return the limit for a mechanism that matters only with many ants. One thread plays them all."""
    return {"iterations": iterations, "ants": ants}


def _measure_colony(case: Case) -> Record:
    return measure_solve(case.with_options(preset="colony"))


ABLATIONS = [
    # First orders
    Row("Sweeping the area", fixed(Construction, sweeps=False), "delivery:10000", 0.3, 4),
    Row("Detecting families", fixed(Construction, seeks_families=False), "changeover:1000", 0.3, 4),
    Row("The sequence of families", [Stub("host.starts", "family_route")], "products:2000", 0.2, 4),
    Row("The beam for deadlines", fixed(Construction, deadline_states=0), "deadlines:1000", 1, 6, [NO_ORDER]),
    Row("The same by family", fixed(Construction, deadline_states=0), "campaigns:2000", 0.5, 16, [NO_ORDER]),
    # The default search
    Row("Steps that rebuild", fixed(AnnealingParameters, rebuilds=0), "delivery:1000", 0.3, 16),
    Row("Steps that swap", fixed(AnnealingParameters, swaps=0), "points:2000", 0.3, 20),
    Row("Steps with a new arc", fixed(AnnealingParameters, swaps=256), "uniform:0.03:600", 0.3, 20),
    Row("Reduced costs for the ants", fixed(SetupPlan, gives_duals=False), "uniform:0.03:600", 0.3, 20),
    Row("The auction", fixed(AnnealingKind, has_auction=False), "uniform:4500", 1, 3),
    Row("Patching its cycles", [Stub("prepare.auction", "_patch_cycles")], "uniform:4500", 1, 3),
    Row("Trials", fixed(AnnealingKind, seeks_components=False), "towns:451", 5, 5),
    Row(
        "Cycles of annealing", fixed(AnnealingParameters, cycle_work=HUGE), "delivery:301", {"no_improvement": 1000}, 4
    ),
    Row(
        "Quenching, and returning to the best",
        fixed(AnnealingParameters, quench_until=0, return_at=HUGE),
        "random:0.25:2000",
        {"max_solutions": 100_000, "ants": 1, "beam": False},
        4,
    ),
    Row(
        "Long moves for many ants",
        fixed(AnnealingParameters, journal_entries=512),
        "points:6000",
        _ants(400, 800),
        3,
    ),
    Row("Grading forbidden arcs", fixed(Plan, grades_forbidden=False), "sparse:300", 0.2, 30, [NO_ORDER, COST]),
    Row("Levelling allowed arcs", fixed(Plan, levels_costs=False), "sparse:300", 0.2, 45, [NO_ORDER, COST]),
    # The beam, and its share of the time
    Row("The beam", fixed(Plan, beam=None), "random:1:700", 0.5, 3),
    Row("Its prices", fixed(BeamParameters, priced_width=HUGE), "random:1:700", 0.5, 3),
    Row("Its filters", fixed(LayerParameters, filter_speed=0), "random:0.3:2000", 0.5, 10),
    Row("Its pass for a proof", fixed(BeamParameters, proving_layer=0), "random:15:500", 1.5, 8, [PROOFS]),
    Row("Reordering the tails", fixed(BeamPlan, tails_share=0), "random:1:700", 0.5, 10),
    Row("Pricing them higher", fixed(BeamParameters, tail_pricing=1), "random:1:700", 0.3, 30),
    Row("Prices for a wider pass", fixed(BeamParameters, usual_exponent=0, steep_width=0), "random:2:3000", 0.3, 12),
    Row("The beam's forecast", fixed(BeamParameters, farthest_forecast=1), "random:1:300", 1, 14),
    Row("Expecting much of the ants", fixed(Plan, ants_expected_gain=0.005), "delivery:101", 0.2, 30),
    Row("Expecting little of them", fixed(Plan, ants_expected_gain=0.2), "random:4:700", 0.5, 10),
    Row("Branching on cycles", fixed(SetupPlan, has_branching=False), "uniform:300", 0.3, 4, [PROOFS]),
    # Time windows, loads and lateness
    Row("Ignoring the times at first", fixed(Plan, untimed=None), "urgent:10:500", 0.3, 4),
    Row("Trials with windows", fixed(WindowsKind, seeks_components=False), "route:101", 1, 8),
    Row("Moves of runs for deadlines", NO_MOVES_OF_RUNS, "campaigns:300", 0.5, 4),
    Row("Sections with windows", fixed(WindowsParameters, sections_from=HUGE), "windows:1500", _ants(16, 2000), 3),
    Row("Long sections too", fixed(WindowsParameters, longest_section=64), "parcels:2001", _ants(32, 800), 3),
    Row("Hotter replicas", fixed(WindowsParameters, heating_by_replicas=0), "route:1000", _ants(64, 800), 4),
    Row("Sections with lateness", fixed(LatenessParameters, sections_from=HUGE), "plant:3000", _ants(8, 1000), 4),
    Row("Islands", fixed(LatenessParameters, many_first_island=HUGE), "plant:450", _ants(256, 400), 4),
    # Lower bounds
    Row("The LP relaxation", fixed(BoundMethods, by_lp=False), "delivery:61", 0.5, 4, [GAP]),
    Row("The search of prefixes", fixed(BoundMethods, has_passes=False), "delivery:41", 0.5, 5, [GAP]),
    Row("Held and Karp's bound", fixed(BoundMethods, by_held_karp=False), "points:1000", 0.3, 3, [GAP]),
    Row("The bound between families", fixed(BoundMethods, between_families=False), "products:300", 0.4, 3, [GAP]),
    Row("Dynamic programming, times", fixed(SetupPlan, has_exact=False), "courier:11", 0.1, 5, [PROOFS]),
    Row("Dynamic programming, ways", fixed(SetupPlan, has_exact=False), "contours:10", 0.1, 5, [PROOFS]),
    # The thresholds, in the order of their declarations
    Row(
        "Plain small problems",
        threshold(small_below=0),
        "mixed:60:100",
        {"iterations": 1},
        6,
        [TIME, COST],
        measure_batch,
    ),
    Row("Large problems' methods", threshold(large_from=HUGE), "uniform:0.03:2500", 0.7, 4),
    Row("Smaller problems' methods", threshold(large_from=0), "uniform:0.03:200", 0.2, 24),
    Row("Long moves with few rules", threshold(few_rules_per_job=0), "uniform:0.03:2500", 0.7, 4),
    Row("The beam with more rules", threshold(trapping_rules_per_job=HUGE), "uniform:0.2:2500", 0.7, 4),
    Row("The ants with fewer", threshold(trapping_rules_per_job=0), "uniform:0.002:2500", 0.7, 4),
    Row("Reducing many rules", threshold(many_rules_per_job=HUGE), "chains:2000", 0.5, 5),
    Row(
        "One ant for each thread on a long order",
        threshold(many_followers_up_to=HUGE),
        "cutting:100000",
        2,
        4,
        measure=_measure_colony,
    ),
    Row("Stacking small problems", threshold(stacked_up_to=0), "delivery:51:200", 0.3, 3, [COST], measure_stack),
    Row(
        "Not stacking large ones", threshold(stacked_up_to=HUGE), "delivery:3001:4", 1, 3, [COST, MEMORY], measure_stack
    ),
    Row(
        "Not stacking for the beam",
        threshold(unstacked_seconds_per_job=HUGE),
        "ordering:8:200:4",
        0.5,
        4,
        [COST],
        measure_stack,
    ),
    Row(
        "Stacking if time is short",
        threshold(unstacked_seconds_per_job=0),
        "ordering:8:200:100",
        0.4,
        4,
        [COST],
        measure_stack,
    ),
    Row("Waiting for quick duals", threshold(assignment_first=0), "uniform:0.03:600", 0.1, 16),
    Row("Not waiting for slow ones", threshold(assignment_first=4000), "crane:0.1:3000", 0.5, 6),
    Row("No assignment without time", threshold(cells_per_second=HUGE), "crane:0.1:1000", 0.02, 10),
    Row("An assignment at medium sizes", threshold(assignment_up_to=1024), "crane:0.1:2500", 0.7, 3, [GAP, COST]),
    Row("None at large sizes", threshold(assignment_up_to=6000), "uniform:4500", 1, 3),
    Row("No band without time", threshold(band_cells_per_second=HUGE), "random:0.5:10000", 1, 3, [TIME, COST]),
    Row("The beam before slow ants", threshold(ants_cells_per_second=HUGE), "random:2:4000", 0.8, 6),
    Row("Quick ants before the beam", threshold(ants_cells_per_second=0), "random:0.1:2000", 1.2, 4),
    Row("No beam in a short run", threshold(beam_seconds=0), "random:1:200", 0.005, 100),
    Row("Nor on many points", threshold(priced_cells_per_second=HUGE), "delivery:1001", 0.3, 8),
    Row("Except on few jobs", threshold(beam_always_up_to=0), "delivery:15", 0.005, 20, [PROOFS]),
    Row("Work on families by time", threshold(family_work_per_second=HUGE), "products:2000", 0.02, 10, [TIME, COST]),
    Row(
        "Work on deadlines by time",
        threshold(deadline_states_per_second=HUGE),
        "deadlines:2000",
        0.3,
        6,
        [TIME, NO_ORDER],
    ),
    Row(
        "The same by iterations",
        threshold(deadline_states_per_iteration=HUGE),
        "deadlines:1000",
        {"iterations": 100},
        4,
        [TIME, NO_ORDER],
    ),
    Row("A matrix of times", threshold(timed_matrix_up_to=0), "route:101", 0.5, 8),
    Row("None for many points", threshold(timed_matrix_up_to=4000), "parcels:3001", 0.7, 4),
    Row("Repairing few late jobs", threshold(few_late=0), "urgent:15:500", 0.3, 4),
    Row("Not repairing many", threshold(few_late=1), "urgent:200:500", 0.3, 10),
    Row("Ignoring cheap lateness", threshold(cheap_lateness=0), "late_points:0.002:500", 0.3, 4),
    Row("Heeding costly lateness", threshold(cheap_lateness=HUGE), "late_points:0.1:500", 0.3, 4),
    Row("Hoping for less travel", threshold(hoped_for_speed=1), "shift:300", 0.3, 6, [NO_ORDER, COST]),
    Row("Time for the repair", threshold(untimed_share=0.9), "urgent:15:500", 0.5, 6),
    Row("The same on more jobs", threshold(untimed_share=0.9), "urgent:10:1500", 0.5, 4),
    Row("The least late order", threshold(least_late_share=0), "overbooked:300", 0.3, 6, [LATENESS]),
    Row("Trying several starts", threshold(tried_starts=0), "any_start:60", 0.2, 12),
    Row("Keeping those trials short", threshold(start_share=0.2), "any_start:60", 0.2, 12),
    Row("Moves of long runs", [Stub("searches.lateness.kind:LatenessKind", "_families_for_runs")], "plant:300", 0.2, 8),
    Row("Bounds begin late", threshold(bounds_from_seconds=0), "delivery:21", 0.5, 20, [TIME]),
    Row(
        "Later in a counted run",
        threshold(counted_bounds_from_seconds=0),
        "delivery:101",
        {"iterations": 300},
        6,
        [TIME, GAP],
    ),
    Row("No LP without time", threshold(lp_cells_per_second=HUGE), "random:5:1000", 0.5, 8, [COST, TIME]),
    Row("No trees without time", threshold(held_karp_jobs_per_second=HUGE), "points:100000", 1, 4, [COST, GAP, TIME]),
]
