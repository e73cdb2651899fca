"""The picture of `hassop bench`: first the time to equal cost, which is what to compare, and then the rates."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from .. import plot
from ..throughput import Setting


def draw(path: Path, report: dict[str, Any], names: list[str]) -> None:
    from matplotlib.figure import Figure

    tables = [report[key] for key in ("race", "single", "stack") if report[key]]
    heights = [3 + len(rows) for rows in tables]
    figure = Figure((8, 1 + 0.2 * sum(heights)), layout="constrained")
    axes = figure.subplots(len(tables), height_ratios=heights, squeeze=False)[:, 0]
    _bars(axes[0], report["race"], "seconds", names, "{kind}, {n:,} jobs".format)
    axes[0].set(xlabel="seconds to come within 0.5% of one thread's cost; shorter is better")
    axes[0].set_title(report["cpu"] + (f" and {report['gpu']}" if "cuda" in names else ""))
    _bars(
        axes[1], report["single"], "solutions_per_second", names, "{n:,} jobs, {density:g}% rules, {ants} ants".format
    )
    axes[1].set(xlabel="solutions a second")
    if report["stack"]:
        _bars(axes[2], report["stack"], "instances_per_second", names, "a stack of {instances:,}".format)
        axes[2].set(xlabel="problems a second, at equal cost")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=len(names), frameon=False)
    plot.save_figure(path, figure)


def _bars(ax: Any, rows: list[Setting], key: str, names: list[str], label: Callable[..., str]) -> None:
    """The rows have each back end in turn, for one case after another."""
    cases, height = rows[len(names) - 1 :: len(names)], 0.8 / len(names)
    for k, name in enumerate(names):
        values = [row[key] for row in rows[k :: len(names)]]
        places = [case + (k + 0.5) * height - 0.4 for case in range(len(cases))]
        bars = ax.barh(places, [value or 0 for value in values], height, label=name)
        ax.bar_label(bars, ["not reached" if value is None else "" for value in values], padding=3, fontsize=7)
    ax.set_yticks(range(len(cases)), [label(**row) for row in cases])
    ax.invert_yaxis()
