"""The host's side of the annealing search for a stack, whose kernels are in `hassop_gpu.kernels.stack`."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..backends.blocks import Block, Layout, Program
from ..backends.rounds import Backend, Round
from ..kernels.annealing.layout import GuidedField
from ..kernels.arcs import Kind
from ..kernels.layout import Field, Summary
from ..kernels.sizes import Dimensions
from ..kernels.stack.layout import LoneCommand, LoneField, sizes_of, summary_words
from ..options import Options
from ..runtime import interrupts
from ..runtime.clock import Clock
from ..runtime.limits import NEVER, Limits
from ..runtime.pacing import Pace
from .annealing.kind import layout_of
from .annealing.parameters import DEFAULTS, Traits, tuned
from .temperature import Annealing


@dataclass(frozen=True)
class Lone:
    """What the plan has decided for a stack's search. Each ant is a colony, and a block's problems anneal in step."""

    nodes: int
    ants: int  # Each problem has this many.
    traits: Traits
    steps_per_turn: int = 8  # They are few, so that a problem can be given very little time.
    asymmetric_unit_share: int = 142
    counted_round: int = 64  # iterations, at most,
    pacing_ants: int = 32  # for up to so many ants; fewer for more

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
            LoneField.COUNT: count,
            LoneField.PROBLEM_WORDS: self.problem.shared_words,
            LoneField.ANTS_EACH: self.ants,
        }
        return Block(Layout(Program("stack"), sizes, values), 0)

    def search(self, block: Block, backend: Backend, options: Options) -> Array:
        """`options` have the time limit of the whole block, and the counted limits of each problem.

        Returns a row for each problem, with each node's (successor, way) in its best order.
        """
        steps = NEVER if options.max_solutions is None else -(-options.max_solutions // self.ants)
        quotas: dict[int, int] = {LoneCommand.STEPS: steps, LoneCommand.PATIENCE: options.no_improvement or NEVER}
        # Ants stop by their own quotas. The cooling cannot wait to see when, as blocks must not differ.
        expected = None if steps == NEVER else steps // self.steps_per_turn + 1
        shared = replace(options, max_solutions=None, no_improvement=None)
        limits = Limits(shared, Clock(), options.repeatable, expected)
        length = DEFAULTS.cycle_length(self.nodes, self.steps_per_turn * DEFAULTS.step_work, options.is_open_ended)
        annealing = Annealing(DEFAULTS.hot, DEFAULTS.cold, length)
        pace = Pace(limits, 0)
        counted = max(min(self.counted_round, self.counted_round * self.pacing_ants // self.ants), 1)
        under_way, is_active = range(0), True
        while is_active and not (interrupts.requested() or limits.met(NEVER, counted=True)):
            if span := pace.next_span(len(under_way), counted, 1, 1):
                settings = annealing.settings(span.iterations, span.progress) | quotas
                backend.submit([Round(block, span.iterations, False, settings)])
            if under_way:
                (report,), seconds = backend.collect(lambda: False)
                pace.note(len(under_way), seconds)
                limits.counts.iterations = under_way.stop
                is_active = report.iteration >= under_way.stop
            under_way = span.iterations if span else range(0)
        if under_way:
            backend.collect(lambda: True)
        backend.submit([Round(block, range(0), True)])
        (report,), _ = backend.collect(lambda: True)
        return report.successors.reshape(-1, self.summary_words)[:, 2 * Summary.END :]

    def _layout(self, is_symmetric: bool) -> Layout:
        n = self.nodes
        entries = 512 + 2 * n
        header = tuned(self.traits, n, 1, is_symmetric).header(n, 1) | {
            Field.ANTS: self.ants,
            Field.COLONIES: self.ants,
            Field.KIND: Kind.MATRIX,
            Field.ROWS: n,
            Field.FLIPS: is_symmetric,
            GuidedField.TURN_WORK: self.steps_per_turn * DEFAULTS.step_work,
            GuidedField.LONGEST_SEGMENT: entries // 2,
            GuidedField.UNIT_SHARE: DEFAULTS.unit_share if is_symmetric else self.asymmetric_unit_share,
        }
        most_links = n * n // 2  # A transitive reduction has at most n * n / 4 rules, and each makes two links.
        return layout_of(Dimensions(n, n, most_links), False, entries, header)
