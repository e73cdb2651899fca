"""Chooses a run's methods from the size and density of the problem, the options and the machine.

`facts` describes the problem, and `plan` turns that into a `Plan` by the `thresholds`. The plan says which methods a
run has. How much time each of them gets is left to the scheduler.
"""
