"""The host's side of the annealing search for a stack, whose kernels are in `hassop_gpu.kernels.stack`."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..backends.blocks import Block, Layout, Program
from ..kernels.annealing.layout import AnnealingField
from ..kernels.arcs import CostKind
from ..kernels.layout import Field
from ..kernels.sizes import Dimensions
from ..kernels.stack.layout import StackField, sizes_of, summary_words
from .annealing.kind import layout_of
from .annealing.parameters import DEFAULTS, Traits, tuned


@dataclass(frozen=True)
class StackKind:
    """What the plan has decided for a stack's search. Each ant is a colony, and a block's problems anneal in step."""

    nodes: int
    ants: int  # Each problem has this many.
    traits: Traits
    steps_per_turn: int = 8  # They are few, so that a problem can be given very little time.
    asymmetric_unit_share: int = 142
    symmetric_rebuilds: int = 140

    @cached_property
    def problem(self) -> Layout:
        """The layout of each problem's block. Its header is one of the `headers`."""
        return self._layout(False)

    @cached_property
    def headers(self) -> Array:
        """Two rows: a problem's header if its costs are asymmetric, and if they are symmetric."""
        return np.stack([self.problem.header, self._layout(True).header])

    @property
    def summary_words(self) -> int:
        """The words of each problem's summary, with its order."""
        return summary_words(self.nodes)

    def new_block(self, count: int) -> Block:
        """Return a block with space for `count` problems, which the caller fills in."""
        sizes = sizes_of(self.problem.sizes, self.problem.shared_words, self.nodes, count)
        values: dict[int, int] = {
            Field.N: self.nodes,
            Field.ANTS: count * self.ants,
            Field.COLONIES: 1,
            StackField.COUNT: count,
            StackField.PROBLEM_WORDS: self.problem.shared_words,
            StackField.ANTS_EACH: self.ants,
        }
        return Block(Layout(Program("stack"), sizes, values), 0)

    def _layout(self, is_symmetric: bool) -> Layout:
        n = self.nodes
        entries = 512 + 2 * n
        parameters = replace(tuned(self.traits, n, 1, is_symmetric), kind_by_iteration=True)
        if is_symmetric:
            parameters = replace(parameters, rebuilds=self.symmetric_rebuilds)
        header = parameters.header(n, 1) | {
            Field.ANTS: self.ants,
            Field.COLONIES: self.ants,
            Field.COST_KIND: CostKind.MATRIX,
            Field.ROWS: n,
            Field.REVERSIBLE: is_symmetric,
            AnnealingField.TURN_WORK: self.steps_per_turn * DEFAULTS.step_work,
            AnnealingField.LONGEST_SEGMENT: entries // 2,
            AnnealingField.UNIT_SHARE: DEFAULTS.unit_share if is_symmetric else self.asymmetric_unit_share,
        }
        most_links = n * n // 2  # A transitive reduction has at most n * n / 4 rules, and each makes two links.
        return layout_of(Dimensions(n, n, most_links), False, entries, header)
