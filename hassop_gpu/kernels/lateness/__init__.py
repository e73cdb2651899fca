"""The search for lateness at a price: an iterated local search that accepts its results by simulated annealing.

The objective is the cost of the arcs plus the weighted tardiness of the jobs. A move changes the tardiness of every
later job, and whole descents then do far better than annealing by single moves. Each ant holds an order, or a
section of a long one, and repeats this *step* (`ant`):

1. It perturbs the order that it has kept, by a few random 3-exchanges (`perturbation`). Making a move queues the jobs
   at the changed arcs (`orders`), and recomputes the times and their prefix sums (`schedule`).
2. It takes one job after another from the queue, and makes the best 3-exchange or swap from that job (`descent`). The
   prefix sums bound each move's effect, so that few moves are evaluated in full (`evaluation`, `shortlist`).
3. When the queue is empty, it keeps the new order or goes back to the old one, by the Metropolis rule.

In one iteration, each ant examines a fixed number of jobs, so a step may span several iterations. Several ants divide a
long order into `kernels.sections`. They see the rest of it through `stand_ins`, and merge their results after each
epoch (`colony`). Otherwise they are independent, and as a round begins, some adopt a better ant's order (`selection`).
`layout` declares the memory, and `cpu_entry` and `cuda_entry` run the ants on each back end. The geometry of a move is
in `kernels.segment_swaps`.

A *leg* is the time and the cost of going from one job to the next. A *run* is a maximal sequence of consecutive jobs of
one family. A *scan* is the search for the best move from one job.
"""
