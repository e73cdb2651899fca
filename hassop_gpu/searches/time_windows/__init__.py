"""The host's side of the search with time windows and loads, whose annealing is in `kernels.time_windows`.

`kind` sets a block up. It has `timetable` convert the times and loads to integers, and `candidates` list the arcs that
fit in time. `search` then plans each round: its temperature, any orders from which the ants restart, and the floor of
their cost weight during a repair. `parameters` has the tuned numbers.
"""
