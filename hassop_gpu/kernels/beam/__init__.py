"""Beam search with dominance: dynamic programming over sets of nodes that keeps only the most promising states.

A *state* is a prefix of an order: its set of nodes, its last node and its cost. A *layer* has the states of one length.
A *pass* goes through all layers, and keeps about as many states in each as its *width*. Of states with the same set and
last node only the cheapest is kept, so a pass that drops no other state below the best known cost is a proof. Otherwise
the cheapest dropped state gives a lower bound. Libralesso's dogs-sop is another beam search for this problem.

`passes` begins a pass and reports on it. `layers` makes each layer in three phases, which all warps or threads share:

1. The children of a sample of the states are ranked (`children`). Their histogram gives the rank threshold, below which
   there are about as many children as the width (`threshold`).
2. Each state is extended by each *ready* node, which is one whose predecessors are all in its set. The children below
   the threshold are written (`extend`).
3. A hash table joins the children that have the same set of nodes into groups (`merge`), and each group's set and ready
   nodes are written (`rows`).

The first two phases find their children in the same way (`candidates`), and skip most ready nodes unseen (`filters`).

A state holds only its last four nodes, and `back_pointers` keeps the rest of its order. `layout` declares the memory,
`memory` has the views of it, and `cpu_entry` and `cuda_entry` run the phases on each back end.

The sample and all ties depend only on the sets, never on where those lie in memory. A pass therefore gives the same
order and bound on any number of threads, and on a GPU.
"""
