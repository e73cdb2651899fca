"""The cheapest ways for a fixed order of jobs: a shortest path through *layers*, each of which is one job's ways.

Layers of few ways suit a plain loop, which may be compiled. Wide ones are taken one at a time by NumPy.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..kernels.shortest import cheapest_modes
from .costs import Costs

Loop = Callable[..., None]  # `cheapest_modes`, compiled
FORBIDDEN = 1e300  # so that fewer forbidden arcs are better than more
CELLS_AT_ONCE = 1 << 20
# Rough seconds, to choose a method by: for an arc's cost, for one sum in Python, compiled or NumPy, and for a layer
ARC, PYTHON_SUM, QUICK_SUM, WIDE_LAYER = 3e-8, 1e-6, 3e-9, 6e-5
WORTH_LOADING = 0.0002  # seconds
LAYERS_APART = 5  # before the paths from all first ways have usually merged


@dataclass(frozen=True, eq=False)
class Layers:
    costs: Costs
    first: Array  # each layer's first way
    sizes: Array
    fixed_costs: Array  # for each way
    is_closed: bool  # the last layer is the first one again

    @cached_property
    def _pairs(self) -> Array:
        return self.sizes[:-1] * self.sizes[1:]

    def _seconds(self, is_compiled: bool) -> tuple[float, float]:
        """The estimated seconds of the loop, and of NumPy."""
        pairs, sources = float(self._pairs.sum()), int(self.sizes[0]) if self.is_closed else 1
        apart = float(self._pairs[1:LAYERS_APART].sum()) * (sources - 1)
        passes = 1 + (sources > 1)
        return (
            pairs * (3 * ARC + sources * (QUICK_SUM if is_compiled else PYTHON_SUM)),
            passes * (pairs * ARC + len(self.sizes) * WIDE_LAYER) + apart * QUICK_SUM,
        )

    @property
    def seconds(self) -> float:
        """Return about what `cheapest` takes if it is given the compiled loop."""
        return min(self._seconds(True))

    def cheapest(self, loop: Loop | None = None) -> Array:
        """A way for each layer. `loop` is used only if it saves enough to be worth loading."""
        loop = loop if min(self._seconds(False)) > WORTH_LOADING else None
        narrow, wide = self._seconds(loop is not None)
        return self.first + (self._by_loop(loop or cheapest_modes) if narrow <= wide else self._by_numpy())

    def _by_loop(self, loop: Loop) -> Array:
        first, sizes, counts = self.first, self.sizes, self._pairs
        layer = np.repeat(np.arange(len(counts)), counts)
        a, b = np.divmod(np.arange(len(layer)) - (np.cumsum(counts) - counts)[layer], sizes[layer + 1])
        a, b = a + first[layer], b + first[layer + 1]
        arcs = np.minimum(self.costs.between(a, b), FORBIDDEN) + self.fixed_costs[b]
        own, chosen = self.fixed_costs[self._ways(0)] * (not self.is_closed), np.zeros_like(sizes)
        loop(sizes, own, arcs, self.is_closed, np.empty(sizes.sum()), np.zeros(sizes.sum(), np.int64), chosen)
        return chosen

    def _by_numpy(self) -> Array:
        reach, anchor = self.fixed_costs[self._ways(0)], None
        if self.is_closed:
            anchor = self._best_anchor() if len(reach) > 1 else 0
            reach = np.where(np.arange(len(reach)) == anchor, 0, np.inf)
        sources = []
        for layer in range(len(self.sizes) - 1):
            sums = (reach[:, None] + arcs for arcs in self._arcs(layer))
            source, reach = map(np.concatenate, zip(*((s.argmin(axis=0), s.min(axis=0)) for s in sums), strict=True))
            sources.append(source)
        chosen = [int(reach.argmin()) if anchor is None else anchor]
        for source in reversed(sources):
            chosen.append(int(source[chosen[-1]]))
        return np.array(chosen[::-1])

    def _best_anchor(self) -> int:
        """The first way of the cheapest round. Paths from all are followed, until they differ only by `head_starts`."""
        reach, head_starts = np.hstack(list(self._arcs(0))), np.zeros(self.sizes[0])
        for layer in range(1, len(self.sizes) - 1):
            least = reach.min(axis=1)
            if len(reach) > 1 and reach.max() < FORBIDDEN:
                if np.ptp(reach - least[:, None], axis=0).max() <= 8 * np.spacing(np.abs(reach).max()):
                    reach, head_starts = reach[:1], least - least[0]
            reach = np.hstack([onward(reach, arcs)[0] for arcs in self._arcs(layer)])
        return int((head_starts + (reach.diagonal() if len(reach) > 1 else reach[0])).argmin())

    def _ways(self, layer: int) -> Array:
        return self.first[layer] + np.arange(self.sizes[layer])

    def _arcs(self, layer: int) -> Iterator[Array]:
        """The arcs from all ways of a layer to those of the next, some at a time."""
        modes, following = self._ways(layer), self._ways(layer + 1)
        step = max(CELLS_AT_ONCE // len(modes), 1)
        for some in (following[at : at + step] for at in range(0, len(following), step)):
            yield np.minimum(self.costs.block(modes, some), FORBIDDEN) + self.fixed_costs[some]


def onward(reach: Array, arcs: Array) -> tuple[Array, Array]:
    """One more layer for each row of `reach`: the least cost of each of its ways, and the way before it."""
    step = max(CELLS_AT_ONCE // arcs.size, 1)
    costs, sources = [], []
    for at in range(0, len(reach), step):
        sums = reach[at : at + step, None] + arcs.T
        sources.append(sums.argmin(axis=2))
        costs.append(np.take_along_axis(sums, sources[-1][..., None], 2)[..., 0])
    return np.concatenate(costs), np.concatenate(sources)
