"""Jobs that must stay side by side: chains of jobs that follow each other directly, and families kept in one run.

A *link* puts one job directly before another, and a *chain* is a maximal path of links. The solver sees each chain as
one job, whose modes are the useful choices of the chain's first and last mode.

A family that must be done in one run is a *group*, which the solver keeps together. If a link leads from one family to
another, the two become one group, with rules that keep them apart inside it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .families import Families
from .instance import Instance
from .layers import extend_paths
from .rules import Rules

Spell = Callable[..., str]  # It returns the names of some jobs, joined by "before".
# All choices of a first and a last mode are kept if they are this few, and the optimum can then be proved.
FEW_CHOICES = 1024  # This counts the choices of all chains together.
FEW_CHOICES_OF_ONE = 16  # This counts those of one chain.
MAX_SUMS = 1 << 30  # This limits the work of finding the cheapest modes through one chain.
FIRST_ARC_WEIGHT = 32  # An arc out of a chain's first job counts as this many sums.
SHOWN_CYCLE = 20  # A message shows at most this many jobs of a cycle.
SHOWN_CHAIN = 8  # It shows at most this many jobs of a chain.


@dataclass(frozen=True, eq=False)
class Chains:
    """The contraction of an instance's chains.

    Attributes:
        members: The jobs of each chain. Every job is in one chain, perhaps alone.
        chain_of: The chain of each job.
        instance: The contracted instance, which has a job for each chain.
        routes: The original modes that each mode of the contracted instance stands for.
    """

    members: list[list[int]]
    chain_of: Array
    instance: Instance
    routes: list[list[int]]

    def expand(self, route: Array) -> Array:
        """Return the original route that a route of the contracted instance stands for."""
        return np.array([original for mode in route.tolist() for original in self.routes[mode]])

    def contract(self, jobs: Array) -> Array:
        """Return the chains of an order that may leave jobs out, in the order in which they first appear."""
        return np.array(list(dict.fromkeys(self.chain_of[jobs].tolist())), np.int64)


def chains_of(instance: Instance, spell: Spell) -> Chains:
    """Contract an instance's chains. Raise InputError if its links contradict each other, the rules or the ends."""
    assert instance.links is not None
    members = _follow_links(instance.links, spell)
    chain_of = np.empty(instance.n, np.int64)
    places = np.empty(instance.n, np.int64)
    for number, chain in enumerate(members):
        chain_of[chain] = number
        places[chain] = range(len(chain))
    for job, role in instance.fixed_ends:
        chain = members[chain_of[job]]
        if job != chain[0 if role == "start" else -1]:
            raise InputError(f"{_describe_chain(chain, spell)} cannot hold, as {spell(job)} is the {role}")
    rules = _rules_between_chains(instance, members, chain_of, places, spell)
    start = None if instance.start is None else int(chain_of[instance.start])
    end = None if instance.end is None else int(chain_of[instance.end])
    if start == end and start is not None and len(members) > 1:
        described = _describe_chain(members[start], spell)
        raise InputError(f"{described} leads from the start to the end, and leaves no place for the other jobs")

    keeps_all = sum(_count_choices(instance, chain) for chain in members) <= FEW_CHOICES
    routes = []
    fixed_costs = []
    first_modes = [0]
    lacks_modes = False
    for chain in members:
        choices, is_complete = _choices_for(instance, chain, len(members) == 1, keeps_all, spell)
        if not choices:
            raise InputError(f"{_describe_chain(chain, spell)} cannot hold, as it needs a forbidden arc")
        fixed_costs += [cost for cost, _ in choices]
        routes += [route for _, route in choices]
        first_modes.append(len(routes))
        lacks_modes |= not is_complete
    enter = np.array([route[0] for route in routes])
    leave = np.array([route[-1] for route in routes])
    contracted = Instance(
        costs=instance.costs.pick(leave, enter),
        rules=rules,
        start=start,
        end=None if start == end else end,
        round_trip=instance.round_trip,
        first_modes=None if len(routes) == len(members) else np.array(first_modes),
        fixed_costs=np.array(fixed_costs),
        lacks_modes=lacks_modes,
        groups=None if instance.groups is None else instance.groups[[chain[0] for chain in members]],
        schedule=instance.schedule and instance.schedule.with_chains_contracted(members),
        entry_costs=None if instance.entry_costs is None else instance.entry_costs[enter],
    )
    return Chains(members, chain_of, contracted, routes)


def _describe_chain(chain: list[int], spell: Spell) -> str:
    return " directly before ".join(map(spell, chain[:SHOWN_CHAIN]))


