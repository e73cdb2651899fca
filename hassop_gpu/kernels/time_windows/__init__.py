"""The search with time windows and loads: simulated annealing by single moves, on a penalised objective.

Each ant holds an order, or a section of a long one, which obeys the precedence rules but may be late or overloaded. It
minimises

    lateness + cost weight * cost

where the *lateness* sums every excess over a deadline or a capacity. The ant adapts its cost weight, so that its order
stays near the border of feasibility. It does this in each iteration (`ant`):

1. Each lane draws a move, which mostly brings a job beside one of its candidates (`moves`).
2. The lane tests the move's cost, then the precedence rules, and last the times and loads (`evaluation`). The whole
   warp finishes those tests for a move that changes many positions (`long_moves`).
3. The first move that annealing accepts is made, and the warp updates the times and loads (`schedule`).
4. After a fixed number of draws, the ant adapts its cost weight.

The ants of a long order work on its `kernels.sections`, and merge their results after each epoch (`colony`). Those of a
short one are independent. As a round begins, some of them adopt a better ant's order, or all take orders from the host
(`selection`). `layout` declares the memory, and `cpu_entry` and `cuda_entry` run the ants on each back end. The
geometry of a move is in `kernels.segment_swaps`.

A *run* is a maximal sequence of consecutive jobs of one family.
"""
