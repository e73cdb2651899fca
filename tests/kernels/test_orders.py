"""The annealing search's linked orders, its journal and its merge, against plain lists."""

from itertools import pairwise

import numpy as np
import pytest
from helpers import colony_counters, iterate, node_rules, orders_of, random_problem, search_of
from hypothesis import given
from hypothesis import strategies as st

from hassop_gpu import Problem
from hassop_gpu._jit.views import registers, view_of
from hassop_gpu.backends import cpu
from hassop_gpu.generate import generate
from hassop_gpu.kernels.annealing import index, journal, moves
from hassop_gpu.kernels.annealing.layout import AnnealingCounter, AnnealingField, Record, journal_of, order_of
from hassop_gpu.kernels.annealing.memory import AntState, ant_in, step_delta
from hassop_gpu.kernels.arcs import arc_cost
from hassop_gpu.kernels.layout import Field


def ant_of(block):
    """Return an uncompiled ant at the start of its first step."""
    words = view_of(block.words)
    scratch = view_of(np.zeros(block.layout.thread_words, np.int32))
    ant = ant_in(words, order_of(words, 0), journal_of(words, 0), scratch, registers(), block.layout.program.variant)
    ant.state[AntState.USED] = 2 * Record.END
    ant.state[AntState.STEP_START] = 2 * Record.END
    return ant


def jobs_seen_by(ant, first=0, count=None):
    """Follow the ant's linked order from a job, for `count` jobs or to the end."""
    jobs = [first]
    while jobs[-1] != ant.n - 1 and len(jobs) != count:
        jobs.append(journal.record(ant, jobs[-1])[Record.NEXT])
    return jobs


def cost_of(ant, jobs):
    return sum(arc_cost(ant.costs, tail, head) for tail, head in pairwise(jobs))


def cut_after(ant, job):
    record = journal.record(ant, job)
    return moves.Cut(job, record[Record.NEXT], record[Record.LABEL])


def squeeze_labels(block, gap):
    orders_of(block)[:, :-1, Record.LABEL] = gap * np.arange(block.layout.n - 1)


def is_feasible(jobs, rules):
    position = {job: k for k, job in enumerate(jobs)}
    return all(position[a] < position[b] for a, b in rules if a in position and b in position)


def assert_ant_sees(ant, jobs):
    records = [journal.record(ant, job) for job in jobs]
    assert jobs_seen_by(ant, jobs[0], len(jobs)) == jobs
    assert [record[Record.PREVIOUS] for record in records[1:]] == jobs[:-1]
    assert (np.diff([record[Record.LABEL] for record in records]) > 0).all()


def try_random_moves(ant, rules, jobs, random, count):
    """Try the same moves on the ant's order and on `jobs`, a plain list of a part of it. Return how many were made."""
    made = 0
    first_cost = cost_of(ant, jobs)
    for _ in range(count):
        first, last = sorted(random.integers(1, len(jobs) - 1, 2).tolist())
        segment = jobs[first : last + 1]
        rest = jobs[:first] + jobs[last + 1 :]
        after = int(random.integers(len(rest) - 1))
        is_reversed = bool(ant.block[Field.REVERSIBLE] and random.integers(2))
        if is_reversed:
            segment.reverse()
        expected = rest[: after + 1] + segment + rest[after + 1 :]
        is_allowed = is_feasible(expected, rules)

        cuts = [cut_after(ant, job) for job in (jobs[first - 1], jobs[last], rest[after])]
        proposal = moves.propose(*cuts, is_reversed)
        move = moves.examine(ant, proposal, 10**6) if moves.passes_quick_check(ant, proposal) else moves.no_move()
        assert move.size == (len(segment) if is_allowed else 0)
        if is_allowed and journal.has_space(ant, 2 * len(jobs) + 300):
            moves.make_move(ant, move)
            jobs = expected
            made += 1
            assert not ant.state[AntState.FAILED]
            assert_ant_sees(ant, jobs)
            assert step_delta(ant) == cost_of(ant, jobs) - first_cost
    return made


@given(seed=st.integers(0, 10**6), gap=st.sampled_from([None, 1, 3]), symmetric=st.booleans())
def test_moves_match_a_plain_list_also_when_labels_run_out_of_gaps(seed, gap, symmetric):
    problem = generate("delivery", 25, seed) if symmetric else random_problem(25, 0.02, seed)
    search = search_of(problem, 1)
    if gap:
        squeeze_labels(search.block, gap)
    ant = ant_of(search.block)
    first_order = list(range(search.graph.n))
    assert bool(ant.block[Field.REVERSIBLE]) == symmetric
    try_random_moves(ant, node_rules(problem, search), first_order, np.random.default_rng(seed), 40)
    index.drop_entries(ant, ant.state[AntState.STEP_START])
    assert jobs_seen_by(ant) == first_order


def test_moves_match_a_plain_list_among_jobs_past_65536():
    random = np.random.default_rng(0)
    problem = Problem.from_points(random.random((66_000, 2)), before=[(k, k + 1) for k in range(0, 66_000, 50)])
    search = search_of(problem, 1)
    jobs = list(range(65_520, 65_560))
    assert try_random_moves(ant_of(search.block), node_rules(problem, search), jobs, random, 100) > 20


def assert_colonies_are_consistent(search, rules):
    ant = ant_of(search.block)
    for records, counters in zip(orders_of(search.block), colony_counters(search.block), strict=True):
        jobs = jobs_seen_by(ant._replace(order=view_of(records)))
        assert sorted(jobs) == list(range(ant.n))
        assert (records[jobs[1:], Record.PREVIOUS] == jobs[:-1]).all()
        assert (np.diff(records[jobs, Record.LABEL]) > 0).all()
        assert all(records[a, Record.LABEL] < records[b, Record.LABEL] for a, b in rules)
        assert (
            counters[AnnealingCounter.COST]
            == cost_of(ant, jobs)
            == records[:, Record.OUT].sum()
            == records[:, Record.IN].sum()
        )


@pytest.mark.parametrize("kind", ["delivery", "cutting", "changeover", "random"])
@pytest.mark.parametrize("n, ants", [(60, 1), (60, 200), (900, 3), (900, 400)])
@pytest.mark.parametrize("has_tight_labels", [False, True])
def test_merged_orders_are_complete_and_feasible_and_have_the_right_cost(kind, n, ants, has_tight_labels, monkeypatch):
    problem = generate(kind, n, 3, density=3)
    search = search_of(problem, ants)
    first_cost = colony_counters(search.block)[0, AnnealingCounter.COST]
    if has_tight_labels:
        squeeze_labels(search.block, 2)
        without_relabelling = cpu.code_of(search.block.layout.program)._replace(begin_round=None)
        monkeypatch.setattr(cpu, "code_of", lambda program: without_relabelling)
    iterate(search, 12, threads=2)
    assert_colonies_are_consistent(search, node_rules(problem, search))
    assert colony_counters(search.block)[:, AnnealingCounter.COST].min() != first_cost


def test_the_gains_of_many_ants_add_up():
    def gain(ants, seed):
        search = search_of(generate("delivery", 3000, 1), ants, seed=seed)
        search.block.words[AnnealingField.TURN_WORK] = 300
        first_cost = int(colony_counters(search.block)[0, AnnealingCounter.COST])
        iterate(search, 5, progress=1)
        return first_cost - int(colony_counters(search.block)[0, AnnealingCounter.COST])

    gain_of_many = np.median([gain(128, seed) for seed in range(5)])
    gain_of_two = np.median([gain(2, seed) for seed in range(5)])
    assert gain_of_many > 4 * gain_of_two > 0
