"""Refusing a problem that is valid, but may well not be the one that the user means.

These checks hold for every source: files, frames and Python's own values. Each refusal names the assumption that
settles the doubt; see `assumptions.py`.
"""

import difflib
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Array, row_blocks
from ..errors import InputError
from .arguments import ProblemArguments
from .assumptions import is_verbatim, refuse_unless
from .costs import Matrix, Points, travel_of
from .families import Families, LabelledChangeovers
from .instance import Instance
from .labels import ProblemLabels
from .names import Names, alike_pairs
from .tables.totals import is_plain_total
from .user_times import UserTimes

MISSING_MARKS = (-1, -99, -999, -9999, -99999, -999999)  # Programs write these for an arc that is missing.
UNKNOWN_LABELS = ("n/a", "null", "nan", "?")
FEWEST_ZEROS = 3  # Fewer zeros than this in a row or a column are put down to chance.
RARE_ZEROS = 0.1  # A row or a triangle of zeros stands out only if at most this share of the other costs is 0.


def refuse_doubts(instance: Instance, labels: ProblemLabels, arguments: ProblemArguments) -> None:
    """Raise InputError if a finished problem is doubtful. The arguments tell in what form its parts were given."""
    mentions_jobs = instance.rules or instance.links or instance.fixed_ends
    if arguments.doubt_about_numbering and mentions_jobs:
        raise InputError(arguments.doubt_about_numbering)
    if is_verbatim():
        return
    costs = labels.modes.row_costs if labels.modes else travel_of(instance.costs)
    if isinstance(costs, Matrix):
        _check_matrix(costs.values, instance, labels, arguments)
    elif isinstance(costs, Points):
        _check_points(costs, labels.row_names.all)
    if labels.families:
        _check_changeovers(labels.families, arguments.changeovers)
        _refuse_shared_names(instance, labels.names, labels.families)
    if labels.times:
        refuse_blanks(instance, labels)
        _refuse_beginning_at_midnight(instance, labels, labels.times)


def has_missing_mark(values: Array) -> bool:
    """Return whether -1, or a number such as -999, is the only negative value among positive ones."""
    least = values.min()
    return bool(least in MISSING_MARKS and values.max() > 0 and not ((values < 0) & (values != least)).any())


def refuse_missing_mark(values: Array, names: Sequence[Any], what: str) -> None:
    """Refuse a matrix whose only negative value may mark a missing arc. `what` is the word for one of its cells."""
    if not has_missing_mark(values):
        return
    a, b = divmod(int(values.argmin()), len(values))
    refuse_unless(
        "negative-costs",
        f"the {what} from {names[a]!r} to {names[b]!r} is {values[a, b]:g}, which could also mark a missing arc or, "
        "as in a .sop file, a rule; write inf to forbid an arc, and give rules apart from the costs",
    )


def refuse_pairs_listed_once(missing: Array) -> None:
    """Refuse arcs of which none has its opposite. A single ring or path is accepted, as it has a direction."""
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
    for first, second in alike_pairs(names):
        if missing[first, second] and missing[second, first]:
            refuse_unless("exact-names", f"{names[first]!r} and {names[second]!r} may be one job in two spellings")


def refuse_half_of_zeros(values: Array) -> None:
    """Refuse a matrix in which each pair is free in one direction, in whatever order its rows are."""
    n = len(values)
    if n < 3 or np.logical_and(values[0, 1:], values[1:, 0]).any():
        return
    for rows in row_blocks(n):
        costs_both_ways = np.logical_and(values[rows], values[:, rows].T)
        np.fill_diagonal(costs_both_ways[:, rows], False)
        if costs_both_ways.any():
            return
    filled = np.count_nonzero(values) - np.count_nonzero(values.diagonal())
    if filled >= (1 - RARE_ZEROS) * n * (n - 1) / 2:
        refuse_unless("zero-costs", "one half of the matrix is all 0; fill it in, or add --symmetric")


def refuse_blanks(instance: Instance, labels: ProblemLabels) -> None:
    """Refuse a missing duration or load, except at the start and the end, which usually have none."""
    if labels.times is None:
        return
    for job, where in labels.times.blanks:
        if job not in (instance.start, instance.end):
            refuse_unless("blank-is-zero", f"{where} is empty or unknown, although other jobs have a value")


