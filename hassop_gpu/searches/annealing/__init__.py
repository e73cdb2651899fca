"""The host's side of the default search, whose kernels are in `hassop_gpu.kernels.annealing`.

1. The plan makes an `AnnealingKind`, from `kind`. Its `set_up` takes the `parameters` that suit the problem and the
   number of ants, allocates the block, and fills in the costs, the candidate arcs and the rules.
2. `search` then plans each round as a command: its iterations, its temperature, and any orders for the colonies. It
   shares that logic with the time window search, through `searches.trials` and `searches.temperature`.
3. A back end plays the round, and `Search.read` checks the summary that comes back.
"""
