"""The cases and tables for HAS-SOP: against its peer, with each improvement switched off, and on large instances."""

from statistics import fmean
from typing import Any

from .cases import Case, Record, measure_solve_and_memory
from .public import HARD_INSTANCES, best_known
from .results import Row, grouped, ratio, standard_error

COLONY: dict[str, Any] = {"preset": "colony"}
# These are the costs of Skinderowicz's Enhanced Ant Colony System in C++, as the better of its plain and its annealed
# local search. Each is from one run of 10 s on one thread of a 2.6 GHz Xeon.
ENHANCED_ACS = {
    "soplib/R.200.100.1": 74,
    "soplib/R.300.1000.15": 29_844,
    "soplib/R.400.1000.1": 1_539,
    "soplib/R.500.100.15": 5_439,
    "soplib/R.700.1000.1": 1_797,
    "soplib/R.700.1000.15": 68_713,
    "soplib/R.700.1000.30": 134_581,
    "tsplib/kro124p.3": 50_443,
    "tsplib/prob.100": 1_419,
    "tsplib/rbg341a": 2_587,
    "tsplib/rbg378a": 2_847,
    "compilers/typeset.10192.123": 600,
}
# Every variant is compared with the first.
VARIANTS: dict[str, dict[str, Any]] = {
    "`--preset colony`": COLONY,
    "with `--rho 0`: no pheromone": COLONY | {"rho": 0},
    "with `--no-reduced-costs`": COLONY | {"reduced_costs": False},
    "with `--no-candidate-lists`": COLONY | {"candidate_lists": False},
    "with `--no-focus`": COLONY | {"focus": False},
    "with `--no-follow`": COLONY | {"follow": False},
    "with `--no-annealing`": COLONY | {"annealing": False},
    "`--preset paper`": {"preset": "paper"},
    "the same with `--rho 0`": {"preset": "paper", "rho": 0},
    "The default": {},
}
ABLATION_SEEDS = range(1, 6)
ABLATION_SECONDS = 2
ABLATION_INSTANCE = "delivery:2000"
LARGE_INSTANCES = {
    "delivery:5000": 10,
    "cutting:5000": 10,
    "points:5000": 10,
    "changeover:2000": 10,
    "random:2:2000": 10,
    "random:15:2000": 10,
    "delivery:100000": 10,
    "cutting:100000": 10,
}
FORMATS = {
    "`colony`": ",.0f",
    "Enhanced ACS": ",.0f",
    "Its gap": "z.2%",
    "Their gap": "z.2%",
    "Change, in points": "s",
    f"Cost on `{ABLATION_INSTANCE}`": "s",
    "Solutions a second": ",.0f",
    "Over the default's": "+z.1%",
    "First gain, s": ".2f",
}

PEER_CASES = [Case("colony", instance, 10, COLONY) for instance in HARD_INSTANCES]
ABLATION_CASES = [
    Case(variant, instance, ABLATION_SECONDS, options, seed=seed)
    for instance in [*HARD_INSTANCES, ABLATION_INSTANCE]
    for seed in ABLATION_SEEDS
    for variant, options in VARIANTS.items()
]
LARGE_CASES = [
    Case(preset, instance, seconds, {"preset": preset}, measure_solve_and_memory)
    for instance, seconds in LARGE_INSTANCES.items()
    for preset in ("colony", "default")
]


def _gap(instance: str, cost: float) -> float:
    return cost / best_known()[instance] - 1


def against_enhanced_acs(records: list[Record]) -> list[Row]:
    """Return a row for each instance, and a last one with the mean gaps."""
    rows: list[Row] = []
    for record in records:
        instance = record["instance"]
        rows.append(
            {
                "Instance": instance.partition("/")[2],
                "Best known": best_known()[instance],
                "`colony`": record["cost"],
                "Its gap": _gap(instance, record["cost"]),
                "Enhanced ACS": ENHANCED_ACS[instance],
                "Their gap": _gap(instance, ENHANCED_ACS[instance]),
            }
        )
    means = {heading: fmean(row[heading] for row in rows) for heading in ("Its gap", "Their gap")}
    return [*rows, {"Instance": "Mean"} | means]


def effects_of_variants(records: list[Record]) -> list[Row]:
    """Return a row for each variant. It is compared with the first one seed by seed, which gives a standard error."""
    variants = grouped(records, "group")
    first_gaps, first_costs = _figures_by_seed(next(iter(variants.values())))
    rows: list[Row] = []
    for variant, members in variants.items():
        gaps, costs = _figures_by_seed(members)
        row: Row = {"Variant": variant, "Mean gap": fmean(gaps) if gaps else None}
        if rows:
            row["Change, in points"] = _mean_and_error([b - a for a, b in zip(first_gaps, gaps, strict=True)], "")
            changes = [b / a - 1 for a, b in zip(first_costs, costs, strict=True)]
            row[f"Cost on `{ABLATION_INSTANCE}`"] = _mean_and_error(changes, "%")
        rows.append(row)
    return rows


def _figures_by_seed(records: list[Record]) -> tuple[list[float], list[float]]:
    """Return each seed's mean gap on the public instances, and its cost on the generated one."""
    public = [record for record in records if record["instance"] != ABLATION_INSTANCE]
    gaps = [fmean(_gap(run["instance"], run["cost"]) for run in runs) for runs in grouped(public, "seed").values()]
    return gaps, [record["cost"] for record in records if record["instance"] == ABLATION_INSTANCE]


def _mean_and_error(shares: list[float], unit: str) -> str | None:
    if not shares:
        return None
    error = standard_error(shares)
    return f"{100 * fmean(shares):+z.1f}{unit} ± {100 * error:.1f}{unit}"


def against_default(records: list[Record]) -> list[Row]:
    """Return a row for each instance on which the colony ran."""
    default_costs = {record["instance"]: record["cost"] for record in records if record["group"] == "default"}
    rows = []
    for record in grouped(records, "group").get("colony", []):
        cost_ratio = ratio(record["cost"], default_costs.get(record["instance"]))
        rows.append(
            {
                "Instance": f"`{record['instance']}`",
                "Cost": record["cost"],
                "Over the default's": cost_ratio and cost_ratio - 1,
                "First gain, s": record["first_gain_seconds"],
                "Solutions a second": ratio(record["solutions"], record["seconds"]),
                "Peak MB": record.get("peak_megabytes"),
            }
        )
    return rows
