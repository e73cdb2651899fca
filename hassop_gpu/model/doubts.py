"""Refusing a problem that is valid, but may well not be the one that the user means.

These checks hold for every source: files, frames and Python's own values. Each refusal says what settles the doubt.
"""

import difflib
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Array, row_blocks
from ..errors import InputError
from .assumptions import is_verbatim, refuse_unless
from .costs import Matrix, Points, travel_of
from .draft import Draft
from .families import Families, Labelled
from .instance import Instance
from .labels import ProblemLabels
from .names import twins_among
from .tables.totals import is_plain_total
from .user_times import Timed

FEWEST_ZEROS = 3  # fewer in a row or a column are chance
MISSING_MARKS = (-1, -99, -999, -9999, -99999, -999999)  # what programs write for an arc that is missing
UNKNOWN = ("n/a", "null", "nan", "?")
RARE = 0.1  # the share of other costs that may be 0, if a row or half of zeros is to stand out


def refuse_doubts(instance: Instance, labels: ProblemLabels, draft: Draft) -> None:
    """Check a finished problem. The draft tells in what form its parts were given."""
    names_jobs = instance.rules or instance.links or (instance.start, instance.end) != (None, None)
    if draft.doubt_about_numbering and names_jobs:
        raise InputError(draft.doubt_about_numbering)
    if is_verbatim():
        return
    costs = labels.modes.row_costs if labels.modes else travel_of(instance.costs)
    names = (labels.modes.row_names if labels.modes else labels.names).all
    if isinstance(costs, Matrix):
        refuse_missing_mark(costs.values, names, "cost")
        _refuse_totals(costs.values, names)
        if hasattr(draft.costs, "tocoo"):
            refuse_pairs_listed_once(np.isinf(costs.values))
        if not draft.is_published_format:
            refuse_half_of_zeros(costs.values)
            if labels.modes is None:
                _refuse_line_of_zeros(costs.values, instance, labels)
                _refuse_graph(costs.values)
    elif isinstance(costs, Points) and costs.metric.on_globe:
        _refuse_null_island(costs.entries, names)
    elif isinstance(costs, Points) and 1 < len(costs) <= 3 < costs.entries.shape[1]:
        shape = costs.entries.shape
        refuse_unless("many-dimensions", f"the points have shape {shape}; if each row is one axis, transpose them")
    if labels.families:
        _check_families(labels.families, draft.changeovers)
        _refuse_shared_names(instance, labels, labels.families)
    if labels.times:
        refuse_blanks(instance, labels)
        _check_beginning(instance, labels, labels.times)


def has_missing_mark(values: Array) -> bool:
    """Return whether -1, or a number such as -999, is the only negative one among positive ones."""
    least = values.min()
    return bool(least in MISSING_MARKS and values.max() > 0 and not ((values < 0) & (values != least)).any())


def refuse_missing_mark(values: Array, names: Sequence[Any], what: str) -> None:
    if not has_missing_mark(values):
        return
    a, b = divmod(int(values.argmin()), len(values))
    refuse_unless(
        "negative-costs",
        f"the {what} from {names[a]!r} to {names[b]!r} is {values[a, b]:g}, which could also mark a missing arc or, "
        "as in a .sop file, a rule; write inf to forbid an arc, and give rules apart from the costs",
    )


def refuse_pairs_listed_once(missing: Array) -> None:
    """Refuse arcs of which none has its way back. A single ring or chain is left alone, as it has a direction."""
    listed = ~missing
    np.fill_diagonal(listed, False)
    has_branches = max(listed.sum(axis=0).max(), listed.sum(axis=1).max()) > 1
    if has_branches and not (listed & listed.T).any():
        refuse_unless(
            "one-way",
            "each pair has a cost in one direction only; if the way back costs the same, list it or add --symmetric",
        )


