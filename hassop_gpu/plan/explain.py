"""Describes a plan in plain words, for `hassop solve --explain`."""

from .plan import Plan, When

FIRST_BOUND = {
    When.NEVER: "each job's cheapest arc",
    When.FIRST: "the assignment problem, before the ants begin",
    When.BESIDE: "the assignment problem, while the ants work",
}


def explain(plan: Plan) -> dict[str, str]:
    """Return a sentence for each part of a run."""
    parts = {"problem": _problem(plan), "first order": _first_order(plan), "search": _search(plan)}
    if plan.facts.has_times:
        parts["times"] = _times(plan)
    return parts | {"beam": _beam(plan), "bound": _bound(plan), "memory": _memory(plan)}


def _problem(plan: Plan) -> str:
    facts = plan.facts
    text = f"{facts.jobs:,} jobs"
    if facts.modes > facts.jobs:
        text += f" with {facts.modes:,} ways"
    text += f" and {facts.rules:,} rules"
    if 0 < facts.slack < facts.jobs - 1:
        text += f", which order {1 - facts.slack / (facts.jobs - 1):.0%} of the pairs"
    costs = "computed as they are needed" if plan.construction.has_points else "held as a matrix"
    return f"{text}; the costs are {costs}"


def _first_order(plan: Plan) -> str:
    construction = plan.construction
    facts = plan.facts
    methods = []
    if construction.by_costs:
        methods.append("by a sweep of the area" if construction.sweeps else "always to the nearest job that is ready")
    if facts.has_groups or (construction.follows_families and facts.changeovers):
        methods.append("family by family")
    elif construction.seeks_families and facts.is_matrix:
        methods.append("family by family if the matrix has families")
    if facts.has_times:
        methods.append("by the deadlines")
    text = ", or ".join(methods)
    if construction.deadline_states:
        text += "; if that is late, by a beam search that keeps track of the time"
    return text


def _search(plan: Plan) -> str:
    text = f"{plan.search.title}: {_count(plan.search.ants, 'ant')} on {_place(plan)}"
    if plan.setup.beam_leads:
        text += ", if the beam leaves time for them"
    return text


def _times(plan: Plan) -> str:
    text = "they are kept from the first order on"
    if plan.untimed:
        text = f"if few jobs are late in a cheap order, the run begins without them ({plan.untimed.search.title})"
    if plan.least_late:
        text += "; if no order on time is found, it ends by looking for the least late one"
    return text


def _beam(plan: Plan) -> str:
    beam = plan.beam
    if beam is None:
        return f"none, since {plan.setup.why_no_beam}"
    if beam.width:
        return f"one pass of width {beam.width:,} on {_place(plan)}, after narrow ones that set its prices"
    text = (
        f"ever wider passes, first on the host and then on {_place(plan)}, with a share of the time that follows "
        f"their gains, in up to {beam.backend_bytes / 1e6:,.0f} MB more"
    )
    if beam.tails_share:
        text += "; then on the order's last jobs"
    return text


def _bound(plan: Plan) -> str:
    setup = plan.setup
    methods = plan.bound_methods
    is_pinned = plan.facts.has_set_rules and not plan.expands_sets
    later = {
        "branching on its cycles": setup.has_branching and not plan.facts.rules,
        "dynamic programming": setup.has_exact,
        "the shortest path through the families": methods.between_families and not plan.facts.is_matrix,
        "Held and Karp's spanning trees": methods.by_held_karp,
        "the LP relaxation with cuts": methods.by_lp,
        "a search of the prefixes that its duals allow": methods.by_lp and methods.has_passes,
        "the beam": setup.has_beam,
    }
    first = FIRST_BOUND[When.NEVER if is_pinned else setup.assignment]
    if setup.beam_has_head_start:
        first = "the assignment problem, while the beam works"
    return "; then ".join([first, *(name for name, runs in later.items() if runs)])


def _memory(plan: Plan) -> str:
    text = f"about {plan.host_bytes / 1e6:,.0f} MB on the host"
    if plan.machine.gpu:
        text += f", and {plan.device_bytes / 1e6:,.0f} MB on the GPU"
    return text


def _place(plan: Plan) -> str:
    if gpu := plan.machine.gpu:
        return f"GPU {gpu.number} ({gpu.name})"
    return _count(plan.machine.threads, "CPU thread")


def _count(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"
