"""The code that is compiled for both CUDA and the CPU. It imports nothing from the rest of the package but `_jit`.

Each search is a *family* in a package of its own. Its `layout` declares its memory, and its `cpu_entry` and
`cuda_entry` are what the two back ends call. The modules here serve several families: `layout` and `sizes` for memory,
`cpu_teams` and `cuda_launch` for the entry points, `arcs` for costs, and `random` for random numbers. The searches with
times share `independent_ants` and `segment_swaps`.

The two targets give the same results because all kernels keep to these rules:

- A random number is a hash of the seed, the iteration, the ant and a counter.
- Costs are integers.
- Lanes may look ahead, but the first result in a CPU thread's sequence wins.
- An ant's work is counted as one lane would do it, since that count decides when its turn ends.
- Ants only read what they share, except through atomic operations whose outcome does not depend on their sequence.

Kernels often write `&` and `|` for `and` and `or`. Those need no branch, so the lanes of a warp stay together.
"""