def refuse_two_spellings(names: Sequence[Any], missing: Array) -> None:
    """Refuse arcs that spell one job in two ways. Two names with an arc between them are two jobs."""
    for first, second in twins_among(names):
        if missing[first, second] and missing[second, first]:
            refuse_unless("exact-names", f"{names[first]!r} and {names[second]!r} may be one job in two spellings")


def _refuse_totals(values: Array, names: Sequence[Any]) -> None:
    """Refuse a first or last job that is called "Total" or the like, if its costs are the others' sums or means."""
    n = len(values)
    for job in (0, n - 1) if n > 2 else ():
        if not (isinstance(names[job], str) and is_plain_total(names[job])):
            continue
        others = np.arange(n) != job
        finite = np.nan_to_num(values.astype(float), posinf=0)
        for table in (finite, finite.T):
            own, sums = table[job, others], table[np.ix_(others, others)].sum(axis=0)
            are_means = any(np.allclose(own * count, sums, 0.01) for count in (n - 1, n - 2))
            if sums.any() and (are_means or (own >= 0.999 * sums).all()):
                refuse_unless("no-totals", f"the costs of {names[job]!r} look like totals; delete them")


def refuse_half_of_zeros(values: Array) -> None:
    """Refuse a matrix in which each pair is free in one direction, in whatever order its rows are."""
    n = len(values)
    if n < 3 or np.logical_and(values[0, 1:], values[1:, 0]).any():
        return
    for rows in row_blocks(n):
        both_ways = np.logical_and(values[rows], values[:, rows].T)
        np.fill_diagonal(both_ways[:, rows], False)
        if both_ways.any():
            return
    if np.count_nonzero(values) - np.count_nonzero(values.diagonal()) >= (1 - RARE) * n * (n - 1) / 2:
        refuse_unless("zero-costs", "one half of the matrix is all 0; fill it in, or add --symmetric")


def _refuse_line_of_zeros(values: Array, instance: Instance, labels: ProblemLabels) -> None:
    """Refuse a job whose costs were never filled in. A start or an end with free steps is a usual device."""
    n = len(values)
    rows, columns = _rows_of_zeros(values), _rows_of_zeros(values.T)
    if not (rows or columns) or not (jobs := (rows | columns) - _ends_of(instance, labels)):
        return
    other_cells = (n - len(rows)) * (n - len(columns)) - (n - len(rows | columns))
    other_zeros = other_cells - np.count_nonzero(values)
    if other_cells and n * (n - 1) - other_cells >= FEWEST_ZEROS and other_zeros <= RARE * other_cells:
        job = min(jobs)
        steps = " and ".join(word for word, found in (("to", columns), ("from", rows)) if job in found)
        refuse_unless(
            "zero-costs",
            f"every step {steps} {labels.spell(job)} costs 0, as if its costs were missing; fill them in, or remove it",
        )


def _refuse_graph(values: Array) -> None:
    """Refuse the matrix of an undirected graph, in which 0 stands for no edge.

    Most of its cells are 0. So may those of changeovers be, but two jobs with a free step then have the same others.
    """
    n = len(values)
    is_free = values[0] == 0
    if n < 5 or 2 * np.count_nonzero(is_free) < n or 2 * np.count_nonzero(values) > n * (n - 1):
        return
    is_edge = values != 0
    if (is_edge == is_edge.T).all() and is_edge.sum(axis=1).min() > 0 and (is_edge[is_free] != is_edge[0]).any():
        refuse_unless("zero-costs", "most costs are 0, which may stand for no arc; write inf to forbid an arc")


def _refuse_null_island(points: Array, names: Sequence[Any]) -> None:
    """Refuse latitude and longitude 0 far from all other points. A failed lookup of an address leaves that."""
    is_zero = ~points.any(axis=1)
    if is_zero.any() and len(others := points[~is_zero]) > 1:
        if np.abs(others).max(axis=1).min() > max(2 * np.ptp(others, axis=0).max(), 5):
            name = names[int(is_zero.argmax())]
            refuse_unless("zero-position", f"{name!r} is at latitude and longitude 0, as if its position were missing")


