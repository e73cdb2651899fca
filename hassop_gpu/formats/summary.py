"""Saying what was understood, so that a misreading is seen before it is solved."""

import math

import numpy as np

from ..model.costs import Points, travel_of
from ..model.families import Families
from ..model.problem import Problem, instance_of, labels_of
from ..model.user_times import Timed


def summary(origin: str, problem: Problem, described: str, rule_sources: list[str]) -> list[str]:
    """A line on the costs, one on the jobs and rules, and one on any times and loads."""
    known = labels_of(problem)
    instance, rules = instance_of(problem), instance_of(problem).rules
    if isinstance(travel := travel_of(instance.costs), Points):
        described = f"{described or 'points'}; {travel.metric.name} distances"
    parts = [_count(instance.n, "job") + (f" with {len(instance.costs):,} ways" if known.modes else "")]
    parts += [_families(known.families)] if known.families else []
    parts.append(_count(rules.count, "rule") + "".join(f" {source}" for source in rule_sources[:1]))
    parts[-1] += "".join(f" and {source}" for source in rule_sources[1:])
    if rules.sets:
        parts[-1] += f", such as {_plain(problem, rules.sets[0][0][0])} before {_plain(problem, rules.sets[0][1][0])}"
    elif rules:
        # A rule that only keeps the start first says little about the others' direction.
        telling = len(rules) // 2 if len(rules) > instance.n else 0
        parts[-1] += (
            f", such as {_plain(problem, rules.earlier[telling])} before {_plain(problem, rules.later[telling])}"
        )
    if instance.links:
        a, b = (_plain(problem, jobs[0]) for jobs in (instance.links.earlier, instance.links.later))
        parts.append(f"{_count(len(instance.links), 'pair')} with nothing between, such as {a} directly before {b}")
    ends = [
        f"{word} {_plain(problem, job)}"
        for word, job in (("from", instance.start), ("to", instance.end))
        if job is not None
    ]
    parts.append(
        " ".join(["a round trip" if instance.round_trip else "one way", *ends])
        if ends or instance.round_trip
        else "any start and end"
    )
    return [
        f"read {origin}: {described or 'a matrix'}",
        "; ".join(parts),
        *([_timing(known.times)] if known.times else []),
    ]


def _timing(timed: Timed) -> str:
    """Above all, the units."""
    schedule, kind, parts = timed.schedule, timed.form.kind, []
    if timed.has_times:
        has_deadline = np.isfinite([timed.latest, timed.due]).any(axis=0)
        parts.append(f"{_count(int(has_deadline.sum()), 'job')} with a deadline")
        if timed.prices is not None:
            parts[-1] += (
                f", of which {int((has_deadline & (timed.prices < math.inf)).sum()):,} may be missed at a price"
            )
        if timed.hours:
            parts.append(f"work pauses outside {timed.pattern or _count(len(timed.hours.starts), 'period')}")
        parts.append(
            "times are plain numbers, all in one unit" if kind == "number" else "durations and waits are in minutes"
        )
        parts += ["a date alone is a whole day"] * (kind == "date")
        if kind != "number":
            parts.append(f"the first job starts at {timed.spell(schedule.opening.min())} or later")
        if timed.travel_times is not None or timed.speed is None:
            source = "the costs" if timed.travel_times is None else "given"
            parts.append(f"travel times are {source}{', taken as minutes' * (kind != 'number')}")
        else:
            parts.append(
                f"travel is at {timed.speed:g} units of cost for each {'unit of time' if kind == 'number' else 'hour'}"
            )
    if timed.has_loads:
        parts.append(f"the load begins at {schedule.initial_load:g}, and stays from 0 to {timed.capacity:g}")
    return "; ".join(parts)


def _families(families: Families) -> str:
    count, costs = sum(label is not None for label in families.labels), families.changeovers
    prices = f"changeovers of {costs.min():g} to {costs.max():g}" if costs.ndim else f"each change costs {costs:g}"
    initial = f", set up for {families.initial}" * (families.initial is not None)
    return f"{count:,} famil{'y' if count == 1 else 'ies'}{', each in one run' * families.together} ({prices}){initial}"


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def _plain(problem: Problem, job: int) -> str:
    known = labels_of(problem)
    return str(known.names.all[job])[:60]
