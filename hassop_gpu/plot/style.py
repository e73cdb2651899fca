"""What the pictures share: colours, names and the legend."""

import logging
from typing import Any

import numpy as np

from ..arrays import Array
from ..fonts import fonts_for
from ..model.problem import Problem, instance_of, labels_of

MOST_LABELS = 45
BLUE, ORANGE, GREY, RED = "#1f6fb4", "#d9730d", "#8a8f98", "#c0392b"
FAMILY_COLOURS = (
    BLUE, RED, "#2e8b57", "#8e5bb5", "#c9a100", "#17a2b8", "#d65fa8", "#7a5230", "#9acd32", "#1b2a49",
    "#ff8c42", "#7fc8f8", "#800040", "#5fe0b0", "#c8a2f0", "#f2e14c", "#556b2f", "#ffb3b3", "#3d2bff", "#e600e6",
    "#00585e", "#d2b48c", "#00c800", "#ff4d6d",
)  # fmt: skip
LEGEND_ROW = 4  # entries that fit above the axes. A longer legend stands beside them,
LEGEND_COLUMN = 28  # in columns of so many


def plain_axes(ax: Any) -> Any:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def by_family(
    problem: Problem, route: Array, count: int, with_changes: bool = True
) -> list[tuple[Array, dict[str, Any]]]:
    """The first `count` places of a route by family, each with its style. Arcs that change the family are apart.

    With more families than colours, each run takes the next colour, so that no two neighbours look alike.
    """
    known = labels_of(problem)
    if known.families is None:
        return [(np.arange(count), {"color": BLUE})]
    families, names = (
        known.families.of_job[instance_of(problem).jobs(route)],
        known.families.labels,
    )
    styles: dict[int, dict[str, Any]] = {-1: {"color": GREY, "linestyle": "--", "label": "a change"}}
    styles |= {key: {"color": colour} for key, colour in enumerate(FAMILY_COLOURS)}
    if len(names) > len(FAMILY_COLOURS):
        keys = np.cumsum(np.diff(families, prepend=families[0]) != 0) % len(FAMILY_COLOURS)
    else:
        keys = families
        for family, label in enumerate(shown_names(names)[0]):
            styles[family] |= {} if names[family] is None else {"label": f"\u200b{label}"}
    keys = np.where((families != np.roll(families, -1)) & with_changes, -1, keys)[:count]
    shown = [key for key in styles if key >= 0 and key in families and len(names) <= len(FAMILY_COLOURS) or key in keys]
    return [(np.flatnonzero(keys == key), styles[key]) for key in shown]


def add_legend(ax: Any) -> None:
    """Draw the legend, if there is anything to explain. Its entries may be users' text."""
    if not (count := len(ax.get_legend_handles_labels()[0])):
        return
    place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncols": count, "fontsize": 8}
    if count > LEGEND_ROW:
        place = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "ncols": -(-count // LEGEND_COLUMN), "fontsize": 7}
    legend = ax.legend(frameon=False, borderaxespad=0, labelspacing=0.3, **place)
    for text in legend.get_texts():
        shown = text.get_text().removeprefix("\u200b")  # it has kept a label that begins with _ from being dropped
        text.set(text=shown, parse_math=False, fontfamily=fonts_for(shown)[0])


def shown_names(order: list[Any]) -> tuple[list[str], dict[str, Any]]:
    """The names as they can be shown, and their style. One that no installed font can write shows its place."""
    names = [str(name) if len(str(name)) <= 24 else f"{str(name)[:23]}…" for name in order]
    families, missing = fonts_for("".join(names))
    if missing:
        logging.getLogger("hassop_gpu").info(
            "no installed font has %r, so the plot numbers such jobs by their place in the order", min(missing)
        )
    labels = [f"#{place}" if missing.intersection(name) else name for place, name in enumerate(names, 1)]
    return labels, {"parse_math": False, "fontfamily": families}
