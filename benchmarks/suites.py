"""The suites behind the tables of docs/benchmarks.md. Each is a list of cases, and a function that sums them up."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from statistics import fmean
from typing import Any

from . import colony, gpu, peers
from .cases import Case, Record, measure_batch, measure_solve_and_memory, measure_stack, run_case, warm_up
from .overheads import measure_reading, measure_startup
from .public import HARD_INSTANCES, ROUNDING, best_known, public_instances
from .results import Row, grouped, ratio
from .simulation import MACHINES, costs_by_machine, costs_in_race, simulated_case
from .workers import Checkout, Worker

# The format of each column with numbers, in any of the tables below.
FORMATS = {
    "Instances": "d",
    "At the best known or below": "d",
    "Proved optimal": "d",
    "No order": "d",
    "Mean gap": "z.2%",
    "Largest gap": "z.2%",
    "Mean gap to the bound": ".1%",
    "Gap to the bound": ".1%",
    "Best known": ",.0f",
    "Cost": ",.0f",
    "Mean cost": ".4f",
    "Limit, s": "g",
    "Seconds": ".2f",
    "First order, s": ".2f",
    "Steps a second": ",.0f",
    "Problems a second": ",.0f",
    "Peak MB": ",.0f",
    "Steps, all threads over one": ".2f",
    "Cost, all threads over one": ".3f",
    "LKH's mean cost": ".3f",
    "LKH's minutes": "d",
    "Seeds": "d",
    "Its beam, s": ".2f",
    "Narrowing": "d",
    **dict.fromkeys([*MACHINES, "1 thread, 0.5 s", "16 threads, 4 s", "H100, 0.5 s", "H100, 1 s", "H100, 2 s"], ",.0f"),
    **dict.fromkeys(["hassop", "Paper preset", "LKH-3", "CABS"], ",.0f"),
    **colony.FORMATS,
}
# For each size of N2S's test set, LKH's mean cost and its minutes on 16 cores. They are from Table 3 of the NCS paper.
LKH_ON_N2S = {"n2s:21:2000": (4.563, 3), "n2s:51:2000": (6.866, 10), "n2s:101:2000": (9.443, 49)}
# Each large matrix has a time limit, and the factor by which the simulated GPU's passes are narrowed.
SIMULATED_MATRICES = {
    "random:2:1000": (0.25, 1),
    "random:1:2000": (1, 1),
    "random:2:5000": (3, 1),
    "random:2:20000": (12, 1),
    "random:0.1:5000": (3, 16),
}
# A simulated second of the GPU takes minutes, so it gets a second, longer limit only where it needs one.
LONGER_RACES = {"random:1:2000": 1, "changeover:1500": 2, "cutting:100000": 1, "courier:2000": 1}
WINDOW_SETS = ["afg", "gendreau_dumas", "potvin_bengio", "ohlmann_thomas", "silva_urrutia", "routes"]


@dataclass(frozen=True)
class Suite:
    """Cases that make one table.

    Attributes:
        description: What the suite measures, for the command's help.
        summarize: The function that turns the cases' records into the table's rows.
        is_quick: Whether the command `quick` includes the suite.
        warms_up: Whether each case is run briefly before it is measured.
        measures_memory: Whether each case needs a fresh process.
        requires: The modules of the peers that it runs.
    """

    description: str
    cases: list[Case]
    summarize: Callable[[list[Record]], list[Row]]
    is_quick: bool = True
    warms_up: bool = True
    measures_memory: bool = False
    requires: tuple[str, ...] = ()

    def run(self, cases: list[Case], checkout: Checkout) -> Iterator[Record]:
        """Yield the record of each of these cases."""
        if self.measures_memory:
            yield from (_run_in_fresh_process(case, checkout) for case in cases)
            return
        with Worker(checkout) as worker:
            for case in cases:
                if self.warms_up:
                    worker.call(warm_up, case)
                yield worker.call(run_case, case)


def _run_in_fresh_process(case: Case, checkout: Checkout) -> Record:
    """Run the case in a new process, and again in another if the first one also held the compiler's memory."""
    for _ in range(2):
        with Worker(checkout) as worker:
            has_compiled = worker.call(warm_up, case)
            record = worker.call(run_case, case)
        if not has_compiled and not record.get("repeated"):
            break
    return record


def gaps_by_group(records: list[Record]) -> list[Row]:
    """Return a row for each group of public instances, with its gaps to the best-known costs and to the bounds."""
    rows = []
    for group, members in grouped(records, "group").items():
        solved = [record for record in members if record["cost"] is not None]
        costs = [(record["cost"], best_known()[record["instance"]]) for record in solved]
        gaps = [cost / best - 1 for cost, best in costs]
        row: Row = {"Set": group, "Instances": len(members), "No order": len(members) - len(solved)}
        if solved:
            row["At the best known or below"] = sum(cost <= best + ROUNDING for cost, best in costs)
            row["Mean gap"] = fmean(gaps)
            row["Largest gap"] = max(gaps)
        # The peers give no bounds.
        if solved and "gap" in solved[0]:
            row["Proved optimal"] = sum(record["optimal"] for record in solved)
            row["Mean gap to the bound"] = fmean(record["gap"] for record in solved)
        rows.append(row)
    return rows


