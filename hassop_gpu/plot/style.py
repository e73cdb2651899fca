"""What the plots share: their colours, the jobs' names and the legend."""

import logging
from typing import Any

import numpy as np

from ..arrays import Array
from ..fonts import fonts_for
from ..model.problem import Problem, instance_of, labels_of

MAX_NAMED_JOBS = 45  # A plot of more jobs shows no names.
MAX_NAME_LETTERS = 24
LEGEND_ROW = 4  # This many entries of a legend fit above the axes. A longer legend stands beside them.
LEGEND_COLUMN = 28  # Each of its columns then has this many entries.
# Matplotlib drops a legend's entry that begins with "_", so the user's labels get this zero-width space first.
LABEL_GUARD = "\u200b"
CHANGE = -1  # This is the key of the style for arcs that change the family.

BLUE = "#1f6fb4"
ORANGE = "#d9730d"
GREY = "#8a8f98"
RED = "#c0392b"
FAMILY_COLOURS = (
    BLUE,
    RED,
    "#2e8b57",
    "#8e5bb5",
    "#c9a100",
    "#17a2b8",
    "#d65fa8",
    "#7a5230",
    "#9acd32",
    "#1b2a49",
    "#ff8c42",
    "#7fc8f8",
    "#800040",
    "#5fe0b0",
    "#c8a2f0",
    "#f2e14c",
    "#556b2f",
    "#ffb3b3",
    "#3d2bff",
    "#e600e6",
    "#00585e",
    "#d2b48c",
    "#00c800",
    "#ff4d6d",
)

Style = dict[str, Any]


def plain_axes(ax: Any) -> Any:
    """Return the given axes, or those of a new figure, without the lines at the top and on the right."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def styles_by_family(problem: Problem, route: Array, count: int, marks_changes: bool) -> list[tuple[Array, Style]]:
    """Group the first `count` places of a route by family, and return each group's places with its style.

    With `marks_changes`, the places whose next job has another family form a group apart. If there are more families
    than colours, each run takes the next colour, so that no two neighbours look alike.
    """
    families = labels_of(problem).families
    if families is None:
        return [(np.arange(count), {"color": BLUE})]
    family_at = families.of_job[instance_of(problem).jobs(route)]
    styles: dict[int, Style] = {CHANGE: {"color": GREY, "linestyle": "--", "label": "a change"}}
    styles |= {key: {"color": colour} for key, colour in enumerate(FAMILY_COLOURS)}
    always_shown = set()
    if len(families.labels) > len(FAMILY_COLOURS):
        runs = np.cumsum(np.diff(family_at, prepend=family_at[0]) != 0)
        keys = runs % len(FAMILY_COLOURS)
    else:
        keys = family_at
        always_shown = set(family_at.tolist())  # The legend lists a family even if no arc lies within it.
        for family, name in enumerate(shown_names(families.labels)[0]):
            if families.labels[family] is not None:
                styles[family]["label"] = LABEL_GUARD + name
    if marks_changes:
        keys = np.where(family_at != np.roll(family_at, -1), CHANGE, keys)
    keys = keys[:count]
    return [(np.flatnonzero(keys == key), style) for key, style in styles.items() if key in always_shown or key in keys]


def add_legend(ax: Any) -> None:
    """Draw the legend, if there is anything to explain. Its entries may be the user's text."""
    count = len(ax.get_legend_handles_labels()[0])
    if not count:
        return
    if count <= LEGEND_ROW:
        layout = {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncols": count, "fontsize": 8}
    else:
        layout = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "ncols": -(-count // LEGEND_COLUMN), "fontsize": 7}
    legend = ax.legend(frameon=False, borderaxespad=0, labelspacing=0.3, **layout)
    for text in legend.get_texts():
        label = text.get_text().removeprefix(LABEL_GUARD)
        text.set(text=label, parse_math=False, fontfamily=fonts_for(label)[0])


def shown_names(order: list[Any]) -> tuple[list[str], Style]:
    """Return names as they can be shown, and their style. One that no installed font can write shows its place."""
    texts = map(str, order)
    names = [text if len(text) <= MAX_NAME_LETTERS else f"{text[: MAX_NAME_LETTERS - 1]}…" for text in texts]
    font_families, missing = fonts_for("".join(names))
    if missing:
        logging.getLogger("hassop_gpu").info(
            "no installed font has %r, so the plot numbers such jobs by their place in the order", min(missing)
        )
    names = [f"#{place}" if missing.intersection(name) else name for place, name in enumerate(names, 1)]
    return names, {"parse_math": False, "fontfamily": font_families}
