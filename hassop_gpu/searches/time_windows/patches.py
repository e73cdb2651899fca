"""Patches: short annealings of one segment of the best order, around a position at which that is late.

A long order with tight windows has many hard spots. An annealing of the whole must get all of them right at once, and
the next one undoes them again. Patches repair one spot at a time, and keep what they gain.

Nothing else depends on this module but the choice of search in `kind`. In the kernels, only patches need FROM_BEST and
a focus that is less than the whole order.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._jit.compiler import compiled
from ...arrays import Array
from ...backends.blocks import Block
from ...backends.rounds import Round
from ...construct.insertion import PrecedenceComponents
from ...kernels.time_windows.layout import COST_WEIGHT_BITS, NodeLimit, WindowsCommand, WindowsField
from ...prepare.arcs import MAX_LINEAR_COST
from ...prepare.graph import Graph
from ..search import Search, Span
from ..temperature import Cooling
from .parameters import WindowsParameters
from .search import WindowsSearch
from .timetable import costs_and_times, node_limits


@dataclass(frozen=True)
class PatchParameters:
    """The tuned numbers of patches. No one value suits every spot, so a pair is a range from which each patch draws."""

    sizes: tuple[int, int] = 15, 200  # These count positions.
    temperatures: tuple[float, float] = 0.15, 3.0  # A patch begins at one of these, if its arcs have a typical cost.
    cost_weights: tuple[float, float] = 0.03, 3.0
    cooling_ratio: int = 15  # This is the first temperature over the last.
    length: int = 500  # A patch draws this many moves for each of its positions.
    share_before: float = 0.8  # This share of its positions come before the late one.

    # The lateness must fall to this share within a number of draws for each job. Otherwise the search changes from
    # annealing the whole order to patches, or back.
    required_fall: float = 0.8
    whole_patience: int = 200
    patch_patience: int = 5000


DEFAULTS = PatchParameters()


class Patch(NamedTuple):
    """One annealing of a range of positions."""

    positions: range
    cooling: Cooling
    min_cost_weight: int

    def is_over(self, iteration: int) -> bool:
        return iteration >= self.cooling.began + self.cooling.length


class PatchChooser:
    """Alternates between patches and annealing the whole order, each for as long as the lateness falls."""

    def __init__(self, block: Block, random: np.random.Generator) -> None:
        self._block = block
        self._draws = int(block.words[WindowsField.DRAWS])
        self._random = random
        self._is_patching = False
        # These are the iteration and the lateness at the last fall or change.
        self._mark_iteration = 0
        self._mark_lateness = math.inf

    def next_patch(self, iteration: int, nodes: Array) -> Patch | None:
        """Return the next patch of the best order, which has these nodes, or None if the whole is to be annealed."""
        lateness = lateness_along(self._block, nodes)
        total = float(lateness.sum())
        if total <= DEFAULTS.required_fall * self._mark_lateness:
            self._mark(iteration, total)
        patience = DEFAULTS.patch_patience if self._is_patching else DEFAULTS.whole_patience
        if (iteration - self._mark_iteration) * self._draws > len(nodes) * patience:
            self._is_patching = not self._is_patching
            self._mark(iteration, total)
        if total == 0:
            self._is_patching = False
        if not self._is_patching:
            return None
        late_position = int(self._random.choice(np.flatnonzero(lateness)))
        return self._patch_around(late_position, iteration, nodes)

    def _mark(self, iteration: int, lateness: float) -> None:
        self._mark_iteration = iteration
        self._mark_lateness = lateness

    def _patch_around(self, late_position: int, iteration: int, nodes: Array) -> Patch:
        """Draw a patch's size, temperature and cost weight. It is hotter where the arcs are costly."""
        size = min(round(self._log_uniform(*DEFAULTS.sizes)), len(nodes))
        start = min(max(late_position - round(DEFAULTS.share_before * size), 0), len(nodes) - size)
        segment = nodes[start : start + size]
        costs, _ = costs_and_times(self._block.words, segment[:-1], segment[1:])
        relative_cost = (
            float(np.minimum(costs, MAX_LINEAR_COST).mean()) / self._block.words[WindowsField.TEMPERATURE_UNIT]
        )
        hot = self._log_uniform(*DEFAULTS.temperatures) * max(relative_cost, 1)
        cooling = Cooling(hot, hot / DEFAULTS.cooling_ratio, DEFAULTS.length * size // self._draws, iteration)
        cost_weight = round(self._log_uniform(*DEFAULTS.cost_weights) * 2**COST_WEIGHT_BITS)
        return Patch(range(start, start + size), cooling, cost_weight)

    def _log_uniform(self, low: float, high: float) -> float:
        return low * (high / low) ** self._random.random()


class PatchingSearch(WindowsSearch):
    """The time window search, with patches for as long as its best order is late and no repair is under way."""

    def __init__(
        self, block: Block, graph: Graph, parameters: WindowsParameters, components: PrecedenceComponents | None
    ) -> None:
        super().__init__(block, graph, parameters, components)
        self._chooser = PatchChooser(block, self._random)
        self._patch: Patch | None = None

    @property
    def needs_orders(self) -> bool:
        return super().needs_orders or self._is_late

    @property
    def longest_round(self) -> int:
        if self._patch:
            return (int(self._patch.cooling.length) + 1) // 2
        return super().longest_round

    def next_round(self, span: Span, wants_order: bool) -> Round:
        """Plan a round of a patch, or of the whole. Whenever a patch begins or ends, all ants restart from the best."""
        iteration = self.unfinished.stop
        previous = self._patch
        is_choice_due = previous.is_over(iteration) if previous else self._is_late and not self._repair
        if is_choice_due:
            self._patch = self._chooser.next_patch(iteration, self.graph.slots(self._best))
        if self._patch:
            coming = self._round_of_patch(self._patch, span, wants_order)
        else:
            if previous:
                self._annealing.begin_at(iteration, span.progress[0])
            coming = super().next_round(span, wants_order)
        return coming._replace(settings={**coming.settings, WindowsCommand.FROM_BEST: self._patch is not previous})

    def _round_of_patch(self, patch: Patch, span: Span, wants_order: bool) -> Round:
        coming = Search.next_round(self, span, wants_order)  # The whole order's annealing and its trials pause.
        settings = patch.cooling.settings(coming.iterations, span.progress)
        settings[WindowsCommand.MIN_COST_WEIGHT] = patch.min_cost_weight
        settings[WindowsCommand.FOCUS_START] = patch.positions.start
        settings[WindowsCommand.FOCUS_SIZE] = len(patch.positions)
        return coming._replace(settings=settings)


def lateness_along(block: Block, nodes: Array) -> Array:
    """Return the lateness at each position of an order, with its overload, as the ants count them."""
    limits = np.ascontiguousarray(node_limits(block)[nodes].T)
    _, times = costs_and_times(block.words, nodes[:-1], nodes[1:])
    lateness = np.zeros(len(nodes), np.int64)
    _fill_lateness(times, limits[NodeLimit.EARLIEST], limits[NodeLimit.LATEST], lateness)
    loads = np.cumsum(limits[NodeLimit.LOAD])
    overloads = np.abs(loads - np.clip(loads, limits[NodeLimit.MIN_LOAD], limits[NodeLimit.MAX_LOAD]))
    return lateness + overloads


@compiled
def _fill_lateness(times: Array, earliest: Array, latest: Array, lateness: Array) -> None:
    """Fill in how late the job at each position starts. A late job counts as starting at its deadline."""
    time = earliest[0]
    for position in range(1, len(lateness)):
        time = max(time + times[position - 1], earliest[position])
        lateness[position] = max(time - latest[position], 0)
        time = min(time, latest[position])