def costs_by_solver(records: list[Record]) -> list[Row]:
    """Return a row for each instance, with a column for each group's cost."""
    rows = []
    for instance, members in grouped(records, "instance").items():
        row = {"Instance": instance.partition("/")[2], "Best known": best_known()[instance]}
        rows.append(row | {record["group"]: record["cost"] for record in members})
    return rows


def single_runs(records: list[Record]) -> list[Row]:
    return [
        {
            "Instance": f"`{record['instance']}`",
            "Limit, s": record["limit"],
            "Seconds": record.get("seconds"),
            "First order, s": record.get("first_order_seconds"),
            "Cost": record["cost"] or "no order",
            "Gap to the bound": record.get("gap"),
            "Steps a second": ratio(record.get("solutions"), record.get("seconds")),
            "Peak MB": record.get("peak_megabytes"),
        }
        for record in records
    ]


def stacks_against_lkh(records: list[Record]) -> list[Row]:
    return [
        {
            "Stack": f"`{record['instance']}`",
            "Mean cost": record["cost"],
            "Limit, s": record["limit"],
            "LKH's mean cost": LKH_ON_N2S[record["instance"]][0],
            "LKH's minutes": LKH_ON_N2S[record["instance"]][1],
        }
        for record in records
    ]


def throughputs(records: list[Record]) -> list[Row]:
    return [
        {
            "Call": record["group"],
            "Problems": f"`{record['instance']}`",
            "Problems a second": ratio(record.get("problems"), record.get("seconds")),
        }
        for record in records
    ]


def threads_against_one(records: list[Record]) -> list[Row]:
    """Return a row for each instance. Its first record is from one thread, and its second from all."""
    return [
        {
            "Instance": f"`{instance}`",
            "Limit, s": one["limit"],
            "Steps, all threads over one": ratio(many.get("solutions"), one.get("solutions")),
            "Cost, all threads over one": ratio(many["cost"], one["cost"]),
        }
        for instance, (one, many) in grouped(records, "instance").items()
    ]


def durations(records: list[Record]) -> list[Row]:
    return [{"What": record["group"], "Seconds": record["seconds"]} for record in records]


def _public(group: str, pattern: str, seconds: float, **fields: Any) -> list[Case]:
    return [Case(group, instance, seconds, **fields) for instance in public_instances(pattern)]


def _with_memory(description: str, limits: dict[str, float]) -> Suite:
    """Return a suite with a row for each generated instance, given each one's time limit."""
    cases = [Case(name, name, seconds, measure=measure_solve_and_memory) for name, seconds in limits.items()]
    return Suite(description, cases, single_runs, measures_memory=True)


def _against_peers(instance: str) -> list[Case]:
    return [
        Case("hassop", instance, 10),
        Case("LKH-3", instance, 10, measure=partial(peers.measure_peer, peers.lkh)),
        Case("CABS", instance, 10, measure=partial(peers.measure_peer, peers.cabs)),
        Case("Paper preset", instance, 10, {"preset": "paper", "threads": 2}),
    ]


def _window_sets(**fields: Any) -> list[Case]:
    return [case for name in WINDOW_SETS for case in _public(f"`{name}`", f"windows/{name}/*", 2, **fields)]


