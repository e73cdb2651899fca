"""The scheduler, on a simulated machine with a fake clock."""

import threading

import pytest
from fakes import (
    CPUS,
    H100,
    THREAD_STATES_PER_SECOND,
    FakeAnts,
    FakeBackend,
    FakeClock,
    FakeHostWork,
    Hardware,
    cost_at_width,
    new_workload,
    run,
    simulate_beam,
)

from hassop_gpu.host.budget import SLICE_SECONDS
from hassop_gpu.host.scheduler import Scheduler


def ants_beside(host_work, hardware=CPUS[1], iteration_seconds=1e-4, **options):
    """Run ants beside the activities that `host_work` makes from a clock. Return all activities, and the back end."""
    clock = FakeClock()
    workload = new_workload(clock, **options)
    workload.activities = [FakeAnts(workload.budget, iteration_seconds), *host_work(clock)]
    return workload.activities, run(workload, hardware)


def test_the_next_round_is_queued_before_the_last_one_is_read():
    _, backend = ants_beside(lambda clock: [], iterations=4)
    assert backend.calls == ["submit", *["submit", "collect"] * 3, "collect"]


@pytest.mark.parametrize("iteration_seconds", [4e-5, 1e-3])
def test_rounds_fill_a_slice_at_the_measured_speed(iteration_seconds):
    (ants,), _ = ants_beside(lambda clock: [], iteration_seconds=iteration_seconds, time_limit=2)
    assert ants.sizes[0] == 1
    assert ants.sizes[50] == pytest.approx(SLICE_SECONDS / iteration_seconds, rel=0.05)


@pytest.mark.parametrize("share", [0.0, 0.25, 0.9])
def test_a_run_ends_at_its_limit(share):
    clock = FakeClock()
    workload = new_workload(clock, time_limit=1)
    workload.activities = [FakeAnts(workload.budget, 1e-4), FakeHostWork(clock, reserved_share=share or 1e-9)]
    run(workload)
    assert 1 <= clock.now < 1.01


@pytest.mark.parametrize("speed", [300, 1000, 30_000])
@pytest.mark.parametrize(("threads", "expected"), [(1, 0.25), (2, 0.5), (16, 0.97)])
def test_a_reserved_share_is_of_all_threads_whatever_the_speed(threads, expected, speed):
    (_, bounds), _ = ants_beside(
        lambda clock: [FakeHostWork(clock, speed, reserved_share=0.25)], CPUS[threads], time_limit=4
    )
    assert bounds.seconds / 4 == pytest.approx(expected, abs=0.04)


def test_the_activity_that_gains_gets_nearly_all_time_and_the_others_keep_a_little():
    def host_work(clock):
        return [FakeHostWork(clock, gain_per_second=gain, reserved_share=0.03) for gain in (0.0, 0.3)]

    (_, useless, useful), backend = ants_beside(host_work, time_limit=4)
    assert useful.seconds > 0.8 * 4
    assert 0.02 * 4 < useless.seconds < 0.05 * 4
    assert 0.02 * 4 < backend.busy["ants"] < 0.12 * 4


def test_an_activity_loses_its_share_once_it_stops_gaining():
    clock = FakeClock()
    workload = new_workload(clock, time_limit=10)
    ants = FakeAnts(workload.budget, 1e-4, expected_gain=0, gain_of=lambda iterations: 0.01 * (clock.now < 0.5))
    steady = FakeHostWork(clock, expected_gain=0.02, reserved_share=0.03)
    workload.activities = [ants, steady]
    backend = run(workload)
    assert backend.busy["ants"] > 0.5
    assert steady.seconds > 7


def test_a_counted_run_makes_the_same_slices_on_any_machine():
    def slices(hardware, slowdown):
        def host_work(clock):
            return [FakeHostWork(clock, 1000 / slowdown, expected_gain=0.005, reserved_share=0.1)]

        (ants, other), _ = ants_beside(host_work, hardware, 1e-4 * slowdown, iterations=3000)
        return ants.sizes, other.slices

    on_one_thread = slices(CPUS[1], 7)
    assert sum(on_one_thread[0]) == 3000 and len(on_one_thread[1]) > 30
    assert slices(CPUS[16], 1) == slices(H100, 0.1) == on_one_thread


def test_a_newcomer_to_a_shared_launch_soon_gets_rounds_as_long_as_the_others():
    clock = FakeClock()
    scheduler = Scheduler(FakeBackend(clock, H100), clock)
    workloads = [new_workload(clock, time_limit=100) for _ in range(2)]
    for workload in workloads:
        workload.activities = [FakeAnts(workload.budget, 1e-4)]
        scheduler.add(workload)
        for _ in range(12):
            scheduler.step()
    first, second = (workload.activities[0].sizes[-1] for workload in workloads)
    assert second == pytest.approx(first, rel=0.1) and second > 100


