"""The linked order with labels, the journal and the merge, against plain lists."""

import numpy as np
import pytest
from helpers import iterate, node_rules, orders_of, random_problem, search_of, tallies_of
from hypothesis import given
from hypothesis import strategies as st

from hassop_gpu import Problem
from hassop_gpu._jit.views import longs, registers, view_of
from hassop_gpu.backends import cpu
from hassop_gpu.generate import generate
from hassop_gpu.kernels.annealing import index, journal
from hassop_gpu.kernels.annealing import moves as stretches
from hassop_gpu.kernels.annealing.costs import arc_cost
from hassop_gpu.kernels.annealing.layout import GuidedField
from hassop_gpu.kernels.annealing.memory import Record, State, Tally, ant_in, journal_of, order_of
from hassop_gpu.kernels.layout import Field


def ant_of(block):
    """An uncompiled ant, at the start of a step."""
    words, scratch = view_of(block.words), view_of(np.zeros(block.layout.thread_words, np.int32))
    ant = ant_in(words, order_of(words, 0), journal_of(words, 0), scratch, registers(), block.layout.program.variant)
    ant.state[State.USED] = ant.state[State.BEGUN] = 2 * Record.END
    return ant


def listed(ant, job=0, count=None):
    jobs = [job]
    while jobs[-1] != ant.n - 1 and len(jobs) != count:
        jobs.append(journal.record(ant, jobs[-1])[Record.NEXT])
    return jobs


def cost_of(ant, jobs):
    return sum(arc_cost(ant.costs, a, b) for a, b in zip(jobs, jobs[1:], strict=False))


def cut_after(ant, job):
    own = journal.record(ant, job)
    return stretches.Cut(job, own[Record.NEXT], own[Record.LABEL])


def crowd_labels(block, gap):
    orders_of(block)[:, :-1, Record.LABEL] = gap * np.arange(block.layout.n - 1)


def try_moves(ant, rules, plain, random, count):
    """`plain` is a part of the order. Returns the moves that were feasible."""
    made, first_cost = 0, cost_of(ant, plain)
    for _ in range(count):
        i, j = sorted(random.integers(1, len(plain) - 1, 2).tolist())
        stretch, rest = plain[i : j + 1], plain[:i] + plain[j + 1 :]
        at, flipped = int(random.integers(len(rest) - 1)), bool(ant.block[Field.FLIPS] and random.integers(2))
        moved = rest[: at + 1] + stretch[:: -1 if flipped else 1] + rest[at + 1 :]
        place = {job: k for k, job in enumerate(moved)}
        feasible = all(place[a] < place[b] for a, b in rules if a in place and b in place)
        proposal = stretches.propose(*(cut_after(ant, job) for job in (plain[i - 1], plain[j], rest[at])), flipped)
        move = stretches.examine(ant, proposal, 10**6) if stretches.starts_well(ant, proposal) else stretches.no_move()
        assert move.size == (len(stretch) if feasible else 0)
        if feasible and journal.has_room(ant, 2 * len(plain) + 300):
            stretches.make(ant, move)
            plain, made = moved, made + 1
            records = [journal.record(ant, job) for job in plain]
            assert not ant.state[State.FAILED] and listed(ant, plain[0], len(plain)) == plain
            assert [record[Record.PREVIOUS] for record in records[1:]] == plain[:-1]
            assert (np.diff([record[Record.LABEL] for record in records]) > 0).all()
            assert longs(ant.state, State.LOSS)[0] == cost_of(ant, plain) - first_cost
    return made


@given(seed=st.integers(0, 10**6), gap=st.sampled_from([None, 1, 3]), symmetric=st.booleans())
def test_moves_match_a_plain_list_also_when_labels_run_out_of_gaps(seed, gap, symmetric):
    problem = generate("delivery", 25, seed) if symmetric else random_problem(25, 0.02, seed)
    search = search_of(problem, 1)
    if gap:
        crowd_labels(search.block, gap)
    ant, first = ant_of(search.block), list(range(search.graph.n))
    assert bool(ant.block[Field.FLIPS]) == symmetric
    try_moves(ant, node_rules(problem, search), first, np.random.default_rng(seed), 40)
    index.drop_entries(ant, ant.state[State.BEGUN])
    assert listed(ant) == first


def test_moves_among_jobs_past_65536():
    random = np.random.default_rng(0)
    problem = Problem.from_points(random.random((66_000, 2)), before=[(k, k + 1) for k in range(0, 66_000, 50)])
    search = search_of(problem, 1)
    assert try_moves(ant_of(search.block), node_rules(problem, search), list(range(65_520, 65_560)), random, 100) > 20


def assert_sound(search, rules):
    ant = ant_of(search.block)
    for records, tally in zip(orders_of(search.block), tallies_of(search.block), strict=True):
        jobs = listed(ant._replace(order=view_of(records)))
        assert sorted(jobs) == list(range(ant.n)) and (records[jobs[1:], Record.PREVIOUS] == jobs[:-1]).all()
        assert (np.diff(records[jobs, Record.LABEL]) > 0).all()
        assert all(records[a, Record.LABEL] < records[b, Record.LABEL] for a, b in rules)
        assert tally[Tally.COST] == cost_of(ant, jobs) == records[:, Record.OUT].sum() == records[:, Record.IN].sum()


@pytest.mark.parametrize("kind", ["delivery", "cutting", "changeover", "random"])
@pytest.mark.parametrize("n, ants", [(60, 1), (60, 200), (900, 3), (900, 400)])
@pytest.mark.parametrize("crowded", [False, True])
def test_merged_orders_are_whole_feasible_and_rightly_priced(kind, n, ants, crowded, monkeypatch):
    problem = generate(kind, n, 3, density=3)
    search = search_of(problem, ants)
    first = tallies_of(search.block)[0, Tally.COST]
    if crowded:
        crowd_labels(search.block, 2)
        without_relabelling = cpu.code_of(search.block.layout.program)._replace(begin_round=None)
        monkeypatch.setattr(cpu, "code_of", lambda program: without_relabelling)
    iterate(search, 12, threads=2)
    assert_sound(search, node_rules(problem, search))
    assert tallies_of(search.block)[:, Tally.COST].min() != first


def test_a_crowds_changes_add_up():
    def gain(ants, seed):
        search = search_of(generate("delivery", 3000, 1), ants, seed=seed)
        search.block.words[GuidedField.TURN_WORK], first = 300, int(tallies_of(search.block)[0, Tally.COST])
        iterate(search, 5, progress=1)
        return first - int(tallies_of(search.block)[0, Tally.COST])

    crowd, pair = (np.median([gain(ants, seed) for seed in range(5)]) for ants in (128, 2))
    assert crowd > 4 * pair > 0