def _check_matrix(values: Array, instance: Instance, labels: ProblemLabels, arguments: ProblemArguments) -> None:
    refuse_missing_mark(values, labels.row_names.all, "cost")
    _refuse_totals(values, labels.row_names.all)
    is_sparse = hasattr(arguments.costs, "tocoo")
    if is_sparse:
        refuse_pairs_listed_once(np.isinf(values))
    if arguments.is_published_format:
        return
    refuse_half_of_zeros(values)
    if labels.modes is None:
        _refuse_line_of_zeros(values, instance, labels)
        _refuse_adjacency_matrix(values)


def _refuse_totals(values: Array, names: Sequence[Any]) -> None:
    """Refuse a first or last job that is called "Total" or the like, if its costs are the others' sums or means."""
    n = len(values)
    if n <= 2:
        return
    for job in (0, n - 1):
        if not (isinstance(names[job], str) and is_plain_total(names[job])):
            continue
        others = np.arange(n) != job
        finite = np.nan_to_num(values.astype(float), posinf=0)
        for table in (finite, finite.T):
            row = table[job, others]
            sums = table[np.ix_(others, others)].sum(axis=0)
            # A mean may count the diagonal or leave it out.
            are_means = any(np.allclose(row * count, sums, rtol=0.01) for count in (n - 1, n - 2))
            if sums.any() and (are_means or (row >= 0.999 * sums).all()):
                refuse_unless("no-totals", f"the costs of {names[job]!r} look like totals; delete them")


def _refuse_line_of_zeros(values: Array, instance: Instance, labels: ProblemLabels) -> None:
    """Refuse a job whose costs were never filled in. A start or an end with free arcs is usual, and is accepted."""
    n = len(values)
    rows = _rows_of_zeros(values)
    columns = _rows_of_zeros(values.T)
    if not (rows or columns):
        return
    suspects = (rows | columns) - _forced_ends(instance)
    # These are the cells that are neither in such a line nor on the diagonal.
    other_cells = (n - len(rows)) * (n - len(columns)) - (n - len(rows | columns))
    if not suspects or not other_cells:
        return
    zeros_in_lines = n * (n - 1) - other_cells
    other_zeros = other_cells - np.count_nonzero(values)
    if zeros_in_lines >= FEWEST_ZEROS and other_zeros <= RARE_ZEROS * other_cells:
        job = min(suspects)
        steps = " and ".join(word for word, lines in (("to", columns), ("from", rows)) if job in lines)
        refuse_unless(
            "zero-costs",
            f"every step {steps} {labels.spell(job)} costs 0, as if its costs were missing; fill them in, or remove it",
        )


def _rows_of_zeros(values: Array) -> set[int]:
    candidates = np.flatnonzero(~values[:, :8].any(axis=1)).tolist()  # A few columns rule out nearly all rows.
    return {row for row in candidates if not values[row].any()}


def _forced_ends(instance: Instance) -> set[int]:
    """Return the jobs that must come first or last, because the user says so or because of the rules."""
    rules = instance.rules.with_barriers
    sources = np.flatnonzero(rules.in_degrees[: instance.n] == 0)
    sinks = np.flatnonzero(np.diff(rules.starts)[: instance.n] == 0)
    by_rules = {int(jobs[0]) for jobs in (sources, sinks) if len(jobs) == 1}
    return by_rules | {job for job, _ in instance.fixed_ends}


def _refuse_adjacency_matrix(values: Array) -> None:
    """Refuse the matrix of an undirected graph, in which 0 stands for no edge.

    Most of its cells are 0. That may also be so for changeovers, but two jobs with a free arc between them are then of
    one family, and have their zeros in the same columns.
    """
    n = len(values)
    is_free_from_first = values[0] == 0
    if n < 5 or 2 * np.count_nonzero(is_free_from_first) < n or 2 * np.count_nonzero(values) > n * (n - 1):
        return
    is_edge = values != 0
    is_undirected = (is_edge == is_edge.T).all()
    if is_undirected and is_edge.any(axis=1).all() and (is_edge[is_free_from_first] != is_edge[0]).any():
        refuse_unless("zero-costs", "most costs are 0, which may stand for no arc; write inf to forbid an arc")


