"""The activities of a run, which all work on one `Subproblem`.

`setup` builds the search that `ants` runs, and the prover that `beam` and `bounds` need.
`beam` takes its passes from `beam_widening` and then from `beam_tails`, and `beam_pass` has what those share.
"""
