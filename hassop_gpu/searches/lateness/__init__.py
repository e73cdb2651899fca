"""The host's side of the search for lateness at a price, whose iterated local search is in `kernels.lateness`.

`kind` sets a block up, and plans each round's temperature. It has `tables` convert the times, prices and costs to
integers, after `outliers` has brought huge ones closer to the rest. `parameters` has the tuned numbers.
"""
