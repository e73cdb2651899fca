"""Plan a plant's week in two shifts from its order book, and plan again the next morning.

Run `python examples/plants_week.py`. It writes week.png.
"""

from pathlib import Path

from hassop_gpu import Problem, Result, plot_schedule, read, solve

DATA = Path(__file__).parent / "data"
HOURS = "Mon-Fri 06:00-22:00"
TUESDAY = "2026-03-03 06:00"


def report(title: str, problem: Problem, result: Result) -> None:
    late = {name: minutes for name, minutes in zip(result.order, result.late_by or (), strict=True) if minutes}
    print(f"{title}: {len(problem)} orders until {result.finish}, with {result.changes} changeovers")
    print(f"  changeovers cost {result.arc_cost:.0f}, and lateness {result.lateness_cost:.0f}")
    print("  late:", ", ".join(f"{name} by {minutes / 60:.1f} h" for name, minutes in late.items()) or "none")


def monday() -> tuple[Problem, Result]:
    """Read the order book, and return it with the plan for the week."""
    problem = read(
        DATA / "order_book.csv",
        families="Colour",
        changeovers=DATA / "colour_changes.csv",
        lateness="Penalty per hour",
        working_hours=HOURS,
        begin="2026-03-02 06:00",
        initial_family="white",
    )
    return problem, solve(problem, time_limit=1)


def tuesday(book: Problem, plan: Result) -> tuple[Problem, Result]:
    """Plan again without Monday's finished jobs and with a rush order. The next two jobs are prepared, so they stay."""
    assert book.families and plan.finishes
    done = [name for name, finish in zip(plan.order, plan.finishes, strict=True) if finish <= TUESDAY]
    jobs = zip(book.names, book.families, book.durations, book.due, book.lateness, strict=True)
    open_jobs = [job for job in jobs if job[0] not in done]
    rush_order = ("RUSH", "red", 120, "2026-03-03 18:00", 20)
    names, colours, durations, due, prices = zip(*open_jobs, rush_order, strict=True)

    table = read(DATA / "colour_changes.csv")
    changeovers = {(a, b): table.costs[i, j] for i, a in enumerate(table.names) for j, b in enumerate(table.names)}
    problem = Problem(
        names=names,
        families=colours,
        changeovers=changeovers,
        durations=durations,
        due=due,
        lateness=prices,
        working_hours=HOURS,
        begin=TUESDAY,
        initial_family=book.families[book.names.index(done[-1])],
    )
    return problem, solve(problem, time_limit=1, initial=plan.order, freeze=2)


if __name__ == "__main__":
    book, plan = monday()
    report("Monday", book, plan)
    report("Tuesday", *tuesday(book, plan))
    plot_schedule(book, plan).figure.savefig("week.png")
