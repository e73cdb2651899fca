"""The host's side of the beam search, whose kernels are in `kernels.beam`.

`problem` holds one problem's block and its `prices`, and starts `passes`, each in a workspace that `memory` lays out.
`likely_arcs` lists the arcs for the prices, `widths` says how wide the passes are, and `small_problems` applies
the beam to a part of a large problem.
"""