def _follow_links(links: Rules, spell: Spell) -> list[list[int]]:
    """Return the jobs of each chain. Raise InputError if the links fork, merge or form a cycle."""
    forks = np.flatnonzero(np.diff(links.starts) > 1)
    if len(forks):
        one, other = map(spell, links.successors(forks[0])[:2])
        raise InputError(f"{one} and {other} cannot both come directly after {spell(forks[0])}")
    merges = np.flatnonzero(links.in_degrees > 1)
    if len(merges):
        one, other = map(spell, links.earlier[links.later == merges[0]][:2])
        raise InputError(f"{one} and {other} cannot both come directly before {spell(merges[0])}")
    cycle = links.cycle()
    if cycle:
        raise InputError(f"the jobs form a cycle: {' directly before '.join(map(spell, cycle))}")
    successors = dict(links.pairs())
    members = [[job] for job in np.flatnonzero(links.in_degrees == 0).tolist()]
    for chain in members:
        while chain[-1] in successors:
            chain.append(successors[chain[-1]])
    return members


def _rules_between_chains(
    instance: Instance, members: list[list[int]], chain_of: Array, places: Array, spell: Spell
) -> Rules:
    """Return the rules between chains, or raise InputError. `places` has each job's place in its chain."""
    job_rules = instance.rules

    def describe_conflict(chain: Any, *rules: Any) -> str:
        listed = " and ".join(spell(*rule) for rule in rules)
        return f"{_describe_chain(members[chain], spell)} cannot hold together with {listed}"

    broken = _rule_broken_inside(job_rules, chain_of, places)
    if broken:
        raise InputError(describe_conflict(chain_of[broken[0]], broken))
    chain_rules = job_rules.between_groups(chain_of)
    cycle = chain_rules.cycle()
    if cycle:
        longest = max(cycle, key=lambda chain: len(members[chain]))
        raise InputError(describe_conflict(longest, *_causes_of(cycle, job_rules, chain_of)))
    for job, role in instance.fixed_ends:
        broken = job_rules.against_end(chain_of == chain_of[job], role == "start")
        if broken:
            raise InputError(f"{describe_conflict(chain_of[job], broken)}, as {spell(job)} is the {role}")
    return chain_rules


def _causes_of(cycle: list[int], rules: Rules, groups: Array) -> list[tuple[int, ...]]:
    """Return a rule between jobs for each of the first steps of a cycle of groups."""
    return [rules.find_between(groups == a, groups == b) or () for a, b in pairwise(cycle[:SHOWN_CYCLE])]


def _rule_broken_inside(rules: Rules, chain_of: Array, places: Array) -> tuple[int, int] | None:
    """Return a rule whose two jobs are in one chain in the wrong order, or None."""
    earlier = rules.earlier
    later = rules.later
    broken = np.flatnonzero((chain_of[earlier] == chain_of[later]) & (places[earlier] > places[later]))
    if len(broken):
        return earlier[broken[0]], later[broken[0]]
    for first_set, second_set in rules.sets:
        # Only one chain with jobs of both sets is checked, since a second one makes a cycle.
        shared = np.intersect1d(chain_of[first_set], chain_of[second_set])
        if len(shared):
            last = max(first_set[chain_of[first_set] == shared[0]], key=places.item)
            first = min(second_set[chain_of[second_set] == shared[0]], key=places.item)
            if places[last] > places[first]:
                return last, first
    return None


def _count_choices(instance: Instance, chain: list[int]) -> int:
    """Return the number of ways to choose a chain's first and last mode."""
    count = len(instance.modes(chain[0]))
    return count if len(chain) == 1 else count * len(instance.modes(chain[-1]))


def _choices_for(
    instance: Instance, chain: list[int], is_only_chain: bool, keeps_all: bool, spell: Spell
) -> tuple[list[tuple[int | float, list[int]]], bool]:
    """Return the cost and the route of each kept choice of a chain's first and last mode, and whether those suffice.

    Each route has the cheapest modes between its ends. Routes that need a forbidden arc are left out.
    """
    if len(chain) == 1:
        return [(0, [mode]) for mode in instance.modes(chain[0])], True
    layers = [np.array(instance.modes(job)) for job in chain]
    is_closed = is_only_chain and instance.round_trip
    if all(len(modes) == 1 for modes in layers):
        routes = np.concatenate(layers)[None]
        is_complete = True
    else:
        sums_per_source = FIRST_ARC_WEIGHT * len(layers[1]) + sum(len(a) * len(b) for a, b in pairwise(layers[1:]))
        if len(layers[0]) * sums_per_source > MAX_SUMS:
            raise InputError(f"{_describe_chain(chain, spell)}: these jobs have too many ways to be joined")
        keeps_all = keeps_all or len(layers[0]) * len(layers[-1]) <= FEW_CHOICES_OF_ONE
        routes = _cheapest_routes(instance, layers, is_closed, keeps_all)
        is_complete = keeps_all or is_only_chain
    stops = np.hstack([routes, routes[:, :1]]) if is_closed else routes
    costs = map(sum, instance.costs.between(stops[:, :-1], stops[:, 1:]).tolist())
    return [(cost, route) for cost, route in zip(costs, routes.tolist(), strict=True) if cost < np.inf], is_complete


