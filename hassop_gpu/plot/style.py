"""What the pictures share: colours, names and the legend."""

import logging
from typing import Any

import numpy as np

from ..arrays import Array
from ..fonts import fonts_for
from ..model.problem import Problem, named_of

MOST_LABELS = 45
BLUE, ORANGE, GREY, RED = "#1f6fb4", "#d9730d", "#8a8f98", "#c0392b"
FAMILY_COLOURS = (
    BLUE,
    RED,
    "#2e8b57",
    "#8e5bb5",
    "#c9a100",
    "#17a2b8",
    "#d65fa8",
    "#7a5230",
    "#6b8e23",
    "#34495e",
)


def plain_axes(ax: Any) -> Any:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def by_family(
    problem: Problem, route: Array, count: int, with_changes: bool = True
) -> list[tuple[Array, dict[str, Any]]]:
    """The first `count` places of a route by family, each with its style. Arcs that change the family are apart."""
    named = named_of(problem)
    if named.families is None:
        return [(np.arange(count), {"color": BLUE})]
    families = named.families.of_job[named.instance.jobs(route)]
    own = np.where((families != np.roll(families, -1)) & with_changes, -1, families % len(FAMILY_COLOURS))[:count]
    labels = labels_of(named.families.labels)[0] if len(named.families.labels) <= len(FAMILY_COLOURS) else None
    styles = {-1: {"color": GREY, "linestyle": "--", "label": "a change"}}
    for family, colour in enumerate(FAMILY_COLOURS[: len(named.families.labels)]):
        is_named = labels and named.families.labels[family] is not None
        styles[family] = {"color": colour, **({"label": f"\u200b{labels[family]}"} if labels and is_named else {})}
    return [(np.flatnonzero(own == key), style) for key, style in styles.items() if (own == key).any()]


def add_legend(ax: Any) -> None:
    """Draw the legend, whose entries may be users' text."""
    legend = ax.legend(frameon=False, fontsize=8, loc="lower right", bbox_to_anchor=(1, 1), ncols=5, borderaxespad=0)
    for text in legend.get_texts():
        shown = text.get_text().removeprefix("\u200b")  # it has kept a label that begins with _ from being dropped
        text.set(text=shown, parse_math=False, fontfamily=fonts_for(shown)[0])


def labels_of(order: list[Any]) -> tuple[list[str], dict[str, Any]]:
    """The names as they can be shown, and their style. One that no installed font can write shows its place."""
    names = [str(name) if len(str(name)) <= 24 else f"{str(name)[:23]}…" for name in order]
    families, missing = fonts_for("".join(names))
    if missing:
        logging.getLogger("hassop_gpu").warning(
            "no installed font has %r, so the plot numbers such jobs by their place in the order", min(missing)
        )
    labels = [f"#{place}" if missing.intersection(name) else name for place, name in enumerate(names, 1)]
    return labels, {"parse_math": False, "fontfamily": families}
