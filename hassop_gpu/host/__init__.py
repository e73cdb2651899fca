"""The code that drives the searches.

The scheduler knows nothing of the solver. Read `activity` for its protocols, then `scheduler`, `ledger` and `shares`.
`speeds` converts work to seconds, and `budget` holds the limits.

A solve is a `run`. It takes its first orders from `starts` and its goals from `strategy`, and makes a `subproblem` for
each goal, on which the `activities` work. The `incumbent` keeps the best order, which `problem_run` turns into a
result. `batches` and `stacks` solve many problems.
"""
