"""Jobs that must follow each other directly. The solver sees each chain of them as one job.

Families that must each be done in one run: whether that is possible, and what it means for the solver.

If a job must come directly before one of another family, the two families follow each other directly. They are then
one *group*, with rules that keep them apart inside it. The solver only keeps groups together.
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
from .layers import onward
from .rules import Rules

Spell = Callable[..., str]  # jobs' names, joined by "before"
FEW_CHOICES = 1024  # of first and last ways, in all chains together: then all are kept, and the optimum can be proved
FEW_OF_ONE = 16  # and so are those of a chain that has no more
SHOWN_CYCLE = 20  # jobs, in a message
MOST_SUMS = 1 << 30  # for one chain, in which a pair of its first two ways counts as 32


@dataclass(frozen=True, eq=False)
class Chains:
    members: list[list[int]]  # every job is in one chain, perhaps alone
    chain_of: Array
    instance: Instance  # with a job for each chain, and a way for each useful choice of its first and last way
    routes: list[list[int]]  # the original ways behind each of those

    def expand(self, route: Array) -> Array:
        return np.array([mode for each in route.tolist() for mode in self.routes[each]])

    def contract(self, jobs: Array) -> Array:
        """The chains of a partial order of jobs, in the order in which they begin."""
        return np.array(list(dict.fromkeys(self.chain_of[jobs].tolist())), np.int64)


def chains_of(instance: Instance, spell: Spell) -> Chains:
    """Raises InputError if the links contradict each other, the rules or the ends."""
    assert instance.links is not None
    members = _members(instance.links, spell)
    chain_of, place = np.empty((2, instance.n), np.int64)
    for number, chain in enumerate(members):
        chain_of[chain], place[chain] = number, range(len(chain))
    for job, at, role in ((instance.start, 0, "start"), (instance.end, -1, "end")):
        if job is not None and (chain := members[chain_of[job]])[at] != job:
            raise InputError(f"{_directly(chain, spell)} cannot hold, as {spell(job)} is the {role}")
    rules = _rules_between(instance, members, chain_of, place, spell)
    start, end = (None if job is None else int(chain_of[job]) for job in (instance.start, instance.end))

    counts = np.ones(instance.n, np.int64) if instance.first_modes is None else np.diff(instance.first_modes)
    choices = sum(
        int(counts[chain[0]] * counts[chain[-1]] if len(chain) > 1 else counts[chain[0]]) for chain in members
    )
    routes, fixed_costs, first_modes, lacks_modes = [], [], [0], False
    for chain in members:
        found, is_all = _modes_through(instance, chain, len(members) == 1, choices <= FEW_CHOICES, spell)
        if not found:
            raise InputError(f"{_directly(chain, spell)} cannot hold, as it needs a forbidden arc")
        fixed_costs += [fixed_cost for fixed_cost, _ in found]
        routes += [route for _, route in found]
        first_modes.append(len(routes))
        lacks_modes |= not is_all
    enter, leave = (np.array([route[k] for route in routes]) for k in (0, -1))
    groups = None if instance.groups is None else instance.groups[[chain[0] for chain in members]]
    contracted = replace(
        instance, costs=instance.costs.pick(leave, enter), rules=rules, start=start, end=None if start == end else end,
        first_modes=None if len(routes) == len(members) else np.array(first_modes), fixed_costs=np.array(fixed_costs),
        lacks_modes=lacks_modes, groups=groups, schedule=instance.schedule and instance.schedule.joined(members),
        entry=None if instance.entry is None else instance.entry[enter], links=None,
    )  # fmt: skip
    return Chains(members, chain_of, contracted, routes)


def _directly(chain: list[int], spell: Spell) -> str:
    return " directly before ".join(map(spell, chain if len(chain) < 8 else chain[:8]))


def _members(links: Rules, spell: Spell) -> list[list[int]]:
    for job in np.flatnonzero(np.diff(links.starts) > 1)[:1]:
        one, other = map(spell, links.after(job)[:2])
        raise InputError(f"{one} and {other} cannot both come directly after {spell(job)}")
    for job in np.flatnonzero(links.waiting > 1)[:1]:
        one, other = map(spell, links.earlier[links.later == job][:2])
        raise InputError(f"{one} and {other} cannot both come directly before {spell(job)}")
    if cycle := links.cycle():
        raise InputError(f"the jobs form a cycle: {' directly before '.join(map(spell, cycle))}")
    following = dict(links.pairs())
    members = [[job] for job in np.flatnonzero(links.waiting == 0).tolist()]
    for chain in members:
        while chain[-1] in following:
            chain.append(following[chain[-1]])
    return members


def _rules_between(instance: Instance, members: list[list[int]], chain_of: Array, place: Array, spell: Spell) -> Rules:
    own = instance.rules

    def forbidden(chain: Any, *rules: Any) -> InputError:
        spelled = " and ".join(spell(*rule) for rule in rules)
        return InputError(f"{_directly(members[chain], spell)} cannot hold together with {spelled}")

    if broken := _broken_inside(own, chain_of, place):
        raise forbidden(chain_of[broken[0]], broken)
    rules = own.among(chain_of)
    if cycle := rules.cycle():
        causes = [own.joining(chain_of == a, chain_of == b) for a, b in pairwise(cycle[:SHOWN_CYCLE])]
        raise forbidden(max(cycle, key=lambda chain: len(members[chain])), *causes)
    for job, role in ((instance.start, "start"), (instance.end, "end")):
        if job is not None and (broken := own.against_end(chain_of == chain_of[job], role == "start")):
            raise InputError(f"{forbidden(chain_of[job], broken)}, as {spell(job)} is the {role}")
    if instance.start is not None and instance.end is not None and len(members) > 1:
        if chain_of[instance.start] == chain_of[instance.end]:
            chain = _directly(members[chain_of[instance.start]], spell)
            raise InputError(f"{chain} leads from the start to the end, and leaves no place for the other jobs")
    return rules


def _broken_inside(rules: Rules, chain_of: Array, place: Array) -> tuple[int, int] | None:
    """A rule whose jobs are in one chain, the wrong way round."""
    earlier, later = rules.earlier, rules.later
    for k in np.flatnonzero((chain_of[earlier] == chain_of[later]) & (place[earlier] > place[later]))[:1]:
        return earlier[k], later[k]
    for a, b in rules.sets:
        for chain in np.intersect1d(chain_of[a], chain_of[b])[:1]:  # a second such chain makes a cycle
            last = max(a[chain_of[a] == chain], key=place.item)
            first = min(b[chain_of[b] == chain], key=place.item)
            if place[last] > place[first]:
                return last, first
    return None


def _modes_through(
    instance: Instance, chain: list[int], is_alone: bool, keeps_all: bool, spell: Spell
) -> tuple[list[tuple[int | float, list[int]]], bool]:
    """For choices of a first and a last way: the cheapest ways between them, with their cost; and whether that is all.

    Of many choices, it keeps the best for each first way and for each last way. The cheapest arcs into and out of the
    chain are then still there, and so is its least cost, so bounds hold.
    """
    if len(chain) == 1:
        return [(0, [mode]) for mode in instance.modes(chain[0])], True
    modes = [np.array(instance.modes(job)) for job in chain]
    is_closed = is_alone and instance.round_trip
    if all(len(each) == 1 for each in modes):
        routes, is_all = np.concatenate(modes)[None], True
    elif len(modes[0]) * (32 * len(modes[1]) + sum(len(a) * len(b) for a, b in pairwise(modes[1:]))) > MOST_SUMS:
        raise InputError(f"{_directly(chain, spell)}: these jobs have too many ways to be joined")
    else:
        routes, is_all = _routes_through(instance, modes, is_closed, is_alone, keeps_all)
    stops = np.hstack([routes, routes[:, :1]]) if is_closed else routes
    fixed_costs = map(sum, instance.costs.between(stops[:, :-1], stops[:, 1:]).tolist())
    return [
        (fixed_cost, route)
        for fixed_cost, route in zip(fixed_costs, routes.tolist(), strict=True)
        if fixed_cost < np.inf
    ], is_all


def _routes_through(
    instance: Instance, modes: list[Array], is_closed: bool, is_alone: bool, keeps_all: bool
) -> tuple[Array, bool]:
    def arcs(a: Array, b: Array) -> Array:
        block = instance.costs.block(a, b)
        is_exact = block.dtype.kind != "i" or np.abs(block.astype(float)).max() * len(modes) < 2**53
        return block.astype(float if is_exact else object)

    reach, sources = arcs(modes[0], modes[1]), []
    for layer, following in pairwise(modes[1:]):
        reach, source = onward(reach, arcs(layer, following))
        sources.append(source.astype(np.min_scalar_type(len(layer))))
    reach = reach + arcs(modes[-1], modes[0]).T if is_closed else reach
    is_all = keeps_all or reach.size <= FEW_OF_ONE
    is_kept = np.full(reach.shape, is_all)
    is_kept[np.arange(len(reach)), reach.argmin(axis=1)] = is_kept[reach.argmin(axis=0), np.arange(len(reach.T))] = True
    first, last = np.nonzero(is_kept)
    chosen = [last]
    for source in reversed(sources):
        chosen.append(source[first, chosen[-1]])
    routes = np.column_stack([each[k] for each, k in zip(modes, [first, *chosen[::-1]], strict=True)])
    return routes, is_all or is_alone


def kept_together(instance: Instance, families: Families, spell: Spell) -> Instance:
    """Raises InputError with the families and rules that make it impossible."""
    of_job, rules = families.of_job, instance.rules

    def impossible(jobs: list[int], reason: str) -> InputError:
        named = dict.fromkeys(repr(families.label_of(job)) for job in jobs if families.label_of(job) is not None)
        what = f"the {'families' if len(named) > 1 else 'family'} {' and '.join(named)}"
        return InputError(f"{what} cannot {'each ' * (len(named) > 1)}be done in one run, {reason}")

    _check_groups(instance, of_job, impossible, spell)
    links = instance.links.pairs() if instance.links else []
    crossing = [(a, b) for a, b in links if of_job[a] != of_job[b]]
    if not crossing:
        return replace(instance, groups=of_job)
    sides, groups = [], np.arange(len(families.labels))
    for a, b in crossing:
        left, entered = families.members[of_job[a]], families.members[of_job[b]]
        sides += [(left[left != a], [a]), ([a], [b]), ([b], entered[entered != b])]
        groups[groups == groups[of_job[b]]] = groups[of_job[a]]
    groups = np.unique(groups, return_inverse=True)[1][of_job]
    joined = replace(instance, rules=rules | Rules.between(instance.n, sides), groups=groups)

    def impossible_with_links(jobs: list[int], reason: str) -> InputError:
        causes = [pair for pair in crossing if groups[pair[0]] in groups[jobs]] or crossing
        listed = " and ".join(f"{spell(a)} directly before {spell(b)}" for a, b in causes[:SHOWN_CYCLE])
        return impossible([*jobs, *causes[0]], f"with {listed}")

    if cycle := joined.rules.cycle():
        raise impossible_with_links(cycle, "")
    for job, is_start in ((instance.start, True), (instance.end, False)):
        if job is not None and joined.rules.against_end(np.arange(instance.n) == job, is_start):
            raise impossible_with_links([job], "")
    _check_groups(joined, groups, impossible_with_links, spell)
    return joined


def _check_groups(
    instance: Instance, groups: Array, impossible: Callable[[list[int], str], InputError], spell: Spell
) -> None:
    rules, start, end = instance.rules, instance.start, instance.end
    if cycle := rules.among(groups).cycle():
        causes = [rules.joining(groups == a, groups == b) or () for a, b in pairwise(cycle[:SHOWN_CYCLE])]
        listed = " and ".join(spell(*cause) for cause in causes)
        raise impossible([job for cause in causes for job in cause], f"with the rules {listed}")
    for job, role in ((start, "start"), (end, "end")):
        if job is not None and (rule := rules.against_end(groups == groups[job], role == "start")):
            raise impossible([job], f"with {spell(job)} as the {role} and the rule {spell(*rule)}")
    if start is not None and end is not None and groups[start] == groups[end] and groups.max() > 0:
        raise impossible([start], f"with {spell(start)} as the start and {spell(end)} as the end")
