"""A plan in plain words, for `hassop solve --explain`."""

from .plan import Plan, When

ASSIGNMENT = {
    When.NEVER: "each job's cheapest way out",
    When.FIRST: "the assignment problem, before the ants begin",
    When.BESIDE: "the assignment problem, while the ants work",
}


def explain(plan: Plan) -> dict[str, str]:
    """A sentence for each part of a run."""
    return {
        "problem": _problem(plan),
        "first order": _first_order(plan),
        "search": _search(plan),
        **({"times": _times(plan)} if plan.facts.has_times else {}),
        "beam": _beam(plan),
        "bound": _bound(plan),
        "memory": f"about {plan.host_bytes / 1e6:,.0f} MB on the host"
        + f", and {plan.device_bytes / 1e6:,.0f} MB on the GPU" * (plan.machine.gpu is not None),
    }


def _problem(plan: Plan) -> str:
    facts = plan.facts
    modes = f" with {facts.modes:,} ways" * (facts.modes > facts.jobs)
    ordered = (
        f", which order {1 - facts.room / (facts.jobs - 1):.0%} of the pairs" if 0 < facts.room < facts.jobs - 1 else ""
    )
    costs = "computed as they are needed" if plan.construction.has_points else "held as a matrix"
    return f"{facts.jobs:,} jobs{modes} and {facts.rules:,} rules{ordered}; the costs are {costs}"


def _first_order(plan: Plan) -> str:
    construction, facts = plan.construction, plan.facts
    modes = ["by a sweep of the area" if construction.sweeps else "always to the nearest job that is ready"]
    modes *= construction.by_costs
    if facts.has_groups or (construction.follows_families and facts.changeovers):
        modes.append("family by family")
    elif construction.seeks_families and facts.is_matrix:
        modes.append("family by family if the matrix has families")
    by_beam = "; if that is late, by a beam whose states hold the time" * bool(construction.deadline_states)
    return ", or ".join(modes + ["by the deadlines"] * facts.has_times) + by_beam


def _search(plan: Plan) -> str:
    ants = plan.search.ants
    later = ", if the beam leaves time for them" * plan.bounds.beam_leads
    return f"{plan.search.title}: {ants:,} ant{'s' * (ants > 1)} on {_place(plan)}{later}"


def _times(plan: Plan) -> str:
    parts = ["they are kept from the first order on"]
    if plan.untimed:
        parts = [f"if few jobs are late in a cheap order, the run begins without them ({plan.untimed.search.title})"]
    if plan.least_late:
        parts.append("if no order on time is found, it ends by looking for the least late one")
    return "; ".join(parts)


def _beam(plan: Plan) -> str:
    if (beam := plan.beam) is None:
        return f"none, since {plan.bounds.lacking}"
    if beam.width:
        return f"one pass of width {beam.width:,} on {_place(plan)}, after narrow ones that set its prices"
    room = f"in up to {beam.backend_bytes / 1e6:,.0f} MB more"
    return (
        f"narrow passes on the host; then ever wider ones on {_place(plan)}, while they keep up with the ants, {room}"
    )


def _place(plan: Plan) -> str:
    gpu, threads = plan.machine.gpu, plan.machine.threads
    return f"GPU {gpu.number} ({gpu.name})" if gpu else f"{threads} CPU thread{'s' * (threads > 1)}"


def _bound(plan: Plan) -> str:
    bounds, bound_methods = plan.bounds, plan.bound_methods
    is_pinned = plan.facts.has_set_rules and not plan.expands_sets
    later = {
        "branching on its cycles": bounds.has_branching and not plan.facts.rules,
        "dynamic programming": bounds.has_exact,
        "the shortest path through the families": bound_methods.between_families and not plan.facts.is_matrix,
        "Held and Karp's spanning trees": bound_methods.by_held_karp,
        "a linear programme with cuts": bound_methods.by_lp,
        "passes over the prefixes that its duals allow": bound_methods.by_lp and bound_methods.has_passes,
        "the beam": bounds.has_beam,
    }
    first = ASSIGNMENT[When.NEVER if is_pinned else bounds.assignment]
    return "; then ".join([first, *(name for name, runs in later.items() if runs)])