def _rows_of_zeros(values: Array) -> set[int]:
    candidates = np.flatnonzero(~values[:, :8].any(axis=1)).tolist()
    return {row for row in candidates if not values[row].any()}


def _ends_of(instance: Instance, labels: ProblemLabels) -> set[int | None]:
    """Return the jobs that must come first or last, by the user's word or by the rules."""
    rules, n = instance.rules.with_barriers, instance.n
    firsts, lasts = np.flatnonzero(rules.waiting[:n] == 0), np.flatnonzero(np.diff(rules.starts)[:n] == 0)
    return {instance.start, instance.end, *(int(jobs[0]) for jobs in (firsts, lasts) if len(jobs) == 1)}


def _check_families(families: Families, changeovers: Any) -> None:
    """A table of changeovers lists the families itself, so it settles how they are spelt."""
    if families.changeovers.ndim:
        refuse_missing_mark(families.changeovers, families.labels, "changeover")
    if isinstance(changeovers, Labelled):
        refuse_half_of_zeros(families.changeovers)
    labels = [label for label in dict.fromkeys([*families.labels, families.initial]) if label is not None]
    if isinstance(changeovers, numbers.Number | None) and str in set(map(type, labels)):
        for first, second in twins_among(labels):
            refuse_unless("exact-names", f"{labels[first]!r} and {labels[second]!r} may be one family in two spellings")
        _refuse_doubtful_labels(families)


def _refuse_shared_names(instance: Instance, labels: ProblemLabels, families: Families) -> None:
    """Refuse a rule about a job that is called as a family of other jobs is. Numbers are shared by chance."""
    rules = instance.rules
    for family, label in enumerate(families.labels) if rules else ():
        if isinstance(label, str) and not label.isdigit() and label in labels.names:
            job = labels.names.job(label, "")
            if families.members[family].tolist() != [job] and (job in rules.earlier or job in rules.later):
                refuse_unless(
                    "exact-names",
                    f"a rule names the job {label!r}, but could mean the family; for that, list its jobs",
                )


def _refuse_doubtful_labels(families: Families) -> None:
    """Refuse a label that stands for an unknown one, and an initial family that no job has, but nearly."""
    texts = [label for label in families.labels if isinstance(label, str)]
    for label in (label for label in texts if label.lower() in UNKNOWN):
        refuse_unless("exact-names", f"the family {label!r} may stand for an unknown one")
    initial = families.initial
    if isinstance(initial, str) and initial not in texts and not any(map(str.isdigit, initial)):
        for near in difflib.get_close_matches(initial, texts[:2000], 1, 0.8):
            refuse_unless("exact-names", f"no job has the initial family {initial!r}, which may be {near!r} misspelt")


def refuse_blanks(instance: Instance, labels: ProblemLabels) -> None:
    """Refuse a missing duration or load. The start and the end usually have none."""
    for job, where in labels.times.blanks if labels.times else ():
        if job not in (instance.start, instance.end):
            refuse_unless("blank-is-zero", f"{where} is empty or unknown, although other jobs have a value")


def _check_beginning(instance: Instance, labels: ProblemLabels, timed: Timed) -> None:
    """Refuse an order by the clock that would begin at midnight, where every deadline is easily met."""
    if timed.form.kind == "clock" and timed.form.is_time_of_day and timed.begin is None and not timed.hours:
        may_lead = instance.rules.with_barriers.waiting[: instance.n] == 0
        if instance.start is not None:
            may_lead = np.arange(instance.n) == instance.start
        elif instance.end is not None and instance.n > 1:
            may_lead[instance.end] = False
        if np.isfinite([timed.latest, timed.due]).any() and np.isinf(timed.earliest[may_lead]).any():
            job = int((may_lead & np.isinf(timed.earliest)).argmax())
            raise InputError(
                f"nothing says when the order begins, since {labels.spell(job)} may come first and has no earliest "
                "start; give --begin TIME (in Python, begin=)"
            )
