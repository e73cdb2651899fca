"""A team of CPU threads plays every turn once, however its helpers come and go between rounds."""

import threading
from contextlib import closing

import pytest
from helpers import beam_of, random_problem

from hassop_gpu.backends.cpu import CpuBackend, Team

CUTOFF = 10**9
WIDTH = 1500
THREADS = 5


@pytest.fixture(scope="module")
def beams():
    return [beam_of(random_problem(40, 0.03, seed), warps=THREADS) for seed in (1, 2)]


@pytest.fixture
def helpers_at_work(monkeypatch):
    """Return a condition, which is notified as a staying helper leaves, and a list of those that have not."""
    changed = threading.Condition()
    present = []
    stay = Team._stay

    def watched_stay(team, thread):
        with changed:
            present.append(thread)
        stay(team, thread)
        with changed:
            present.remove(thread)
            changed.notify_all()

    monkeypatch.setattr(Team, "_stay", watched_stay)
    return changed, present


def play_passes(beams, threads, between_rounds=lambda: None):
    """Play a pass on each beam, in short rounds that take turns on one back end. Return their orders and counts."""
    passes = [beam.start(beam.capacity_for(WIDTH)) for beam in beams]
    with closing(CpuBackend(threads)) as backend:
        while running := [each for each in passes if each.outcome is None]:
            for current in running:
                coming = current.next_round(4, WIDTH, CUTOFF, threads)
                backend.submit([coming])
                current.read(coming, *backend.collect(lambda: False)[0])
                between_rounds()
    return [(each.outcome.order.tolist(), each.progress) for each in passes]


@pytest.mark.parametrize("blocks", [1, 2])
def test_many_threads_give_the_result_of_one_and_are_gone_after_closing(beams, blocks, helpers_at_work):
    changed, present = helpers_at_work
    assert play_passes(beams[:blocks], THREADS) == play_passes(beams[:blocks], 1)
    with changed:
        assert changed.wait_for(lambda: not present, timeout=60)


def test_helpers_leave_if_no_round_comes_and_return_for_the_next(beams, helpers_at_work, monkeypatch):
    changed, present = helpers_at_work
    calls = []
    work = Team.work

    def counted_work(team, thread, most_work):
        calls.append(thread)
        return work(team, thread, most_work)

    def wait_until_they_leave():
        with changed:
            assert changed.wait_for(lambda: THREADS - 1 in calls and not present, timeout=60)
        calls.clear()

    monkeypatch.setattr(Team, "work", counted_work)
    assert play_passes(beams[:1], THREADS, wait_until_they_leave) == play_passes(beams[:1], 1)


def test_a_round_that_is_cut_short_ends_and_reports_a_whole_layer(beams):
    beam = beams[0]
    current = beam.start(beam.capacity_for(50_000))
    coming = current.next_round(beam.n, 50_000, CUTOFF, THREADS, wants_prefix=True)
    with closing(CpuBackend(THREADS)) as backend:
        backend.submit([coming])
        current.read(coming, *backend.collect(lambda: True)[0])
    assert len(current.prefix) == current.progress.depth
