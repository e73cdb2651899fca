"""The cheapest modes for a fixed order of jobs, as a shortest path through a layered graph.

Each layer holds the modes of one job, and has an arc to each mode of the next layer. Dynamic programming finds the
least cost of reaching each mode, one layer after another. Narrow layers suit a plain loop, which may be compiled, and
wide ones suit NumPy. The method with the lower estimated time is taken.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..kernels.shortest import cheapest_modes
from .costs import Costs

CompiledLoop = Callable[..., None]  # This is `cheapest_modes`, compiled.
FORBIDDEN = 1e300  # A forbidden arc gets this finite cost, so that fewer of them are better than more.
CELLS_AT_ONCE = 1 << 20  # This limits the size of temporary arrays.

# These rough timings only serve to choose a method.
ARC_SECONDS = 3e-8  # This is for finding the cost of one arc.
PYTHON_SUM_SECONDS = 1e-6
NATIVE_SUM_SECONDS = 3e-9  # This is for one sum in NumPy or in compiled code.
NUMPY_LAYER_SECONDS = 6e-5
LOADING_SECONDS = 2e-4  # Less work than this does not repay loading the compiled loop.
LAYERS_UNTIL_MERGED = 5  # The paths from all first modes have usually merged after this many layers.


@dataclass(frozen=True, eq=False)
class Layers:
    """The layered graph of one order of jobs.

    Attributes:
        first: The first mode of each layer. Its other modes follow that one.
        sizes: The number of modes in each layer.
        fixed_costs: The cost of taking each mode of the instance.
        is_closed: Whether the last layer is the first one again, so that both must take the same mode.
    """

    costs: Costs
    first: Array
    sizes: Array
    fixed_costs: Array
    is_closed: bool

    @property
    def seconds(self) -> float:
        """The estimated time of `cheapest`, if it is given the compiled loop."""
        return min(self._loop_seconds(NATIVE_SUM_SECONDS), self._numpy_seconds())

    def cheapest(self, loop: CompiledLoop | None = None) -> Array:
        """Return the best mode for each layer. The compiled `loop` is used only if that repays loading it."""
        numpy_seconds = self._numpy_seconds()
        loop_seconds = self._loop_seconds(PYTHON_SUM_SECONDS)
        if loop is not None and min(loop_seconds, numpy_seconds) > LOADING_SECONDS:
            loop_seconds = self._loop_seconds(NATIVE_SUM_SECONDS)
        else:
            loop = cheapest_modes
        choices = self._by_loop(loop) if loop_seconds <= numpy_seconds else self._by_numpy()
        return self.first + choices

    @cached_property
    def _arc_counts(self) -> Array:
        """The number of arcs from each layer to the next."""
        return self.sizes[:-1] * self.sizes[1:]

    @property
    def _source_count(self) -> int:
        """The number of first modes whose paths must be kept apart."""
        return int(self.sizes[0]) if self.is_closed else 1

    def _loop_seconds(self, sum_seconds: float) -> float:
        return float(self._arc_counts.sum()) * (3 * ARC_SECONDS + self._source_count * sum_seconds)

    def _numpy_seconds(self) -> float:
        one_pass = float(self._arc_counts.sum()) * ARC_SECONDS + len(self.sizes) * NUMPY_LAYER_SECONDS
        if self._source_count == 1:
            return one_pass
        extra_sums = float(self._arc_counts[1:LAYERS_UNTIL_MERGED].sum()) * (self._source_count - 1)
        return 2 * one_pass + extra_sums * NATIVE_SUM_SECONDS

    def _by_loop(self, loop: CompiledLoop) -> Array:
        """Return each layer's best mode, counted from 0, by listing all arcs for `cheapest_modes`."""
        sizes = self.sizes
        counts = self._arc_counts
        layers = np.repeat(np.arange(len(counts)), counts)
        numbers_in_layer = np.arange(len(layers)) - (np.cumsum(counts) - counts)[layers]
        tails, heads = np.divmod(numbers_in_layer, sizes[layers + 1])
        tails += self.first[layers]
        heads += self.first[layers + 1]
        arcs = np.minimum(self.costs.between(tails, heads), FORBIDDEN) + self.fixed_costs[heads]
        # A closed path pays for its first mode in the last layer.
        first_costs = np.zeros(sizes[0]) if self.is_closed else self.fixed_costs[self._modes(0)]
        distances = np.empty(sizes.sum())
        predecessors = np.zeros(sizes.sum(), np.int64)
        choices = np.zeros_like(sizes)
        loop(sizes, first_costs, arcs, self.is_closed, distances, predecessors, choices)
        return choices

    def _by_numpy(self) -> Array:
        """Return each layer's best mode, counted from 0, by taking one layer at a time."""
        distances = self.fixed_costs[self._modes(0)]
        anchor = None
        if self.is_closed:
            anchor = self._best_anchor() if len(distances) > 1 else 0
            distances = np.where(np.arange(len(distances)) == anchor, 0, np.inf)
        predecessors = []
        for layer in range(len(self.sizes) - 1):
            best_tails = []
            least_sums = []
            for arcs in self._arc_blocks(layer):
                sums = distances[:, None] + arcs
                best_tails.append(sums.argmin(axis=0))
                least_sums.append(sums.min(axis=0))
            predecessors.append(np.concatenate(best_tails))
            distances = np.concatenate(least_sums)
        choices = [int(distances.argmin()) if anchor is None else anchor]
        for tails in reversed(predecessors):
            choices.append(int(tails[choices[-1]]))
        return np.array(choices[::-1])

    def _best_anchor(self) -> int:
        """Return the first mode of the cheapest closed path.

        There is a row of distances for each first mode. Once the rows differ only by constant offsets, the paths have
        merged, and one row stands for all.
        """
        distances = np.hstack(list(self._arc_blocks(0)))
        offsets = np.zeros(self.sizes[0])
        for layer in range(1, len(self.sizes) - 1):
            if len(distances) > 1 and distances.max() < FORBIDDEN:
                least = distances.min(axis=1)
                spread = np.ptp(distances - least[:, None], axis=0).max()
                if spread <= 8 * np.spacing(np.abs(distances).max()):
                    distances = distances[:1]
                    offsets = least - least[0]
            distances = np.hstack([extend_paths(distances, arcs)[0] for arcs in self._arc_blocks(layer)])
        closed_costs = distances.diagonal() if len(distances) > 1 else distances[0]
        return int((offsets + closed_costs).argmin())

    def _modes(self, layer: int) -> Array:
        return self.first[layer] + np.arange(self.sizes[layer])

    def _arc_blocks(self, layer: int) -> Iterator[Array]:
        """Yield the costs from all modes of a layer to those of the next, a block of columns at a time."""
        tails = self._modes(layer)
        all_heads = self._modes(layer + 1)
        step = max(CELLS_AT_ONCE // len(tails), 1)
        for start in range(0, len(all_heads), step):
            heads = all_heads[start : start + step]
            yield np.minimum(self.costs.block(tails, heads), FORBIDDEN) + self.fixed_costs[heads]


def extend_paths(distances: Array, arcs: Array) -> tuple[Array, Array]:
    """Extend shortest paths by one layer, which is a min-plus product of two matrices.

    `distances` has a row for each source and a column for each mode of a layer, and `arcs` leads from those to the
    next layer. Return the distances to the next layer's modes, and the mode that precedes each.
    """
    step = max(CELLS_AT_ONCE // arcs.size, 1)
    extended = []
    predecessors = []
    for start in range(0, len(distances), step):
        sums = distances[start : start + step, None] + arcs.T
        best = sums.argmin(axis=2)
        predecessors.append(best)
        extended.append(np.take_along_axis(sums, best[..., None], 2)[..., 0])
    return np.concatenate(extended), np.concatenate(predecessors)
