"""HAS-SOP, the Hybrid Ant System for the Sequential Ordering Problem, by L. M. Gambardella and M. Dorigo.

It is an Ant Colony System with a local search. In one iteration, every `ant` takes the first two steps, and the
`colony` then takes the others:

1. The ant builds an order by the pseudo-random proportional rule (`construction`).
2. It improves that order by SOP-3-exchange (`local_search`). That takes one position h after another, by default from
   the don't-push stack. For each, a lexicographic search with the labeling procedure finds a feasible improving move
   (`labeling`), which is then made (`three_exchange`).
3. When all ants are done, the cheapest order replaces the colony's *current* order if it is better.
4. The local and the global update change the pheromone (`pheromone`).

The paper applies the local update as each ant moves. Here all ants read a matrix that is frozen for the iteration, and
the update follows once for each ant that used an arc. The result then does not depend on scheduling.

The preset `colony` adds four improvements, from the Enhanced Ant Colony System of Gambardella, Montemanni and Weyland,
and from Skinderowicz's annealed and focused colonies. Each can be switched off:

- *Candidate lists.* The pheromone matrix has only each node's 16 cheapest arcs, and the local search adds only such
  arcs (`candidate_search`, in place of `labeling`).
- *Following.* An ant follows the current order, and leaves it only at a few nodes (`following`).
- *Focus.* The local search starts only from the nodes whose arcs have changed.
- *Annealing.* A dearer order may replace the current one.

An ant pauses when it has done its budget of `work`, so that no launch runs for long. `layout` declares the memory,
`transfer` converts orders and pheromone for the user, and `cpu_entry` and `cuda_entry` run the colony on each back end.
"""
