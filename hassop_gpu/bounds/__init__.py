"""Lower bounds, and exact methods for small problems.

The first bound is that of `cheapest_arcs`, or the assignment's, which a `prover` holds. While the search goes on,
`lp_bound`, `held_karp` and `between_families` improve it, in the short steps that `results` defines.
"""
