"""What the default search's ants walk on: 32-bit costs, and each node's candidate arcs."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...kernels.guided.memory import NEIGHBOURS

UNUSABLE = 1 << 30  # the cost of a candidate that only fills its list


@dataclass(frozen=True)
class Terrain:
    """Views of a block's arrays, for a builder to fill."""

    block: Array
    costs: Array  # a square of slots, or four words for each port
    neighbours: Array  # by node, side and rank: (node, cost)
    scales: Array  # what a typical arc costs around each node
    mirrors: Array  # for each slot, the one that does the same backwards, or -1

    def set_scales(self, local: bool) -> None:
        """From the spread of the candidates' costs: each node's own if `local`, or else one for all."""
        costs = self.neighbours[:, 0, : NEIGHBOURS // 2, 1]
        usable = costs < 1 << 24
        spread = np.where(usable, costs - (0 if local else costs[:, :1]), 0).sum(axis=1) / np.maximum(
            usable.sum(axis=1), 1
        )
        positive = np.sort(spread[spread > 0])
        usual = positive[len(positive) // 2] if len(positive) else 1024
        self.scales[:] = np.maximum(np.where(spread > 0, spread, usual) if local else usual, 4)