def _cheapest_routes(instance: Instance, layers: list[Array], is_closed: bool, keeps_all: bool) -> Array:
    """Return the shortest paths through a chain's layers of modes, with a row for each choice of the two ends.

    Unless it `keeps_all`, it keeps only the best choice for each first mode and for each last mode. The cheapest arcs
    into and out of the chain are then still there, and so is its least cost, so lower bounds hold.
    """

    def arcs(tails: Array, heads: Array) -> Array:
        block = instance.costs.block(tails, heads)
        is_exact_as_float = block.dtype.kind != "i" or np.abs(block.astype(float)).max() * len(layers) < 2**53
        return block.astype(float if is_exact_as_float else object)

    distances = arcs(layers[0], layers[1])
    predecessors = []
    for tails, heads in pairwise(layers[1:]):
        distances, best_tails = extend_paths(distances, arcs(tails, heads))
        predecessors.append(best_tails.astype(np.min_scalar_type(len(tails))))
    if is_closed:
        distances = distances + arcs(layers[-1], layers[0]).T
    is_kept = np.full(distances.shape, keeps_all)
    is_kept[np.arange(len(layers[0])), distances.argmin(axis=1)] = True
    is_kept[distances.argmin(axis=0), np.arange(len(layers[-1]))] = True
    firsts, lasts = np.nonzero(is_kept)
    backwards = [lasts]
    for best_tails in reversed(predecessors):
        backwards.append(best_tails[firsts, backwards[-1]])
    choices = [firsts, *reversed(backwards)]
    return np.column_stack([modes[chosen] for modes, chosen in zip(layers, choices, strict=True)])


def kept_together(instance: Instance, families: Families, spell: Spell) -> Instance:
    """Return the instance with the groups and rules that keep each family in one run.

    Raise InputError, with the families and rules at fault, if that is impossible.
    """
    family_of = families.of_job
    conflict = _conflict_with_groups(instance, family_of, spell)
    if conflict:
        raise _cannot_stay_together(families, *conflict)
    links = instance.links.pairs() if instance.links else []
    crossing = [(a, b) for a, b in links if family_of[a] != family_of[b]]
    if not crossing:
        return replace(instance, groups=family_of)

    # A link from a to b makes a the last job of its family, and b the first of its own.
    sides = []
    group_of_family = np.arange(len(families.labels))
    for a, b in crossing:
        left = families.members[family_of[a]]
        entered = families.members[family_of[b]]
        sides += [(left[left != a], [a]), ([a], [b]), ([b], entered[entered != b])]
        group_of_family[group_of_family == group_of_family[family_of[b]]] = group_of_family[family_of[a]]
    groups = np.unique(group_of_family, return_inverse=True)[1][family_of]
    grouped = replace(instance, rules=instance.rules | Rules.between(instance.n, sides), groups=groups)

    jobs = _jobs_in_conflict(grouped, groups, spell)
    if jobs:
        causes = [link for link in crossing if groups[link[0]] in groups[jobs]] or crossing
        listed = " and ".join(f"{spell(a)} directly before {spell(b)}" for a, b in causes[:SHOWN_CYCLE])
        raise _cannot_stay_together(families, [*jobs, *causes[0]], f"with {listed}")
    return grouped


def _jobs_in_conflict(instance: Instance, groups: Array, spell: Spell) -> list[int]:
    """Return the jobs of a contradiction among the rules, the ends and the groups, or [] if there is none."""
    cycle = instance.rules.cycle()
    if cycle:
        return cycle
    for job, role in instance.fixed_ends:
        if instance.rules.against_end(np.arange(instance.n) == job, role == "start"):
            return [job]
    conflict = _conflict_with_groups(instance, groups, spell)
    return conflict[0] if conflict else []


def _conflict_with_groups(instance: Instance, groups: Array, spell: Spell) -> tuple[list[int], str] | None:
    """Return the jobs and the reason if the rules and ends keep some groups from staying together, or else None."""
    rules = instance.rules
    cycle = rules.between_groups(groups).cycle()
    if cycle:
        causes = _causes_of(cycle, rules, groups)
        listed = " and ".join(spell(*cause) for cause in causes)
        return [job for cause in causes for job in cause], f"with the rules {listed}"
    for job, role in instance.fixed_ends:
        rule = rules.against_end(groups == groups[job], role == "start")
        if rule:
            return [job], f"with {spell(job)} as the {role} and the rule {spell(*rule)}"
    start = instance.start
    end = instance.end
    if start is not None and end is not None and groups[start] == groups[end] and groups.max() > 0:
        return [start], f"with {spell(start)} as the start and {spell(end)} as the end"
    return None


def _cannot_stay_together(families: Families, jobs: list[int], reason: str) -> InputError:
    labels = dict.fromkeys(repr(label) for label in map(families.label_of, jobs) if label is not None)
    listed = " and ".join(labels)
    if len(labels) > 1:
        return InputError(f"the families {listed} cannot each be done in one run, {reason}")
    return InputError(f"the family {listed} cannot be done in one run, {reason}")
