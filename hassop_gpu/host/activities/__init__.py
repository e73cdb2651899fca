"""The activities of a run, which all work on one `Subproblem`.

`setup` builds the search that `ants` runs, and the prover that `beam` and `bounds` need. `tails` follows the beam.
"""
