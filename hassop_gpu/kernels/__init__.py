"""The code that is compiled for both CUDA and the CPU. It imports nothing from the rest of the package but `_jit`.

Each search is a *family* in a package of its own. Its `layout` declares its memory, and its `cpu_entry` and
`cuda_entry` are what the two back ends call. The modules here serve several families: `layout` and `sizes` for memory,
`cpu_teams` and `cuda_launch` for the entry points, `arcs` for costs, and `random` for random numbers. The searches with
times share `independent_ants`, `sections`, `section_launches` and `segment_swaps`. `shortest` belongs to no search: it
chooses the modes of an order.

A routine is written for one warp, which has 32 lanes on a GPU and one on the CPU. `_jit/warp.py` has its primitives.
A loop over `lanes` divides a range among the lanes, and a loop over `chunks` keeps them together. `minimum`, `maximum`
and `total` combine the values of all lanes, whereas `least` and `most` compare two values within one lane. A *link* is
one end of a direct precedence rule, and a job's *partners* are the jobs that its links lead to.

The two targets give the same results because all kernels keep to these rules:

- A random number is a hash of the seed, the iteration, the ant and a counter.
- Costs are integers.
- Lanes may look ahead, but the first result in a CPU thread's sequence wins.
- An ant's work is counted as one lane would do it, since that count decides when its turn ends.
- Ants only read what they share, except through atomic operations whose outcome does not depend on their sequence.

Kernels often write `&` and `|` for `and` and `or`. Those need no branch, so the lanes of a warp stay together.
"""
