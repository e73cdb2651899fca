"""What becomes of a crowd's steps: how many annealing keeps, how many of those the merge discards, and how many turns
are cut short. These are counts from the CPU, which makes the same steps as a GPU with the same ants.

Each round's last iteration is counted, from the journals that it leaves.
"""

from collections import Counter
from typing import Any
from unittest.mock import patch

from common import header, instance_parser, instances, name_of, row, warm_up

from hassop_gpu import solve
from hassop_gpu.backends.blocks import Block
from hassop_gpu.backends.cpu import CpuBackend
from hassop_gpu.kernels.annealing.layout import GuidedField
from hassop_gpu.kernels.annealing.memory import JournalHeader, Record, StepHeader


def count_journals(block: Block, counts: Counter[str]) -> None:
    layout = block.layout
    for journal in block.words[layout.shared_words :].reshape(layout.ants, -1):
        counts["turns"] += 1
        counts["steps"] += int(journal[JournalHeader.STEPS])
        counts["cut"] += int(journal[JournalHeader.WORK] >= block.words[GuidedField.TURN_LIMIT])
        counts["applied"] += int(journal[JournalHeader.APPLIED])
        at = int(Record.END)
        while at < journal[JournalHeader.USED]:
            stop = int(journal[at + StepHeader.STOP])
            counts["kept"] += 1
            counts["jobs"] += (stop - at) // Record.END - 1
            at = stop


def main() -> None:
    parser = instance_parser(__doc__, seconds=0, seeds=1, threads=2)
    parser.add_argument("--ants", type=int, default=2048)
    parser.add_argument("--iterations", type=int, default=320)
    arguments, collect = parser.parse_args(), CpuBackend.collect
    counts: Counter[str] = Counter()

    def counted(backend: CpuBackend, is_overdue: Any) -> Any:
        reports = collect(backend, is_overdue)
        assert backend._block is not None
        if backend._block.layout.program.package == "annealing":  # the beam, which orders families, has no journals
            count_journals(backend._block, counts)
        return reports

    warm_up()
    header("Instance", "Cost", "Steps kept", "Jobs that one changes", "Of those, discarded", "Steps cut short")
    for path, problem in instances(arguments):
        counts.clear()
        with patch.object(CpuBackend, "collect", counted):
            options = {"ants": arguments.ants, "iterations": arguments.iterations, "threads": arguments.threads}
            cost = solve(problem, beam=False, backend="cpu", seed=1, **options).cost
        kept, steps = counts["kept"], counts["steps"]
        shares = (f"{share:.0%}" for share in (1 - counts["applied"] / kept, counts["cut"] / steps))
        row([name_of(path), f"{cost:,.0f}", f"{kept / steps:.1%}", f"{counts['jobs'] / kept:.0f}", *shares])


if __name__ == "__main__":
    main()