def _check_points(points: Points, names: Sequence[Any]) -> None:
    shape = points.entries.shape
    if points.metric.on_globe:
        _refuse_null_island(points.entries, names)
    elif 1 < shape[0] <= 3 < shape[1]:
        refuse_unless("many-dimensions", f"the points have shape {shape}; if each row is one axis, transpose them")


def _refuse_null_island(points: Array, names: Sequence[Any]) -> None:
    """Refuse latitude and longitude 0 far from all other points. A failed lookup of an address leaves that."""
    is_zero = ~points.any(axis=1)
    others = points[~is_zero]
    if not is_zero.any() or len(others) <= 1:
        return
    degrees_to_nearest = np.abs(others).max(axis=1).min()
    extent = np.ptp(others, axis=0).max()
    if degrees_to_nearest > max(2 * extent, 5):
        name = names[int(is_zero.argmax())]
        refuse_unless("zero-position", f"{name!r} is at latitude and longitude 0, as if its position were missing")


def _check_changeovers(families: Families, given: Any) -> None:
    """Check the changeovers, and also the labels unless a table of changeovers settles how those are spelt."""
    if families.changeovers.ndim:
        refuse_missing_mark(families.changeovers, families.labels, "changeover")
    if isinstance(given, LabelledChangeovers):
        refuse_half_of_zeros(families.changeovers)
    if isinstance(given, numbers.Number | None):
        _refuse_doubtful_labels(families)


def _refuse_doubtful_labels(families: Families) -> None:
    """Refuse two spellings of one label, a label that means "unknown", and an initial family that seems misspelt."""
    labels = [label for label in dict.fromkeys([*families.labels, families.initial]) if label is not None]
    if str not in set(map(type, labels)):
        return
    for first, second in alike_pairs(labels):
        refuse_unless("exact-names", f"{labels[first]!r} and {labels[second]!r} may be one family in two spellings")
    texts = [label for label in families.labels if isinstance(label, str)]
    for label in texts:
        if label.lower() in UNKNOWN_LABELS:
            refuse_unless("exact-names", f"the family {label!r} may stand for an unknown one")
    initial = families.initial
    if isinstance(initial, str) and initial not in texts and not any(map(str.isdigit, initial)):
        for near in difflib.get_close_matches(initial, texts[:2000], n=1, cutoff=0.8):
            refuse_unless("exact-names", f"no job has the initial family {initial!r}, which may be {near!r} misspelt")


def _refuse_shared_names(instance: Instance, names: Names, families: Families) -> None:
    """Refuse a rule about a job that has the name of a family of other jobs. Numbers are shared by chance."""
    rules = instance.rules
    if not rules:
        return
    for family, label in enumerate(families.labels):
        if not isinstance(label, str) or label.isdigit() or label not in names:
            continue
        job = names.job(label, "")
        if families.members[family].tolist() != [job] and (job in rules.earlier or job in rules.later):
            refuse_unless(
                "exact-names", f"a rule names the job {label!r}, but could mean the family; for that, list its jobs"
            )


def _refuse_beginning_at_midnight(instance: Instance, labels: ProblemLabels, times: UserTimes) -> None:
    """Refuse an order by the clock that would begin at midnight, where every deadline is easily met."""
    is_by_clock = times.form.kind == "clock" and times.form.is_time_of_day
    if not is_by_clock or times.begin is not None or times.hours or not np.isfinite([times.latest, times.due]).any():
        return
    if instance.start is not None:
        may_be_first = np.arange(instance.n) == instance.start
    else:
        may_be_first = instance.rules.with_barriers.in_degrees[: instance.n] == 0
        if instance.end is not None and instance.n > 1:
            may_be_first[instance.end] = False
    suspects = np.flatnonzero(may_be_first & np.isinf(times.earliest))
    if len(suspects):
        raise InputError(
            f"nothing says when the order begins, since {labels.spell(suspects[0])} may come first and has no earliest "
            "start; give --begin TIME (in Python, begin=)"
        )
