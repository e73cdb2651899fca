"""The picture of `hassop bench`: first the cost at equal time and the time to equal cost, and then the rates."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from .. import plot
from ..throughput import Setting


class Panel(NamedTuple):
    table: str
    key: str
    label: str  # of a case, with fields of its row
    title: str


PANELS = (
    Panel("solver", "change", "{instance}, {n:,} jobs", "the cost at equal time, against one thread's; left is better"),
    Panel("race", "seconds", "{kind}, {n:,} jobs", "seconds to come within 0.5% of one thread's cost"),
    Panel("single", "solutions_per_second", "{n:,} jobs, {density:g}% rules, {ants} ants", "solutions a second"),
    Panel("stack", "instances_per_second", "a stack of {instances:,}", "problems a second, at equal cost"),
)


def draw(path: Path, report: dict[str, Any], names: list[str]) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import PercentFormatter

    panels = [panel for panel in PANELS if report[panel.table]]
    heights = [3 + len(report[panel.table]) for panel in panels]
    figure = Figure((8, 1 + 0.2 * sum(heights)), layout="constrained")
    axes = figure.subplots(len(panels), height_ratios=heights, squeeze=False)[:, 0]
    for ax, panel in zip(axes, panels, strict=True):
        _bars(ax, report[panel.table], panel.key, names, panel.label.format)
        ax.set(xlabel=panel.title)
    axes[0].xaxis.set_major_formatter(PercentFormatter(1))
    axes[0].set_title(report["cpu"] + (f" and {report['gpu']}" if "cuda" in names else ""))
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
    ax.set_yticks(range(len(cases)), [label(**row) for row in cases], parse_math=False)
    ax.invert_yaxis()