@pytest.mark.parametrize("changes_activities", [False, True])
def test_a_long_slice_on_the_host_does_not_hold_up_a_device(changes_activities):
    entered = threading.Event()
    released = threading.Event()
    clock = FakeClock()
    workload = new_workload(clock, time_limit=1)
    ants = FakeAnts(workload.budget, 1e-4)

    class BlockingWork(FakeHostWork):
        def start(self, granted):
            entered.set()
            released.wait(30)
            return super().start(granted)

    class NextSetUp(FakeHostWork):
        def finish(self, work, report):
            workload.activities = [ants]
            return super().finish(work, report)

    class Device(FakeBackend):
        is_device = True

        def collect(self, is_overdue):
            assert entered.wait(30)
            if changes_activities and self.calls.count("collect") == 10:
                workload.activities = [next_set_up]
            return super().collect(is_overdue)

    blocking = BlockingWork(FakeClock(), reserved_share=0.25)
    next_set_up = NextSetUp(FakeClock(), reserved_share=0.95)
    workload.activities = [ants, blocking]
    device = Device(clock, H100)
    try:
        Scheduler(device, clock).run(workload)
        assert device.busy["ants"] > 0.95
        assert not blocking.slices
        assert bool(next_set_up.slices) == changes_activities
    finally:
        released.set()


@pytest.mark.parametrize("threads", [1, 2, 16])
def test_set_up_in_long_pieces_gets_most_of_the_time_on_any_number_of_threads(threads):
    class LongPieces(FakeHostWork):
        def start(self, granted):
            return super().start(granted._replace(seconds=0))  # That does one unit of work, which takes 0.5 s.

    (_, set_up), _ = ants_beside(lambda clock: [LongPieces(clock, 2, reserved_share=0.95)], CPUS[threads], time_limit=8)
    assert set_up.seconds > 0.75 * 8


@pytest.mark.parametrize(
    ("jobs", "time_limit", "set_up_seconds"),
    [(20_000, 12, 3.4), (5000, 3, 0.8), (5000, 4, 0.2), (2000, 1, 0.25), (2000, 1.5, 0.05), (1000, 0.25, 0.03)],
)
@pytest.mark.parametrize("polish", [0, 0.02])
def test_an_h100_spends_a_large_matrixs_time_on_one_wide_pass(jobs, time_limit, set_up_seconds, polish):
    """At d9572ea, the device stayed idle in such runs, or worked only for ants that could not win."""
    cost, backend = simulate_beam(H100, jobs, time_limit, set_up_seconds, polish)
    seconds = time_limit - set_up_seconds
    widest = (seconds / jobs - H100.layer_latency) * H100.beam_speed * THREAD_STATES_PER_SECOND
    assert backend.busy["beam"] > 0.75 * seconds
    assert cost < cost_at_width(0.75 * widest)


@pytest.mark.parametrize("polish", [0.0, 0.02, 0.05, 0.1])
def test_more_threads_are_never_worse(polish):
    """At d9572ea, 1,000 jobs in 2 s cost more on 8 and 16 threads than on one."""
    costs = [simulate_beam(hardware, 1000, 2, 0.03, polish)[0] for hardware in CPUS.values()]
    assert costs == sorted(costs, reverse=True)
    assert costs[-1] < 0.96 * costs[0]


@pytest.mark.parametrize("hardware", [Hardware(211, 20, 25, 88e-6), Hardware(16, 2, 2, 60e-6)], ids=["gpu", "cpu"])
def test_the_last_pass_ends_in_time_on_a_back_end_that_is_far_slower_than_guessed(hardware):
    cost, _ = simulate_beam(hardware, 2000, 2, polish=0)
    assert cost < simulate_beam(CPUS[1], 2000, 2, polish=0)[0]


def test_passes_stay_on_the_host_if_the_devices_launches_alone_would_take_too_long():
    cost, backend = simulate_beam(Hardware(211, 160, 230, layer_latency=1e-3), 5000, 3, polish=0)
    assert backend.busy["beam"] < 0.1
    assert cost < 1.01 * simulate_beam(CPUS[1], 5000, 3, polish=0)[0]


def test_ants_that_are_far_ahead_keep_the_device():
    _, backend = simulate_beam(H100, 1000, 2, polish=0.8)
    assert backend.busy["ants"] > 0.85 * 2