SUITES = {
    "sop": Suite(
        "the 108 public SOP instances, with their bounds",
        _public("TSPLIB", "tsplib/*", 10) + _public("SOPLIB", "soplib/*", 10) + _public("Compilers", "compilers/*", 10),
        gaps_by_group,
        is_quick=False,
    ),
    "peers": Suite(
        "twelve hard SOP instances, against LKH-3 and CABS",
        [case for instance in HARD_INSTANCES for case in _against_peers(instance)],
        costs_by_solver,
        is_quick=False,
        warms_up=False,
        requires=("elkai", "didppy"),
    ),
    "colony": Suite(
        "the preset colony on the same twelve, against the Enhanced Ant Colony System",
        colony.PEER_CASES,
        colony.against_enhanced_acs,
        is_quick=False,
    ),
    "colony-ablation": Suite(
        "what each of its improvements gains, and what the pheromone gains",
        colony.ABLATION_CASES,
        colony.effects_of_variants,
        is_quick=False,
    ),
    "colony-large": Suite(
        "the preset colony against the default, on up to 100,000 jobs",
        colony.LARGE_CASES,
        colony.against_default,
        is_quick=False,
        measures_memory=True,
    ),
    "round-trips": Suite(
        "five of TSPLIB's large round trips",
        [Case(name, f"large/{name}", 10) for name in ("pcb3038", "rl5915", "pla7397", "usa13509", "d18512")],
        gaps_by_group,
    ),
    "deliveries": Suite(
        "public round trips with pickups and deliveries",
        _public("Class C", "delivery/*C", 10) + _public("The others", "delivery/*[!C]", 10),
        gaps_by_group,
    ),
    "ways": Suite(
        "public instances with ways, against PCGLNS's orders",
        _public("PCGTSPLIB", "ways/*.pcgtsp", 5) + _public("Cutting plans", "ways/*.pcglns", 5),
        gaps_by_group,
    ),
    "windows": Suite("public round trips with time windows", _window_sets(), gaps_by_group),
    "pyvrp": Suite(
        "PyVRP on the same round trips with time windows",
        _window_sets(measure=partial(peers.measure_peer, peers.pyvrp)),
        gaps_by_group,
        is_quick=False,
        warms_up=False,
        requires=("pyvrp",),
    ),
    "lateness": Suite(
        "public instances with a price for lateness",
        _public("`wt100`", "lateness/wt100_*", 2) + _public("`sds`", "lateness/sds_*", 2),
        gaps_by_group,
    ),
    "large": _with_memory(
        "time and memory on up to 100,000 jobs",
        {
            "delivery:1000": 0.5,
            "delivery:10000": 5,
            "delivery:100000": 15,
            "cutting:1000": 0.5,
            "cutting:10000": 5,
            "cutting:100000": 15,
            "reversible:10000": 5,
            "changeover:10000": 15,
        },
    ),
    "families": _with_memory(
        "time and memory with families, and with rules between sets",
        {"products:5000": 3, "products:100000": 5, "tools:100000": 5, "together:10000": 5, "layers:60000": 5},
    ),
    "schedules": _with_memory(
        "time and memory with windows, loads and lateness",
        {"courier:2000": 5, "deadlines:500": 5, "deadlines:2000": 10, "parcels:5001": 5, "plant:3000": 5},
    ),
    "n2s": Suite(
        "stacks of N2S's pickups and deliveries on two threads, against LKH's published costs",
        [
            Case("n2s", instance, seconds, {"threads": 2}, measure_stack)
            for instance, seconds in zip(LKH_ON_N2S, (3, 60, 120), strict=True)
        ],
        stacks_against_lkh,
        is_quick=False,
    ),
    "throughput": Suite(
        "small problems a second, in stacks and batches",
        [
            Case("A stack, 1 iteration", "delivery:51:4000", None, {"iterations": 1}, measure_stack),
            Case("A stack, 1 iteration", "ordering:50:4000", None, {"iterations": 1}, measure_stack),
            Case("A stack, 20 iterations", "delivery:51:4000", None, {"iterations": 20}, measure_stack),
            Case("A batch, 1 iteration", "mixed:60:500", None, {"iterations": 1}, measure_batch),
            Case("A batch, 20 iterations", "mixed:60:500", None, {"iterations": 20}, measure_batch),
        ],
        throughputs,
    ),
    "threads": Suite(
        "all threads against one",
        [
            Case(instance, instance, 4, {"threads": threads})
            for instance in ("cutting:200", "cutting:2000", "delivery:2000", "random:2:1000")
            for threads in (1, None)
        ],
        threads_against_one,
    ),
    "simulated-matrices": Suite(
        "large matrices with rules, on a simulated H100 and its host",
        [
            simulated_case(machine, instance, seconds, 61, narrowing if MACHINES[machine].gpu else 1)
            for instance, (seconds, narrowing) in SIMULATED_MATRICES.items()
            for machine in ("1 thread", "16 threads", "H100")
        ],
        costs_by_machine,
        is_quick=False,
    ),
    "simulated-race": Suite(
        "a simulated H100 against 16 threads with eight times as long",
        [
            simulated_case(machine, race.instance, seconds, race.seed)
            for race in gpu.RACES
            for machine, seconds in (
                ("1 thread", 0.5),
                ("16 threads", 4),
                ("H100", 0.5),
                ("H100", LONGER_RACES.get(race.instance)),
            )
            if seconds
        ],
        costs_in_race,
        is_quick=False,
    ),
    "simulated-threads": Suite(
        "each doubling of the simulated threads",
        [
            simulated_case(machine, instance, 0.5, seed)
            for instance, seeds in (
                ("random:2:1000", 8),
                ("cutting:2000", 3),
                ("delivery:1000", 3),
                ("courier:2000", 3),
            )
            for seed in range(1, seeds + 1)
            for machine, hardware in MACHINES.items()
            if not hardware.gpu
        ],
        costs_by_machine,
        is_quick=False,
    ),
    "reading": Suite(
        "reading long tables",
        [
            Case("100,000 points", "points:100000", None, measure=measure_reading),
            Case("The same with two columns of text", "notes:100000", None, measure=measure_reading),
            Case("5,000 points with times", "times:5000", None, measure=measure_reading),
        ],
        durations,
        warms_up=False,
    ),
    "startup": Suite(
        "the whole command on a small problem, with and without compilation",
        [
            Case("The first run, which compiles", "first", None, measure=measure_startup),
            Case("A later run", "later", None, measure=measure_startup),
        ],
        durations,
        warms_up=False,
    ),
}
