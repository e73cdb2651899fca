"""Saying how a problem was understood, so that the user sees a misreading before it is solved."""

import math

import numpy as np

from ..model.costs import Points, travel_of
from ..model.families import Families
from ..model.problem import Problem, instance_of, labels_of
from ..model.user_times import UserTimes

SHOWN_LETTERS = 60  # A longer name is cut short.


def summary(origin: str, problem: Problem, described: str, rule_sources: list[str]) -> list[str]:
    """Return a line on the costs, a line on the jobs and rules, and a line on the times and loads if there are any.

    `described` says how the file `origin` was read, and `rule_sources` says the same of each file of rules.
    """
    instance = instance_of(problem)
    labels = labels_of(problem)
    travel = travel_of(instance.costs)
    if isinstance(travel, Points):
        described = f"{described or 'points'}; {travel.metric.name} distances"
    jobs = _count(instance.n, "job")
    if labels.modes:
        jobs += f" with {len(instance.costs):,} ways"
    parts = [jobs]
    if labels.families:
        parts.append(_describe_families(labels.families))
    parts.append(_describe_rules(problem, rule_sources))
    if instance.links:
        example = (
            f"{_name(problem, instance.links.earlier[0])} directly before {_name(problem, instance.links.later[0])}"
        )
        parts.append(f"{_count(len(instance.links), 'pair')} with nothing between, such as {example}")
    parts.append(_describe_ends(problem))
    lines = [f"read {origin}: {described or 'a matrix'}", "; ".join(parts)]
    if labels.times:
        lines.append(_describe_times_and_loads(labels.times))
    return lines


def _describe_rules(problem: Problem, sources: list[str]) -> str:
    """Return the number of rules, their sources, and an example that shows their direction."""
    rules = instance_of(problem).rules
    text = _count(rules.count, "rule")
    if sources:
        text += " " + " and ".join(sources)
    if not rules:
        return text
    if rules.sets:
        earlier, later = (jobs[0] for jobs in rules.sets[0])
    else:
        # The first of many rules may only keep the start first, which says little about the others' direction.
        example = len(rules) // 2 if len(rules) > rules.n else 0
        earlier = rules.earlier[example]
        later = rules.later[example]
    return f"{text}, such as {_name(problem, earlier)} before {_name(problem, later)}"


def _describe_ends(problem: Problem) -> str:
    instance = instance_of(problem)
    if not instance.fixed_ends and not instance.round_trip:
        return "any start and end"
    text = "a round trip" if instance.round_trip else "one way"
    if instance.start is not None:
        text += f" from {_name(problem, instance.start)}"
    if instance.end is not None:
        text += f" to {_name(problem, instance.end)}"
    return text


def _describe_families(families: Families) -> str:
    count = sum(label is not None for label in families.labels)
    text = "1 family" if count == 1 else f"{count:,} families"
    if families.together:
        text += ", each in one run"
    costs = families.changeovers
    if costs.ndim:
        text += f" (changeovers of {costs.min():g} to {costs.max():g})"
    else:
        text += f" (each change costs {costs:g})"
    if families.initial is not None:
        text += f", set up for {families.initial}"
    return text


def _describe_times_and_loads(times: UserTimes) -> str:
    parts = []
    if times.has_times:
        parts.append(_describe_deadlines(times))
        if times.hours:
            parts.append(f"work pauses outside {times.pattern or _count(len(times.hours.starts), 'period')}")
        parts += _describe_units(times)
        parts.append(_describe_travel(times))
    if times.has_loads:
        parts.append(f"the load begins at {times.schedule.initial_load:g}, and stays from 0 to {times.capacity:g}")
    return "; ".join(parts)


def _describe_deadlines(times: UserTimes) -> str:
    has_deadline = np.isfinite([times.latest, times.due]).any(axis=0)
    text = f"{_count(int(has_deadline.sum()), 'job')} with a deadline"
    if times.prices is not None:
        soft_count = int((has_deadline & (times.prices < math.inf)).sum())
        text += f", of which {soft_count:,} may be missed at a price"
    return text


def _describe_units(times: UserTimes) -> list[str]:
    if times.form.kind == "number":
        return ["times are plain numbers, all in one unit"]
    parts = ["durations and waits are in minutes"]
    if times.form.kind == "date":
        parts.append("a date alone is a whole day")
    parts.append(f"the first job starts at {times.spell(times.schedule.opening.min())} or later")
    return parts


def _describe_travel(times: UserTimes) -> str:
    are_numbers = times.form.kind == "number"
    if times.speed is not None:
        return f"travel is at {times.speed:g} units of cost for each {'unit of time' if are_numbers else 'hour'}"
    text = "travel times are the costs" if times.travel_times is None else "travel times are given"
    return text if are_numbers else f"{text}, taken as minutes"


def _count(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def _name(problem: Problem, job: int) -> str:
    return str(problem.names[job])[:SHOWN_LETTERS]
