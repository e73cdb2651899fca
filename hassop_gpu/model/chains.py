"""Jobs that must follow each other directly. The solver sees each chain of them as one job."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .instance import Instance
from .rules import Rules

Spell = Callable[..., str]  # jobs' names, joined by "before"


@dataclass(frozen=True, eq=False)
class Chains:
    links: Rules  # a directly before b
    members: list[list[int]]  # every job is in one chain, perhaps alone
    chain_of: Array
    instance: Instance  # with a job for each chain, and a way for each choice of its first and last way
    routes: list[list[int]]  # the original ways behind each of those

    def expand(self, route: Array) -> Array:
        return np.array([way for each in route.tolist() for way in self.routes[each]])

    def contract(self, jobs: Array) -> Array:
        """The chains of a partial order of jobs, in the order in which they begin."""
        return np.array(list(dict.fromkeys(self.chain_of[jobs].tolist())), np.int64)


def chains_of(instance: Instance, links: Rules, spell: Spell) -> Chains:
    """Raises InputError if the links contradict each other, the rules or the ends."""
    members = _members(links, spell)
    chain_of, place = np.empty((2, instance.n), np.int64)
    for number, chain in enumerate(members):
        chain_of[chain], place[chain] = number, range(len(chain))
    for job, at, role in ((instance.start, 0, "start"), (instance.end, -1, "end")):
        if job is not None and (chain := members[chain_of[job]])[at] != job:
            raise InputError(f"{_directly(chain, spell)} cannot hold, as {spell(job)} is the {role}")
    rules = _rules_between(instance, members, chain_of, place, spell)
    start, end = (None if job is None else int(chain_of[job]) for job in (instance.start, instance.end))

    routes, tolls, first_ways = [], [], [0]
    for chain in members:
        found = _ways_through(instance, chain, instance.round_trip and len(members) == 1)
        if not found:
            raise InputError(f"{_directly(chain, spell)} cannot hold, as it needs a forbidden arc")
        tolls += [toll for toll, _ in found]
        routes += [route for _, route in found]
        first_ways.append(len(routes))
    enter, leave = (np.array([route[k] for route in routes]) for k in (0, -1))
    contracted = replace(
        instance, costs=instance.costs.pick(leave, enter), rules=rules, start=start, end=None if start == end else end,
        first_ways=None if len(routes) == len(members) else np.array(first_ways), tolls=np.array(tolls),
    )  # fmt: skip
    return Chains(links, members, chain_of, contracted, routes)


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
    following, members = dict(links.pairs()), [[job] for job in np.flatnonzero(links.waiting == 0).tolist()]
    for chain in members:
        while chain[-1] in following:
            chain.append(following[chain[-1]])
    return members


def _rules_between(instance: Instance, members: list[list[int]], chain_of: Array, place: Array, spell: Spell) -> Rules:
    earlier, later = instance.rules.earlier, instance.rules.later
    inside = chain_of[earlier] == chain_of[later]

    def forbidden(chain: Any, rules: Array) -> InputError:
        spelled = " and ".join(spell(earlier[k], later[k]) for k in rules)
        return InputError(f"{_directly(members[chain], spell)} cannot hold together with {spelled}")

    for rule in np.flatnonzero(inside & (place[earlier] > place[later]))[:1]:
        raise forbidden(chain_of[earlier[rule]], np.array([rule]))
    rules = Rules.of(len(members), chain_of[earlier[~inside]], chain_of[later[~inside]])
    if cycle := rules.cycle():
        causes = [
            ((chain_of[earlier] == a) & (chain_of[later] == b)).argmax() for a, b in zip(cycle, cycle[1:], strict=False)
        ]
        raise forbidden(max(cycle, key=lambda chain: len(members[chain])), np.array(causes))
    for job, side, role in ((instance.start, later, "start"), (instance.end, earlier, "end")):
        for rule in np.flatnonzero(~inside & (chain_of[side] == chain_of[job]))[:1] if job is not None else ():
            raise InputError(f"{forbidden(chain_of[job], np.array([rule]))}, as {spell(job)} is the {role}")
    if instance.start is not None and instance.end is not None and len(members) > 1:
        if chain_of[instance.start] == chain_of[instance.end]:
            chain = _directly(members[chain_of[instance.start]], spell)
            raise InputError(f"{chain} leads from the start to the end, and leaves no place for the other jobs")
    return rules


def _ways_through(instance: Instance, chain: list[int], closed: bool) -> list[tuple[int | float, list[int]]]:
    """For each first and last way, the cheapest ways between them, with their cost. A `closed` chain leads back."""
    ways = [instance.ways(job) for job in chain]
    found: list[tuple[int | float, list[int]]] = []
    if len(chain) == 1:
        return [(0, [way]) for way in ways[0]]
    steps = [instance.costs.block(np.array(a), np.array(b)).tolist() for a, b in zip(ways, ways[1:], strict=False)]
    for k, first in enumerate(ways[0]):
        best = {k: (0, [first])}
        for costs, following in zip(steps, ways[1:], strict=True):
            reached = {j: min((toll + costs[i][j], i) for i, (toll, _) in best.items()) for j in range(len(following))}
            best = {j: (toll, [*best[i][1], following[j]]) for j, (toll, i) in reached.items()}
        for toll, route in best.values():
            toll += instance.costs.between(route[-1], first).item() if closed else 0
            found += [(toll, route)] if toll < np.inf else []
    return found
