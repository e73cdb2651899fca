"""Families that must each be done in one run: whether that is possible, and what it means for the solver.

If a job must come directly before one of another family, the two families follow each other directly. They are then
one *group*, with rules that keep them apart inside it. The solver only keeps groups together.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .chains import SHOWN_CYCLE
from .families import Families
from .instance import Instance
from .rules import Rules

Spell = Callable[..., str]  # jobs' names, joined by "before"


def kept_together(instance: Instance, families: Families, links: Rules, spell: Spell) -> Instance:
    """Raises InputError with the families and rules that make it impossible."""
    of_job, rules = families.of_job, instance.rules

    def impossible(jobs: list[int], reason: str) -> InputError:
        named = dict.fromkeys(repr(families.label_of(job)) for job in jobs if families.label_of(job) is not None)
        what = f"the {'families' if len(named) > 1 else 'family'} {' and '.join(named)}"
        return InputError(f"{what} cannot {'each ' * (len(named) > 1)}be done in one run, {reason}")

    _check_groups(instance, of_job, impossible, spell)
    crossing = [(a, b) for a, b in links.pairs() if of_job[a] != of_job[b]]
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
