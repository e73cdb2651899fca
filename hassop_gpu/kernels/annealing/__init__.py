"""The default search: simulated annealing over short steps, in which many ants improve one order at the same time.

A *colony* has one order. In each iteration, every ant of the colony takes a *turn*: it makes a few steps from that
order, in private. Then the steps that do not conflict are applied to the order. A step looks only at a small part of
the order. There is no pheromone.

Begin with `layout` for the memory, `memory` for an ant's view of it, and `kernels.arcs` for the cost of an arc.
`cpu_entry` and `cuda_entry` each drive a round, which goes like this:

1. If the host has sent partial orders, `building` completes them by cheapest insertion.
2. `upkeep` replaces the costliest colonies' orders, through `orders`, and spaces the labels of all orders evenly.
3. In each iteration, each `ant` takes steps until it has done a fixed amount of work:

   a. A `step` perturbs the order by a `rebuild` (ruin and recreate), by a `swap`, or by forcing a new arc.
   b. A `descent` follows from the arcs that changed. It asks `move_search` for an improving move of one of the three
      `move_types`. `moves` tests a move against the rules and makes it, and `labels` finds labels for the moved jobs.
   c. The `ant` keeps or undoes the step, by the Metropolis criterion.

   None of this writes to the colony's order. Every change goes into the ant's `journal`, which has an `index`.
4. In the `merge`, each ant claims the jobs that it changed. Once all have done so, each applies the steps whose claims
   it has won. That ends the iteration.
5. After the last iteration, `upkeep` writes the summary for the host.

The host's side of this is `hassop_gpu.searches.annealing`.
"""
