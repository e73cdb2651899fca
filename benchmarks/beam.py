"""The beam's states a second in one pass of a given width, on one thread and on several."""

from common import header, instance_parser, instances, name_of, row, warm_up

from hassop_gpu import Problem, solve


def pass_seconds(problem: Problem, width: int, threads: int) -> float:
    """Without the set-up and the passes that set the prices."""
    wide, narrow = (solve(problem, beam_width=each, backend="cpu", threads=threads).seconds for each in (width, 1))
    return max(wide - narrow, 1e-9)


def main() -> None:
    parser = instance_parser(__doc__, seconds=0, seeds=5, threads=2)
    parser.add_argument("--width", type=int, default=20_000)
    arguments = parser.parse_args()
    warm_up()
    header("Instance", "Millions of states a second, one thread", f"{arguments.threads} threads", "Ratio")
    for path, problem in instances(arguments):
        pairs = [
            [pass_seconds(problem, arguments.width, threads) for threads in (1, arguments.threads)]
            for _ in range(arguments.seeds)
        ]
        alone, together = (arguments.width * len(problem) / min(each) / 1e6 for each in zip(*pairs, strict=True))
        row([name_of(path), f"{alone:.1f}", f"{together:.1f}", f"{together / alone:.2f}"])


if __name__ == "__main__":
    main()
