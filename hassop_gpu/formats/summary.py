"""Saying what was understood, so that a misreading is seen before it is solved."""

from ..model.costs import Points, travel_of
from ..model.families import Families
from ..model.named import Named


def summary(origin: str, named: Named, described: str, rule_sources: list[str]) -> list[str]:
    """A line on the costs, and one on the jobs and rules."""
    instance, rules = named.instance, named.instance.rules
    if isinstance(travel := travel_of(instance.costs), Points):
        described = f"{described or 'points'}; {travel.metric.name} distances"
    parts = [_count(instance.n, "job") + (f" with {len(instance.costs):,} ways" if named.ways else "")]
    parts += [_families(named.families)] if named.families else []
    parts.append(_count(rules.count, "rule") + "".join(f" {source}" for source in rule_sources[:1]))
    parts[-1] += "".join(f" and {source}" for source in rule_sources[1:])
    if rules.sets:
        parts[-1] += f", such as {_plain(named, rules.sets[0][0][0])} before {_plain(named, rules.sets[0][1][0])}"
    elif rules:
        # A rule that only keeps the start first says little about the others' direction.
        telling = len(rules) // 2 if len(rules) > instance.n else 0
        parts[-1] += f", such as {_plain(named, rules.earlier[telling])} before {_plain(named, rules.later[telling])}"
    if named.chains:
        a, b = (_plain(named, jobs[0]) for jobs in (named.chains.links.earlier, named.chains.links.later))
        parts.append(f"{_count(len(named.chains.links), 'pair')} with nothing between, such as {a} directly before {b}")
    ends = [
        f"{word} {_plain(named, job)}"
        for word, job in (("from", instance.start), ("to", instance.end))
        if job is not None
    ]
    parts.append(
        " ".join(["a round trip" if instance.round_trip else "one way", *ends])
        if ends or instance.round_trip
        else "any start and end"
    )
    return [f"read {origin}: {described or 'a matrix'}", "; ".join(parts)]


def _families(families: Families) -> str:
    count, costs = sum(label is not None for label in families.labels), families.changeovers
    prices = f"changeovers of {costs.min():g} to {costs.max():g}" if costs.ndim else f"each change costs {costs:g}"
    return f"{count:,} famil{'y' if count == 1 else 'ies'}{', each in one run' * families.together} ({prices})"


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def _plain(named: Named, job: int) -> str:
    return str(named.names.all[job])[:60]
